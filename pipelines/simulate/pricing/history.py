"""Recent prices and what they sold, for a policy that learns while it sells."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from ...core.tensors import window

TRAIL = 156
"""Periods."""


@dataclass(frozen=True)
class PriceHistory:
    """Series x periods, the newest last; in an outlook, TRAIL periods come before its first."""

    price: Tensor
    demand: Tensor
    """NaN in a period that says nothing about the regular price, such as a promotion's."""
    censored: Tensor
    """Whether the `demand` is only what could be sold."""
    link: str
    gamma: float
    kappa: float
    """The three settings of [pricing.ucb_ssp]."""

    def take(self, series: Tensor, start: Tensor, length: int) -> "PriceHistory":
        price, demand, censored = (window(x, series, start, length) for x in self._columns)
        return replace(self, price=price, demand=demand, censored=censored)

    def opening(self) -> "PriceHistory":
        series = torch.arange(len(self.price))
        return self.take(series, 0 * series, TRAIL)

    def after(
        self, price: Tensor, sales: Tensor, sold_out: Tensor, promo: Tensor
    ) -> "PriceHistory":
        newest = price, sales.masked_fill(promo | (sold_out & (sales <= 0)), torch.nan), sold_out
        both = zip(self._columns, newest, strict=True)
        price, demand, censored = (torch.cat([x[:, 1:], new[:, None]], 1) for x, new in both)
        return replace(self, price=price, demand=demand, censored=censored)

    @property
    def _columns(self) -> tuple[Tensor, Tensor, Tensor]:
        return self.price, self.demand, self.censored
