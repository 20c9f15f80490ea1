"""The two-channel market of Liu et al. (sections 3 and 5.1.2).

Demand is market_size - sensitivity x price + an error. A share of it comes online, and each
channel's part is rounded up. Sensitivity and share make up a core state that no policy sees.
`PriceState.market` is the recent demand and prices, as `ChannelForecast.recent` has them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import PerPeriod
from ..channels import CHANNEL_LOOKBACK, ONLINE, ChannelOutlook
from ..forecast import PeriodForecast
from ..outlook import Outlook
from ..pricing.groups import ProductGroups
from ..pricing.menu import PriceMenu, log_ratio
from ..pricing.outlook import PriceOutlook, PriceState
from ..sample_path import Customers, SamplePath
from ..scenario import DemandProcess, Scenario
from .lost_sales import fixed_lead_time, steady_outlook

PRICES = (10, 11, 12, 13, 14, 15)
_BOTH = 2
"""The column of `OmnichannelMarket.moments` for the two channels together."""


@dataclass(frozen=True)
class OmnichannelMarket(DemandProcess):
    """One product over a finite horizon."""

    terminates: ClassVar[bool] = True

    market_size: float = 40
    price_sensitivity: Sequence[float] = (1.5, 2)
    online_share: Sequence[float] = (0.4, 0.6)
    periods: int = 3
    """In one order cycle."""
    holding_cost: float = 0.5
    stockout_share_of_price: float = 0.5
    shipping_cost: float = 3
    opening_stock: int = 0
    cycles: int = 0
    """Each begins with an order that arrives at once. With 0 there is one cycle, and no order."""
    unit_cost: float = 0
    max_stock: float = math.inf
    error: int = 2
    """The largest error; every whole one up to it is as likely."""
    persistence: float = 0.0
    """The probability that the core state is kept for another period, and not drawn afresh."""

    @property
    def horizon(self) -> int:
        return self.periods * max(self.cycles, 1)

    @cached_property
    def demand(self) -> np.ndarray:
        """Core states x errors x prices x channels. Fractions keep the rounding exact."""

        def by_channel(sensitivity: float, share: float, error: int, price: int) -> list[int]:
            mean = Fraction(str(self.market_size)) - Fraction(str(sensitivity)) * price
            total = max(mean + error, Fraction())
            online = Fraction(str(share))
            return [math.ceil(online * total), math.ceil((1 - online) * total)]

        errors = range(-self.error, self.error + 1)
        cells = product(self.price_sensitivity, self.online_share, errors, PRICES)
        demand = np.array([by_channel(*cell) for cell in cells])
        return demand.reshape(-1, len(errors), len(PRICES), 2)

    @cached_property
    def moments(self) -> tuple[Tensor, Tensor]:
        """Prices x (online, in store, both): the mean of demand, and its variance."""
        demand = np.concatenate([self.demand, self.demand.sum(3, keepdims=True)], axis=3)
        return torch.tensor(demand.mean((0, 1))).float(), torch.tensor(demand.var((0, 1))).float()

    @cached_property
    def steady_option(self) -> int:
        """The index of the price that earns most with stock to spare."""
        cost = self.unit_cost + self.shipping_cost * float(np.mean(self.online_share))
        return int(((torch.tensor(PRICES) - cost) * self.moments[0][:, _BOTH]).argmax())

    def scenario(self, series: int) -> Scenario:
        """So many independent copies of the store. Their forecast is the mean over the core states,
        at the steady price."""
        mean = self.moments[0][self.steady_option]
        variance = self.moments[1][self.steady_option]
        ones = torch.ones(series)
        terms = replace(
            fixed_lead_time(series, 0),
            holding_cost=self.holding_cost * ones,
            fulfilment_cost=torch.tensor([float(self.shipping_cost), 0.0]).expand(series, -1),
            review_period=self.periods * ones,
            max_stock=self.max_stock * ones,
            stockout_share=self.stockout_share_of_price,
        )
        outlook = steady_outlook(
            terms,
            self.horizon,
            horizons=self.periods,
            mean=float(mean[_BOTH]),
            price=PRICES[self.steady_option],
            unit_cost=self.unit_cost,
        )
        cells = torch.ones_like(outlook.price)
        pricing = OmnichannelPricing(
            groups=ProductGroups.unrelated(series),
            free=cells.bool(),
            forecast_price=outlook.price.double(),
            exposure=cells,
            market=self,
        )
        share = mean[ONLINE] / mean[_BOTH]
        from_split = variance[ONLINE] - share**2 * variance[_BOTH]
        dispersion = from_split / (share * (1 - share) * mean[_BOTH] ** 2 + 1e-9)
        channels = ChannelOutlook(
            share=share * cells,
            usual_share=share * cells,
            dispersion=(0.0, max(float(dispersion), 0.0)),
            past=None,
        )
        outlook = replace(
            outlook,
            variance=(variance[_BOTH] + 0.01) * torch.ones_like(outlook.mean),
            may_order=outlook.may_order & (self.cycles > 0),
            pricing=pricing,
            channels=channels,
        )
        wait = -torch.arange(self.horizon) % self.periods
        return Scenario(
            members=np.arange(series),
            outlook=outlook.with_reviews(wait * cells),
            process=self,
            on_hand=self.opening_stock * cells,
        )

    def sample(self, outlook: Outlook, generator: np.random.Generator) -> SamplePath:
        shape = (outlook.series, outlook.periods)
        is_fresh = generator.random(shape) >= self.persistence
        last_fresh = np.maximum.accumulate(np.arange(outlook.periods) * is_fresh, 1)
        core_state = np.take_along_axis(
            generator.integers(len(self.demand), size=shape), last_fresh, 1
        )
        error = generator.integers(2 * self.error + 1, size=shape)
        demand = torch.as_tensor(self.demand[core_state, error]).float()
        return SamplePath(
            demand=demand[:, :, self.steady_option],
            price=outlook.price,
            unit_cost=outlook.unit_cost,
            lead_time=torch.zeros(shape, dtype=torch.long),
            fill=torch.ones(shape),
            customers=OmnichannelCustomers(self, demand),
        )


@dataclass(frozen=True, kw_only=True)
class OmnichannelPricing(PriceOutlook):
    """Each of the paper's prices, in every period."""

    market: OmnichannelMarket

    def opening_state(self) -> PriceState:
        age = torch.ones_like(self.exposure[:, 0])
        nothing_yet = age.new_zeros(len(age), CHANNEL_LOOKBACK, 3)
        return PriceState(self.forecast_price[:, 0], age, market=nothing_yet)

    def menu(
        self, forecast: PeriodForecast, period: int, state: PriceState, is_empty: Tensor
    ) -> PriceMenu:
        market = self.market
        mean = forecast.mean
        price = torch.tensor(PRICES, device=mean.device).double().expand(len(mean), -1)
        demand = market.moments[0][:, _BOTH].to(mean).expand(len(mean), -1)
        is_last_cycle = float(period >= market.horizon - market.periods)
        return PriceMenu(
            price=price,
            log_change=log_ratio(price, self.forecast_price[:, period, None]),
            demand=demand,
            forecast_lift=demand / mean[:, None],
            unit_cost=forecast.unit_cost,
            dispersion=forecast.variance / mean,
            context=mean.new_tensor([is_last_cycle, period / market.horizon]).expand(len(mean), -1),
            groups=self.groups,
        )


@dataclass(frozen=True)
class OmnichannelCustomers(Customers):
    """One draw of the core states and errors."""

    market: OmnichannelMarket
    demand_by_price: PerPeriod
    """Series x periods x PRICES x channels."""

    def demand(
        self, period: int, baseline: Tensor, state: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        return self._demand_at(period, price)

    def next_state(self, period: int, state: PriceState, price: Tensor, free: Tensor) -> PriceState:
        assert state.market is not None
        demand = self._demand_at(period, price[:, None])[:, 0]
        means, variances = self.market.moments
        mean = means.to(demand)[_option(price), :_BOTH]
        variance = variances.to(demand)[_option(price), :_BOTH]
        steady_price = torch.full_like(price, PRICES[self.market.steady_option])
        log_price = 3 * log_ratio(price, steady_price)[:, None]
        latest = torch.cat([(demand - mean) / (variance.sqrt() + 0.5), log_price], 1)
        recent = torch.cat([state.market[:, 1:], latest[:, None]], 1)
        return replace(state, price=price, market=recent)

    def _demand_at(self, period: int, price: Tensor) -> Tensor:
        series = torch.arange(len(price), device=price.device)
        return self.demand_by_price[series[:, None], period, _option(price)]


def _option(price: Tensor) -> Tensor:
    """The index of each price in PRICES."""
    return (price - PRICES[0]).round().long()
