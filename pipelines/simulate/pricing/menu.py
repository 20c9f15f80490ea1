"""The prices that a policy may choose from in one period, and what each is expected to bring."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from .groups import ProductGroups

_WORTH_A_CHANGE = 0.001
"""The share of its revenue that a series must gain for its price to change at all."""


@dataclass(frozen=True)
class PriceMenu:
    """The first four are series x options, of which the first is the nearest to the present."""

    price: Tensor
    """In double precision."""
    move: Tensor
    """Log price over the present one."""
    demand: Tensor
    """Expected in this period."""
    lasting: Tensor
    """The factor on the forecast of the coming periods, were the price to stay."""
    unit_cost: Tensor
    dispersion: Tensor
    """This period's variance of demand over its mean."""
    memory: Tensor
    """Series x 2: what earlier prices have left behind, on a scale of about 1."""
    related: ProductGroups
    cross: Tensor

    @cached_property
    def amount(self) -> Tensor:
        """The price, in the precision of the other tensors."""
        return self.price.to(self.demand)

    def margin(self, cost: Tensor, *, jointly: bool) -> Tensor:
        """With stock to spare, worth `cost` a unit. `jointly` adds what related products gain."""
        own = (self.amount - cost[:, None]) * self.demand
        return own + self.side_effects(own[:, 0], jointly=jointly)

    def side_effects(self, margin: Tensor, *, jointly: bool) -> Tensor:
        """Given each series' present `margin`: the others' gain, less the trouble of a change."""
        revenue = self.amount[:, :1] * self.demand[:, :1]
        trouble = _WORTH_A_CHANGE * revenue * (self.price != self.price[:, :1])
        if not jointly or self.cross.shape[1] == 1:
            return -trouble
        return self.related.spill(self.cross, margin)[:, None] * self.move - trouble

    def steady_where(self, series: Tensor) -> "PriceMenu":
        """Those series are left one option, that with the best margin."""
        best = self.margin(self.unit_cost, jointly=True).argmax(1, keepdim=True)
        options = {name: getattr(self, name) for name in ("price", "move", "demand", "lasting")}
        left: dict[str, Any] = {
            k: torch.where(series[:, None], x.gather(1, best), x) for k, x in options.items()
        }
        return replace(self, **left)

    def choice(self, wish: Tensor) -> Tensor:
        """Each series' option that is nearest to that price."""
        return (self.price - wish[:, None]).abs().argmin(1)

    def nearest(self, wish: Tensor) -> Tensor:
        return pick(self.price, self.choice(wish))


def pick(options: Tensor, choice: Tensor) -> Tensor:
    """One option of each series."""
    return options.gather(1, choice[:, None])[:, 0]
