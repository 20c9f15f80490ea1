"""The prices that a policy may choose from in one period, and what each is expected to bring."""

from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from .groups import ProductGroups

CHANGE_COST = 0.001
"""The share of its revenue that a series must gain for its price to change at all."""


@dataclass(frozen=True, kw_only=True)
class PriceMenu:
    """The first four fields are series x options. Option 0 is the default."""

    price: Tensor
    """In double precision."""
    log_change: Tensor
    """The log of the price over the present one."""
    demand: Tensor
    """Expected in this period, in units."""
    forecast_lift: Tensor
    """The factor on the forecast of the coming periods, were the price to stay."""
    unit_cost: Tensor
    dispersion: Tensor
    """This period's variance of demand over its mean."""
    context: Tensor
    """Series x 2, on a scale of about 1: what else a network needs to know of the market."""
    groups: ProductGroups
    cross_elasticity: Tensor | None = None
    """Series x slots; None where no two products are related."""
    change_cost: float = CHANGE_COST

    @cached_property
    def amount(self) -> Tensor:
        """`price`, in the precision of the other tensors."""
        return self.price.to(self.demand)

    def margin(self, cost: Tensor, *, jointly: bool) -> Tensor:
        """Series x options: the period's margin with stock to spare, which is worth `cost` a unit.

        `jointly` adds what related products gain.
        """
        own = (self.amount - cost[:, None]) * self.demand
        return own + self.side_effects(own[:, 0], jointly=jointly)

    def side_effects(self, margin: Tensor, *, jointly: bool) -> Tensor:
        """Series x options: what related products gain, less the cost of changing a price.

        `margin` is each series' present one.
        """
        revenue = self.amount[:, :1] * self.demand[:, :1]
        change_cost = self.change_cost * revenue * (self.price != self.price[:, :1])
        if not jointly or self.cross_elasticity is None:
            return -change_cost
        spillover = self.groups.spillover(self.cross_elasticity, margin)
        return spillover[:, None] * self.log_change - change_cost

    def only_best(self, where: Tensor) -> "PriceMenu":
        """Leave those series just one option, that with the best margin."""
        best = self.margin(self.unit_cost, jointly=True).argmax(1, keepdim=True)

        def narrowed(options: Tensor) -> Tensor:
            return torch.where(where[:, None], options.gather(1, best), options)

        return replace(
            self,
            price=narrowed(self.price),
            log_change=narrowed(self.log_change),
            demand=narrowed(self.demand),
            forecast_lift=narrowed(self.forecast_lift),
        )

    def nearest_option(self, price: Tensor) -> Tensor:
        """Per series: the index of the option that is nearest to `price`."""
        return (self.price - price[:, None]).abs().argmin(1)


def pick(options: Tensor, choice: Tensor) -> Tensor:
    """From series x options, each series' value at its index in `choice`."""
    return options.gather(1, choice[:, None])[:, 0]


def log_ratio(price: Tensor, base: Tensor) -> Tensor:
    """The log of one price over another, in single precision; 0 where either is unknown."""
    return torch.where((price > 0) & (base > 0), price / base.clamp(min=1e-9), 1.0).log().float()
