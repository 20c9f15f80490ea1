"""How the simulated customers answer a price. A policy sees none of this."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import window
from ..pricing.groups import ProductGroups
from ..pricing.outlook import PriceState, log_ratio


@dataclass(frozen=True)
class Customers:
    """History's demand, moved by the price response: at history's prices it is history's."""

    related: ProductGroups
    elasticity: Tensor
    standard_error: Tensor
    cross: Tensor
    listed: Tensor
    """Series x periods: the retailer's price, in double precision."""
    promo: Tensor
    """Series x periods: the retailer's price stands, and the regular one waits."""
    luck: Tensor
    """Series x periods x anything."""
    doubt: float = 0.0
    """Standard errors by which each elasticity is worse: steeper for a rise, flatter for a cut."""

    def take(self, series: Tensor, start: Tensor, length: int) -> Self:
        return replace(
            self,
            related=self.related.take(series, start),
            elasticity=self.elasticity.to(series.device)[series],
            standard_error=self.standard_error.to(series.device)[series],
            cross=self.cross.to(series.device)[series],
            listed=window(self.listed, series, start, length),
            promo=window(self.promo, series, start, length),
            luck=window(self.luck, series, start, length),
        )

    def draw(self, generator: np.random.Generator) -> Self:
        luck = generator.uniform(0.001, 0.999, (*self.promo.shape, 1))
        return replace(self, luck=torch.as_tensor(luck).float())

    def charged(self, period: int, price: Tensor, free: Tensor) -> Tensor:
        """For regular prices, series x options: what is then paid."""
        ours = free & ~self.promo[:, period]
        return torch.where(ours[:, None], price, self.listed[:, period, None])

    def demand(
        self, period: int, replayed: Tensor, shelf: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        """At each `price`, series x options, while related products cost what is `paid`.

        The change is rounded to whole units by chance, which keeps its mean.
        """
        listed = self.listed[:, period]
        move = log_ratio(price, listed[:, None])
        worse = self.doubt * self.standard_error[:, None] * move.sign()
        own = (self.elasticity[:, None] - worse).clamp(max=0) * move
        others = self.related.effect(self.cross, log_ratio(paid, listed))
        change = replayed[:, None] * (own + others[:, None]).expm1()
        return (replayed[:, None] + (change + self.luck[:, period]).floor()).clamp(min=0)

    def online(
        self, period: int, replayed: Tensor, online: Tensor, price: Tensor, demand: Tensor
    ) -> Tensor:
        """Of the `demand` at each `price`, series x options. Both channels answer a price alike."""
        change = (demand - replayed[:, None]) * (online / replayed.clamp(min=1e-9))[:, None]
        return torch.minimum(online[:, None] + change.round(), demand).clamp(min=0)

    def after(self, period: int, shelf: PriceState, price: Tensor, free: Tensor) -> PriceState:
        """The shelf after a period in which the regular price was set to `price`."""
        price = torch.where(free & self.promo[:, period], shelf.price, price)
        return PriceState(price, torch.where(price == shelf.price, shelf.age, 0) + 1, shelf.memory)
