"""One stock, sold online and in store (Liu et al., section 3).

A share of each period's stock is reserved for online orders, and neither channel takes from the
other. The axis of channels has online first. With one channel it has one entry, the store.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import torch
from torch import Tensor
from torch.nn.functional import softplus

from ..core.tensors import Axes, PerPeriod
from ..supply.terms import Terms
from .forecast import PeriodForecast
from .pricing.outlook import PriceState

ONLINE = 0
STORE = 1
CHANNEL_LOOKBACK = 8
"""Past periods of each channel's demand that a policy is shown."""
_LOGISTIC_SCALE = 0.5513
"""The scale of a logistic distribution whose standard deviation is 1."""
_LEAST_DEVIATION = 0.05
_NEWTON_STEPS = 4


@dataclass(frozen=True, kw_only=True)
class ChannelOutlook:
    """What a policy may know of the two channels: series x periods, each as it looked before."""

    share: PerPeriod
    """The online share of the forecast demand."""
    usual_share: PerPeriod
    """That share over the last years."""
    dispersion: tuple[float, ...]
    """(a, b): given a total of M and a share s, a channel's variance is s (1 - s) (a M + b M^2)."""
    past: Annotated[Tensor, Axes(periods=True, lookback=CHANNEL_LOOKBACK)] | None
    """Series x (CHANNEL_LOOKBACK + periods) x 3: demand online and in store, NaN if unobserved,
    and the log of the price over the usual one. An entry is for the period before it. None in a
    market that keeps this record itself, in `PriceState.market`."""

    def forecast(
        self, total: PeriodForecast, period: int, prices: PriceState | None
    ) -> "ChannelForecast":
        """One period's, given the forecast of both channels together."""
        past = None
        if self.past is not None:
            past = self.past[:, period + 1 : period + 1 + CHANNEL_LOOKBACK]
        return ChannelForecast(
            total=total,
            share=self.share[:, period],
            usual_share=self.usual_share[:, period],
            dispersion=self.dispersion,
            past=past,
            market_record=prices.market if prices else None,
        )

    def less_shipping(self, underage: Tensor, terms: Terms) -> Tensor:
        """The cost of a lost sale, series x periods, less the shipping that it would have cost.

        Where shipping makes an online sale a loss, nothing is reserved for it, and it counts as 0.
        """
        shipping = torch.minimum(terms.fulfilment_cost[:, ONLINE, None], underage.clamp(min=0))
        return underage - shipping * self.share


@dataclass(frozen=True, kw_only=True)
class ChannelForecast:
    """One period of a `ChannelOutlook`, per series."""

    total: PeriodForecast
    share: Tensor
    usual_share: Tensor
    dispersion: tuple[float, ...]
    past: Tensor | None = None
    market_record: Tensor | None = None
    """`recent`, in a market that keeps it."""

    def moments(self) -> tuple[Tensor, Tensor]:
        """Series x channels: the mean of demand, and its standard deviation."""
        shares = torch.stack([self.share, 1 - self.share], 1)
        mean = self.total.mean[:, None]
        linear, quadratic = self.dispersion
        from_split = shares * (1 - shares) * mean * (linear + quadratic * mean)
        variance = shares**2 * self.total.variance[:, None] + from_split + _LEAST_DEVIATION**2
        return shares * mean, variance.sqrt()

    @property
    def recent(self) -> Tensor:
        """Series x CHANNEL_LOOKBACK x 3, oldest first: each channel's demand, in standard
        deviations from this period's forecast, and the price."""
        if self.past is None:
            unobserved = self.share.new_zeros(len(self.share), CHANNEL_LOOKBACK, 3)
            return unobserved if self.market_record is None else self.market_record
        mean, deviation = self.moments()
        score = (self.past[:, :, :2] - mean[:, None]) / (deviation[:, None] + 0.5)
        return torch.cat([score.nan_to_num().clamp(-4, 4), self.past[:, :, 2:]], 2)


@dataclass(frozen=True)
class Rationing:
    """The choice of an online reserve, once the order and the price are known. Per series."""

    forecast: ChannelForecast
    available: Tensor
    """Units that the period is expected to have."""
    sale_value: Tensor
    """Series x channels: what a sale earns beyond a unit left over."""

    @cached_property
    def balanced(self) -> Tensor:
        """The units to reserve at which one more is expected to earn the same in either channel.

        Demand is taken as logistic, and Newton's method makes the two expectations' logs equal.
        """
        mean, deviation = self.forecast.moments()
        available = self.available
        scale = _LOGISTIC_SCALE * deviation
        log_value = self.sale_value.clamp(min=1e-6).log()
        surplus = available - self.forecast.total.mean
        reserved = mean[:, ONLINE] + surplus * deviation[:, ONLINE] / deviation.sum(1)
        for _ in range(_NEWTON_STEPS):
            reserved = torch.minimum(reserved.clamp(min=0), available)
            score = (torch.stack([reserved, available - reserved], 1) - mean) / scale
            rarity = softplus(score)  # -log P(demand exceeds the channel's stock)
            gap = rarity[:, ONLINE] - rarity[:, STORE] + log_value[:, STORE] - log_value[:, ONLINE]
            slope = (score.sigmoid() / scale).sum(1)
            reserved = reserved - gap / (slope + 1e-9)
        pays_online = self.sale_value[:, ONLINE] > 0
        return torch.minimum(reserved.clamp(min=0), available) * pays_online

    @property
    def step(self) -> Tensor:
        """Units by which a change of the reserve begins to matter."""
        return 0.5 + self.forecast.moments()[1].amin(1) / 2

    def share_of(self, reserved: Tensor) -> Tensor:
        """Units as a share of the stock. With none expected it is the forecast's share, for a
        delivery that may yet come."""
        share = (reserved / self.available.clamp(min=1e-6)).clamp(0, 1)
        return torch.where(self.available > 0.01, share, self.forecast.share)


def reserved_units(online_share: Tensor, available: Tensor) -> Tensor:
    """The online reserve in whole units, with the gradient that it had before rounding."""
    exact = online_share * available
    whole = torch.where(online_share < 1, torch.minimum(exact.round(), available), available)
    return whole.detach() + (exact - exact.detach())


def split_stock(available: Tensor, online_share: Tensor | None) -> Tensor:
    """Series x channels: the stock that each can sell. Without a share, one channel has it all."""
    if online_share is None:
        return available[:, None]
    reserved = reserved_units(online_share, available)
    return torch.stack([reserved, available - reserved], 1)
