"""A retailer's history as a demand process: its sales, what stock-outs hid, and other prices."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import BY_PERIOD, PerPeriod, PerSeries
from ...demand.censoring.lost_sales import LostSales
from ..channels import ONLINE
from ..outlook import Outlook
from ..pricing.elastic import ElasticPricing
from ..pricing.groups import ProductGroups
from ..pricing.menu import log_ratio
from ..pricing.outlook import PriceOutlook, PriceState
from ..sample_path import Customers, SamplePath
from ..scenario import DemandProcess, Scenario


@dataclass(frozen=True)
class CensoredSales:
    """One channel's demand, series x periods: its sales, plus a draw of its lost sales."""

    sales: np.ndarray
    lost_sales: LostSales


@dataclass(frozen=True, kw_only=True)
class ElasticResponse:
    """The constant elasticities by which the simulated customers answer a price."""

    groups: ProductGroups
    elasticity: PerSeries
    standard_error: PerSeries
    cross_elasticity: PerSeries
    """Series x slots."""
    recorded_price: PerPeriod
    """What the retailer charged, in double precision."""
    promoted: PerPeriod
    """Whether that price stands, while the regular one waits."""


@dataclass(frozen=True, kw_only=True)
class ReplayedHistory(DemandProcess):
    """Prices, costs and sales as they were: series x periods."""

    channels: Annotated[tuple[CensoredSales, ...], BY_PERIOD]
    price: PerPeriod
    unit_cost: PerPeriod
    response: ElasticResponse | None = None
    """None where the retailer's prices stand."""

    def sample(self, outlook: Outlook, generator: np.random.Generator) -> SamplePath:
        drawn = [channel.sales + channel.lost_sales.draw(generator) for channel in self.channels]
        demand = torch.as_tensor(np.stack(drawn, axis=2)).to(self.price)
        path = SamplePath.with_drawn_supply(
            outlook, generator, demand=demand, price=self.price, unit_cost=self.unit_cost
        )
        if self.response is None:
            return path
        noise = torch.as_tensor(generator.uniform(0.001, 0.999, self.price.shape)).float()
        return replace(path, customers=ElasticCustomers(self.response, noise))

    def at_own_prices(self) -> Self:
        return replace(self, response=None)

    @property
    def sales(self) -> np.ndarray:
        """Series x periods, in all channels."""
        return np.sum([channel.sales for channel in self.channels], axis=0)

    @property
    def is_random(self) -> bool:
        has_lost_sales = any(channel.lost_sales.mean.any() for channel in self.channels)
        return has_lost_sales or self.response is not None

    @property
    def couplings(self) -> list[np.ndarray]:
        return [] if self.response is None else [self.response.groups.codes]


@dataclass(frozen=True)
class ElasticCustomers(Customers):
    """History's demand, moved by the price response. At history's prices it is history's."""

    response: ElasticResponse
    noise: PerPeriod
    """Uniform. It rounds a change of demand to whole units by chance, which keeps its mean."""
    stress: float = 0.0
    """Standard errors by which each elasticity is worse: steeper for a rise, flatter for a cut."""

    def charged(self, period: int, price: Tensor, free: Tensor) -> Tensor:
        applies = free & ~self.promoted(period)
        return torch.where(applies[:, None], price, self.response.recorded_price[:, period, None])

    def demand(
        self, period: int, baseline: Tensor, state: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        response = self.response
        recorded = response.recorded_price[:, period]
        log_change = log_ratio(price, recorded[:, None])
        stress = self.stress * response.standard_error[:, None] * log_change.sign()
        own = (response.elasticity[:, None] - stress).clamp(max=0) * log_change
        cross = response.groups.cross_effect(response.cross_elasticity, log_ratio(paid, recorded))
        total = baseline.sum(1, keepdim=True)
        change = total * (own + cross[:, None]).expm1()
        demand = (total + (change + self.noise[:, period, None]).floor()).clamp(min=0)
        return _by_channel(demand, baseline)

    def next_state(self, period: int, state: PriceState, price: Tensor, free: Tensor) -> PriceState:
        price = torch.where(free & self.promoted(period), state.price, price)
        age = torch.where(price == state.price, state.age, 0) + 1
        return replace(state, price=price, age=age)

    def promoted(self, period: int) -> Tensor:
        return self.response.promoted[:, period]

    def stressed(self, standard_errors: float) -> Self:
        return replace(self, stress=standard_errors)


STORED_AS: dict[type, type] = {DemandProcess: ReplayedHistory, PriceOutlook: ElasticPricing}
"""What a stored scenario's abstract fields hold. Only a history's scenario is ever stored."""


def without_cross_effects(scenario: Scenario) -> Scenario:
    """The scenario with each series on its own: related products keep the retailer's prices."""
    pricing = scenario.outlook.pricing
    history = scenario.process
    if pricing is None or not isinstance(history, ReplayedHistory) or history.response is None:
        return scenario
    pricing = replace(pricing, groups=pricing.groups.apart())
    response = replace(history.response, groups=history.response.groups.apart())
    return replace(
        scenario,
        outlook=replace(scenario.outlook, pricing=pricing),
        process=replace(history, response=response),
    )


def _by_channel(demand: Tensor, baseline: Tensor) -> Tensor:
    """Split series x options of `demand` among the channels, which all answer a price alike."""
    if baseline.shape[1] == 1:
        return demand[:, :, None]
    total = baseline.sum(1, keepdim=True)
    online = baseline[:, ONLINE, None]
    change = (demand - total) * (online / total.clamp(min=1e-9))
    online = torch.minimum(online + change.round(), demand).clamp(min=0)
    return torch.stack([online, demand - online], 2)
