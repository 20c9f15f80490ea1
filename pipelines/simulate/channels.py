"""One stock, sold online and in store (Liu et al., section 3).

A share of each period's stock is reserved for online orders. Neither channel takes from the other.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import softplus

from ..core.tensors import window
from .pricing.outlook import PriceState

RECALL = 8
"""Past periods of each channel's demand that a policy is shown."""
_LOGISTIC = 0.5513
"""The scale of a logistic distribution whose standard deviation is 1."""
_LEAST_SPREAD = 0.05


@dataclass(frozen=True)
class ChannelOutlook:
    """What a policy may know of them: series x periods, each as it looked just before."""

    share: Tensor
    """Of the forecast demand, online."""
    usual: Tensor
    """That share over the last years."""
    scatter: tuple[float, ...]
    """Given a total of M and a share s, a channel's variance is s (1 - s) (a M + b M^2)."""
    past: Tensor
    """Series x (RECALL + periods) x 3: demand online and in store, NaN if unseen, and the log of
    the price over the usual one. The entry at RECALL + t is for the period before t."""

    def take(self, series: Tensor, start: Tensor, length: int) -> Self:
        return replace(
            self,
            share=window(self.share, series, start, length),
            usual=window(self.usual, series, start, length),
            past=window(self.past, series, start, RECALL + length),
        )

    def sharing(self, period: int, shelf: PriceState | None, facts: Tensor) -> "ChannelForecast":
        """`facts` are the forecast's mean and variance, the price and the unit cost: series x 4."""
        past = self.past[:, period + 1 : period + 1 + RECALL]
        share = self.share[:, period]
        usual = self.usual[:, period]
        mean, variance, price, unit_cost = facts.unbind(1)
        return ChannelForecast(share, usual, self.scatter, mean, variance, price, unit_cost, past)


@dataclass(frozen=True)
class ChannelForecast:
    """One period, per series."""

    share: Tensor
    usual: Tensor
    scatter: tuple[float, ...]
    mean: Tensor
    variance: Tensor
    """Of both channels' demand together, at the `price`."""
    price: Tensor
    unit_cost: Tensor
    past: Tensor
    remembered: Tensor | None = None
    """`recent`, in a market whose past depends on the policy."""

    def by_channel(self) -> tuple[Tensor, Tensor]:
        """Series x 2, online first: the mean of demand, and its standard deviation."""
        shares = torch.stack([self.share, 1 - self.share], 1)
        mean = self.mean[:, None]
        apart = shares * (1 - shares) * mean * (self.scatter[0] + self.scatter[1] * mean)
        spread = (shares**2 * self.variance[:, None] + apart + _LEAST_SPREAD**2).sqrt()
        return shares * mean, spread

    @property
    def recent(self) -> Tensor:
        """Series x RECALL x 3, oldest first: each channel's demand, in standard deviations from
        this period's forecast, and the price."""
        if self.remembered is not None:
            return self.remembered
        mean, spread = self.by_channel()
        surprise = (self.past[:, :, :2] - mean[:, None]) / (spread[:, None] + 0.5)
        return torch.cat([surprise.nan_to_num().clamp(-4, 4), self.past[:, :, 2:]], 2)


@dataclass(frozen=True)
class Rationing:
    """The choice of a reserve, once the order and the price are known. Per series."""

    sharing: ChannelForecast
    available: Tensor
    worth: Tensor
    """Series x 2: what a sale in each channel earns beyond a unit left over."""

    @cached_property
    def balanced(self) -> Tensor:
        """The units to reserve at which one more is expected to earn the same in either channel.

        Demand is taken as logistic, and Newton's method makes the two expectations' logs equal.
        """
        mean, spread = self.sharing.by_channel()
        available = self.available
        scale = _LOGISTIC * spread
        online, store = self.worth.clamp(min=1e-6).log().unbind(1)
        reserved = mean[:, 0] + (available - self.sharing.mean) * spread[:, 0] / spread.sum(1)
        for _ in range(4):
            reserved = torch.minimum(reserved.clamp(min=0), available)
            cover = (torch.stack([reserved, available - reserved], 1) - mean) / scale
            rarity = softplus(cover)
            slope = (cover.sigmoid() / scale).sum(1)
            reserved = reserved - (rarity[:, 0] - rarity[:, 1] + store - online) / (slope + 1e-9)
        return torch.minimum(reserved.clamp(min=0), available) * (self.worth[:, 0] > 0)

    @property
    def step(self) -> Tensor:
        """Units by which a change of the reserve begins to matter."""
        return 0.5 + self.sharing.by_channel()[1].amin(1) / 2

    def share_of(self, reserved: Tensor) -> Tensor:
        """With no stock expected it is the forecast's, for a delivery that may yet come."""
        share = (reserved / self.available.clamp(min=1e-6)).clamp(0, 1)
        return torch.where(self.available > 0.01, share, self.sharing.share)


def reserved_units(share: Tensor, available: Tensor) -> Tensor:
    """Whole units, with the gradient that they had before rounding."""
    exact = share * available
    whole = torch.where(share < 1, torch.minimum(exact.round(), available), available)
    return whole.detach() + (exact - exact.detach())
