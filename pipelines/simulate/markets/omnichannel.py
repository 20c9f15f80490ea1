"""The two-channel market of Liu et al. (sections 3 and 5.1.2).

Demand is market_size - sensitivity x price + an error. A share of it comes online, and each
channel's part is rounded up. Sensitivity and share make up a core state that no policy sees.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from ..channels import RECALL, ChannelForecast, ChannelOutlook
from ..pricing.groups import ProductGroups
from ..pricing.guard_rails import GuardRails
from ..pricing.menu import PriceMenu
from ..pricing.outlook import PriceOutlook, PriceState, log_ratio
from ..scenario import Scenario
from ..step import SamplePath
from .history import Customers
from .lost_sales import LostSalesMarket

PRICES = (10, 11, 12, 13, 14, 15)


@dataclass(frozen=True)
class OmnichannelMarket:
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
    """The chance that the core state is kept for another period, and not drawn afresh."""

    @property
    def horizon(self) -> int:
        return self.periods * max(self.cycles, 1)

    @cached_property
    def demand(self) -> np.ndarray:
        """Core states x errors x prices x channels, online first."""

        def both(sensitivity: float, share: float, error: int, price: int) -> list[int]:
            size, slope, online = (Fraction(str(x)) for x in (self.market_size, sensitivity, share))
            total = max(size - slope * price + error, Fraction())
            return [math.ceil(online * total), math.ceil((1 - online) * total)]

        errors = range(-self.error, self.error + 1)
        cells = product(self.price_sensitivity, self.online_share, errors, PRICES)
        return np.array([both(*cell) for cell in cells]).reshape(-1, len(errors), len(PRICES), 2)

    @cached_property
    def moments(self) -> tuple[Tensor, Tensor]:
        """Prices x (online, in store, both): the mean of demand, and its variance."""
        demand = np.concatenate([self.demand, self.demand.sum(3, keepdims=True)], axis=3)
        return torch.tensor(demand.mean((0, 1))).float(), torch.tensor(demand.var((0, 1))).float()

    @cached_property
    def steady(self) -> int:
        """Which of the prices earns most with stock to spare."""
        cost = self.unit_cost + self.shipping_cost * float(np.mean(self.online_share))
        return int(((torch.tensor(PRICES) - cost) * self.moments[0][:, 2]).argmax())

    def draw(self, generator: np.random.Generator, series: int, periods: int) -> Tensor:
        """Series x periods x 2: the core state, and the error's number."""
        cells = (series, periods)
        period = np.arange(periods)
        fresh = np.maximum.accumulate(period * (generator.random(cells) >= self.persistence), 1)
        core = np.take_along_axis(generator.integers(len(self.demand), size=cells), fresh, 1)
        return torch.tensor(np.stack([core, generator.integers(2 * self.error + 1, size=cells)], 2))

    def demand_at(self, luck: Tensor, price: Tensor) -> Tensor:
        """For a row of `luck` each and series x options of `price`: series x options x channels."""
        table = torch.as_tensor(self.demand, device=luck.device).float()
        return table[luck[:, :1], luck[:, 1:], (price - PRICES[0]).round().long()]

    def scenario(self, series: int) -> Scenario:
        """Its forecast is the mean over the core states."""
        means, variances = self.moments
        periods = self.horizon
        mean = means[self.steady]
        variance = variances[self.steady]
        plain = LostSalesMarket("poisson", float(mean[2]), self.holding_cost, 0, 0)
        scenario = plain.scenario(series, periods)
        one = torch.ones(series, periods)
        period = torch.arange(periods) * one
        each = torch.ones(series)
        price = PRICES[self.steady] * one
        cost = self.unit_cost * one
        ahead = torch.ones(self.periods)
        alone = ProductGroups.of(np.arange(series), np.zeros(series, int))
        share = mean[0] / mean[2]
        apart = (variance[0] - share**2 * variance[2]) / (share * (1 - share) * mean[2] ** 2 + 1e-9)
        terms = replace(
            scenario.outlook.terms,
            review_period=self.periods * each,
            max_stock=self.max_stock * each,
            shipping_cost=self.shipping_cost * each,
            stockout_share=self.stockout_share_of_price,
        )
        fixed = (GuardRails(np.inf, 1), alone, 0 * each, 0 * each[:, None], one > 0)
        prices = (PRICES[0] * one, PRICES[-1] * one, price.double(), one, price.double(), one)
        unseen = torch.tensor([np.nan, np.nan, 0.0]).expand(series, RECALL + periods, 3)
        outlook = replace(
            scenario.outlook,
            terms=terms,
            mean=mean[2] * one[:, :, None] * ahead,
            variance=(variance[2] + 0.01) * one[:, :, None] * ahead,
            price=price,
            unit_cost=cost,
            may_order=(period % self.periods == 0) & (self.cycles > 0),
            until_review=self.periods - period % self.periods,
            pricing=_Pricing(*fixed, *prices, case=self),
            channels=_Channels(share * one, share * one, (0.0, max(float(apart), 0.0)), unseen),
        )
        customers = _Customers(
            *(alone, 0 * each, 0 * each, 0 * each[:, None], price.double(), one < 0),
            luck=one[..., None],
            case=self,
        )
        return replace(
            _Scenario(**vars(scenario), case=self),
            outlook=outlook,
            price=price,
            unit_cost=cost,
            on_hand=self.opening_stock * one,
            customers=customers,
        )


@dataclass(frozen=True, kw_only=True)
class _Scenario(Scenario):
    ends: ClassVar[bool] = True

    case: OmnichannelMarket

    def draw(self, generator: np.random.Generator) -> SamplePath:
        luck = self.case.draw(generator, self.series, self.periods)
        demand = self.case.demand_at(luck.flatten(0, 1), self.price.reshape(-1, 1))
        online, store = demand.view(self.series, self.periods, 2).unbind(2)
        columns = (online + store, self.price, self.unit_cost, 0 * online.long(), 0 * online + 1)
        customers = self.customers and replace(self.customers, luck=luck)
        return SamplePath(*columns, customers=customers, online=online)


@dataclass(frozen=True, kw_only=True)
class _Pricing(PriceOutlook):
    case: OmnichannelMarket

    def opening(self) -> PriceState:
        """Its memory is what `ChannelForecast.recent` shows."""
        shelf = super().opening()
        return replace(shelf, memory=shelf.age.new_zeros(len(shelf.age), RECALL, 3))

    def offer(self, period: int, shelf: PriceState, facts: Tensor, available: Tensor) -> PriceMenu:
        mean, variance, unit_cost = facts.unbind(1)
        case = self.case
        price = torch.tensor(PRICES, device=mean.device).double().expand(len(mean), -1)
        demand = case.moments[0][:, 2].to(mean).expand(len(mean), -1)
        last_cycle = float(period >= case.horizon - case.periods)
        return PriceMenu(
            price=price,
            move=log_ratio(price, self.assumed[:, period, None]),
            demand=demand,
            lasting=demand / mean[:, None],
            unit_cost=unit_cost,
            dispersion=variance / mean,
            memory=mean.new_tensor([last_cycle, period / case.horizon]).expand(len(mean), -1),
            related=self.related,
            cross=self.cross,
        )


class _Channels(ChannelOutlook):
    def sharing(self, period: int, shelf: PriceState | None, facts: Tensor) -> ChannelForecast:
        """The past demand is that at the policy's own prices."""
        sharing = super().sharing(period, shelf, facts)
        return sharing if shelf is None else replace(sharing, remembered=shelf.memory)


@dataclass(frozen=True, kw_only=True)
class _Customers(Customers):
    case: OmnichannelMarket

    def draw(self, generator: np.random.Generator) -> Self:
        return self

    def demand(
        self, period: int, replayed: Tensor, shelf: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        return self.case.demand_at(self.luck[:, period], price).sum(2)

    def online(
        self, period: int, replayed: Tensor, online: Tensor, price: Tensor, demand: Tensor
    ) -> Tensor:
        return self.case.demand_at(self.luck[:, period], price)[:, :, 0]

    def after(self, period: int, shelf: PriceState, price: Tensor, free: Tensor) -> PriceState:
        demand = self.case.demand_at(self.luck[:, period], price[:, None])[:, 0]
        mean, variance = (x.to(demand)[(price - PRICES[0]).long(), :2] for x in self.case.moments)
        moved = 3 * log_ratio(price, self.listed[:, period])[:, None]
        latest = torch.cat([(demand - mean) / (variance.sqrt() + 0.5), moved], 1)
        return PriceState(price, shelf.age, torch.cat([shelf.memory[:, 1:], latest[:, None]], 1))
