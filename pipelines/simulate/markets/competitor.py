"""The competitor market of the dual-agent paper (sections 3.2 and 3.9).

Demand is Poisson. Its rate is a logit of our price, the rival's and a reference price, after
Schlosser and Richly (2019). Prices are whole numbers, and the policy knows the rate.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import torch
from torch import Tensor

from ..pricing.groups import ProductGroups
from ..pricing.guard_rails import GuardRails
from ..pricing.menu import PriceMenu
from ..pricing.outlook import PriceOutlook, PriceState, log_ratio
from ..rollout import Trajectory
from ..scenario import Scenario
from .history import Customers
from .lost_sales import LostSalesMarket

_MOST_CUSTOMERS = 20


@dataclass(frozen=True)
class CompetitorMarket:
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
        """Equation 6, with a scale of 800 and a span of 0.5."""
        rank = 1.5 + (price - rival).sign() / 2
        logit = -3.89 - 0.56 * rank - 0.01 * (price - rival) + 0.07 - 0.03 * (price + rival) / 2
        return 400 * (logit + self.reference_effect * (price - reference)).sigmoid()

    @torch.no_grad()
    def expected_profit(self, rollout: Trajectory, price: Tensor) -> Tensor:
        """Given each period's stock and order, at each `price`: series x periods x options."""
        outcome = rollout.outcome
        rivalry = torch.stack([x.shelf.memory for x in rollout.states[:-1] if x.shelf], 1)
        rate = self.rate(price, *rivalry[..., None].unbind(2))
        stock = outcome.left + outcome.sales - self.backlog * outcome.lost
        stock = stock[..., None]
        chance = (-rate).exp()
        left = torch.zeros_like(rate)
        for demand in range(min(int(stock.max()) + 1, _MOST_CUSTOMERS)):
            left += chance * (stock - demand).clamp(min=0)
            chance = chance * rate / (demand + 1)
        short = rate - stock + left
        sales = rate if self.backlog else rate - short
        costs = self.holding_cost * left + self.stockout_cost * short
        ordering = self.order_cost * (outcome.order[..., None] > 0)
        return (price - self.unit_cost) * sales - costs - ordering

    def scenario(self, series: int, periods: int) -> Scenario:
        """Its forecast is for the best steady price just under the rival's."""
        prices = torch.arange(1.0, self.max_price)
        rates = self.rate(prices, prices + 1, prices)
        best = ((prices - self.unit_cost) * rates).argmax()
        costs = (self.holding_cost, self.stockout_cost)
        plain = LostSalesMarket("poisson", float(rates[best]), *costs, self.lead_time)
        scenario = plain.scenario(series, periods)
        one = torch.ones(series, periods)
        price = prices[best] * one
        cost = self.unit_cost * one
        zero = torch.zeros(series)
        alone = ProductGroups.of(np.arange(series), np.zeros(series, int))
        pricing = RivalPricing(
            *(
                GuardRails(np.inf, 1),
                alone,
                zero,
                zero[:, None],
                one > 0,
                one,
                self.max_price * one,
            ),
            *(price.double(), one, price.double(), one),
            case=self,
        )
        terms = scenario.outlook.terms
        terms = replace(terms, order_cost=zero + self.order_cost, backlog=self.backlog)
        return replace(
            _RivalScenario(**vars(scenario)),
            outlook=replace(
                scenario.outlook, terms=terms, price=price, unit_cost=cost, pricing=pricing
            ),
            price=price,
            unit_cost=cost,
            customers=RivalCustomers(
                alone, zero, zero, zero[:, None], price.double(), one < 0, one[..., None], case=self
            ),
        )


@dataclass(frozen=True, kw_only=True)
class RivalPricing(PriceOutlook):
    case: CompetitorMarket

    def opening(self) -> PriceState:
        shelf = super().opening()
        return replace(shelf, memory=shelf.price[:, None].expand(-1, 2).float())

    def offer(self, period: int, shelf: PriceState, facts: Tensor, available: Tensor) -> PriceMenu:
        mean, _, unit_cost = facts.unbind(1)
        price = torch.arange(1.0, self.case.max_price + 1, device=mean.device).expand(len(mean), -1)
        demand = self.case.rate(price, *shelf.memory[:, :, None].unbind(1))
        return _RivalOffer(
            price=price,
            move=log_ratio(price, shelf.price[:, None]),
            demand=demand,
            lasting=demand / mean[:, None],
            unit_cost=unit_cost,
            dispersion=torch.ones_like(mean),
            memory=4 * (shelf.memory / self.case.max_price - 0.7),
            related=self.related,
            cross=self.cross,
        )


class _RivalScenario(Scenario):
    def rewards(self, rollout: Trajectory) -> Tensor:
        """By each period's expected profit, which has the same mean and far less noise."""
        if rollout.states[0].shelf is None:
            return super().rewards(rollout)
        assert isinstance(self.customers, RivalCustomers)
        charged = rollout.outcome.price[..., None]
        return self.customers.case.expected_profit(rollout, charged).double().sum((1, 2))


class _RivalOffer(PriceMenu):
    def side_effects(self, margin: Tensor, *, jointly: bool) -> Tensor:
        return torch.zeros_like(self.demand)


@dataclass(frozen=True, kw_only=True)
class RivalCustomers(Customers):
    case: CompetitorMarket

    def draw(self, generator: np.random.Generator) -> Self:
        """A random rival's price, and then the times of a Poisson process of rate 1."""
        cells = self.promo.shape
        rival = generator.integers(1, self.case.max_price + 1, (*cells, 1))
        times = generator.standard_exponential((*cells, _MOST_CUSTOMERS), np.float32).cumsum(2)
        return replace(self, luck=torch.as_tensor(np.concatenate([rival, times], 2, dtype="f4")))

    def demand(
        self, period: int, replayed: Tensor, shelf: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        rate = self.case.rate(price.float(), *shelf.memory[:, :, None].unbind(1))
        return torch.searchsorted(self.luck[:, period, 1:].contiguous(), rate).to(replayed)

    def after(self, period: int, shelf: PriceState, price: Tensor, free: Tensor) -> PriceState:
        rival = torch.where(price > 1, price - 1, self.case.max_price)
        if self.case.rival == "random":
            rival = self.luck[:, period, 0]
        reference = 0.9 * shelf.memory[:, 1] + 0.1 * price
        return PriceState(price.double(), shelf.age, torch.stack([rival, reference], 1).float())
