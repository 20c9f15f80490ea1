"""The competitor market of the dual-agent paper (sections 3.2 and 3.9).

Demand is Poisson. Its rate is a logit of our price, the competitor's and a reference price, after
Schlosser and Richly (2019). Prices are whole numbers, and the policy knows the rate.
`PriceState.market` is series x 2: the competitor's price and the reference price.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import PerPeriod
from ..forecast import PeriodForecast
from ..outlook import Outlook
from ..pricing.groups import ProductGroups
from ..pricing.menu import PriceMenu, log_ratio
from ..pricing.outlook import PriceOutlook, PriceState
from ..rollout import Trajectory
from ..sample_path import Customers, SamplePath
from ..scenario import DemandProcess, Scenario
from .lost_sales import LostSalesMarket

_MOST_CUSTOMERS = 20


@dataclass(frozen=True)
class CompetitorMarket(DemandProcess):
    """One product, sold against a competitor who answers its price."""

    backlog: bool = False
    order_cost: float = 0.0
    rival: Literal["undercut", "random"] = "undercut"
    """One that undercuts asks 1 less than we last did, and the most once that would be 0."""
    lead_time: int = 3
    holding_cost: float = 4.0
    stockout_cost: float = 10.0
    unit_cost: float = 5.0
    max_price: int = 50
    reference_effect: float = -0.01

    def rate(self, price: Tensor, rival: Tensor, reference: Tensor) -> Tensor:
        """The mean demand (eq. 6), with a scale of 800 and a span of 0.5."""
        rank = 1.5 + (price - rival).sign() / 2
        logit = -3.89 - 0.56 * rank - 0.01 * (price - rival) + 0.07 - 0.03 * (price + rival) / 2
        return 400 * (logit + self.reference_effect * (price - reference)).sigmoid()

    def scenario(self, series: int, periods: int) -> Scenario:
        """So many independent copies of the store. Their forecast is for the steady price."""
        outlook = self.at_own_prices().scenario(series, periods).outlook
        price = torch.full((series, periods), self._steady()[0])
        pricing = CompetitorPricing(
            groups=ProductGroups.unrelated(series),
            free=torch.ones_like(outlook.may_order),
            forecast_price=price.double(),
            exposure=torch.ones_like(price),
            market=self,
        )
        order_cost = torch.full((series,), float(self.order_cost))
        outlook = replace(
            outlook,
            terms=replace(outlook.terms, order_cost=order_cost, backlog=self.backlog),
            price=price,
            unit_cost=torch.full_like(price, self.unit_cost),
            pricing=pricing,
        )
        return Scenario(members=np.arange(series), outlook=outlook, process=self)

    def at_own_prices(self) -> LostSalesMarket:
        """At the steady price the rate never changes."""
        rate = self._steady()[1]
        return LostSalesMarket(
            "poisson", rate, self.holding_cost, self.stockout_cost, self.lead_time
        )

    def sample(self, outlook: Outlook, generator: np.random.Generator) -> SamplePath:
        path = self.at_own_prices().sample(outlook, generator)
        shape = (outlook.series, outlook.periods)
        random_price = generator.integers(1, self.max_price + 1, shape)
        gaps = generator.standard_exponential((*shape, _MOST_CUSTOMERS), np.float32)
        customers = CompetitorCustomers(
            market=self,
            random_price=torch.as_tensor(random_price).float(),
            arrival_times=torch.as_tensor(gaps.cumsum(2)),
        )
        return replace(path, customers=customers)

    @torch.no_grad()
    def profit(self, trajectory: Trajectory) -> Tensor:
        """Each period's expected profit, given its stock, order and price."""
        outcome = trajectory.outcome
        prices = [state.prices for state in trajectory.states[:-1]]
        markets = [state.market for state in prices if state and state.market is not None]
        if not markets:
            return outcome.profit
        rate = self.rate(outcome.price, *torch.stack(markets, 1).unbind(2))
        stock = outcome.ending_stock + outcome.sales
        if self.backlog:
            stock = stock - outcome.lost
        probability = (-rate).exp()
        leftover = torch.zeros_like(rate)
        for demand in range(min(int(stock.max()) + 1, _MOST_CUSTOMERS)):
            leftover += probability * (stock - demand).clamp(min=0)
            probability = probability * rate / (demand + 1)
        shortage = rate - stock + leftover
        sales = rate if self.backlog else rate - shortage
        costs = self.holding_cost * leftover + self.stockout_cost * shortage
        ordering = self.order_cost * (outcome.order > 0)
        return (outcome.price - self.unit_cost) * sales - costs - ordering

    def _steady(self) -> tuple[float, float]:
        """The price that earns most if it stays just under the competitor's, and its rate."""
        prices = torch.arange(1.0, self.max_price)
        rates = self.rate(prices, prices + 1, prices)
        best = ((prices - self.unit_cost) * rates).argmax()
        return float(prices[best]), float(rates[best])


@dataclass(frozen=True, kw_only=True)
class CompetitorPricing(PriceOutlook):
    """Every whole price, in every period, at no cost of change."""

    market: CompetitorMarket

    def opening_state(self) -> PriceState:
        price = self.forecast_price[:, 0]
        market = price[:, None].expand(-1, 2).float()
        return PriceState(price, age=torch.ones_like(self.exposure[:, 0]), market=market)

    def menu(
        self, forecast: PeriodForecast, period: int, state: PriceState, is_empty: Tensor
    ) -> PriceMenu:
        assert state.market is not None
        mean = forecast.mean
        price = torch.arange(1.0, self.market.max_price + 1, device=mean.device)
        price = price.expand(len(mean), -1)
        demand = self.market.rate(price, *state.market[:, :, None].unbind(1))
        return PriceMenu(
            price=price,
            log_change=log_ratio(price, state.price[:, None]),
            demand=demand,
            forecast_lift=demand / mean[:, None],
            unit_cost=forecast.unit_cost,
            dispersion=torch.ones_like(mean),
            context=4 * (state.market / self.market.max_price - 0.7),
            groups=self.groups,
            change_cost=0.0,
        )


@dataclass(frozen=True, kw_only=True)
class CompetitorCustomers(Customers):
    """One draw of the customers, and of the competitor."""

    market: CompetitorMarket
    random_price: PerPeriod
    """What a random competitor asks after each period."""
    arrival_times: PerPeriod
    """Series x periods x customers, of a Poisson process of rate 1. Those before the rate buy."""

    def demand(
        self, period: int, baseline: Tensor, state: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        assert state.market is not None
        rate = self.market.rate(price.float(), *state.market[:, :, None].unbind(1))
        buyers = torch.searchsorted(self.arrival_times[:, period].contiguous(), rate.contiguous())
        return buyers.to(baseline)[:, :, None]

    def next_state(self, period: int, state: PriceState, price: Tensor, free: Tensor) -> PriceState:
        assert state.market is not None
        if self.market.rival == "random":
            rival = self.random_price[:, period]
        else:
            rival = torch.where(price > 1, price - 1, self.market.max_price)
        reference = 0.9 * state.market[:, 1] + 0.1 * price
        market = torch.stack([rival, reference], 1).float()
        return replace(state, price=price.double(), market=market)
