"""Zipkin's (2008) lost-sales testbed: steady demand of known distribution, a fixed lead time."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import torch

from ...demand.censoring.lost_sales import LostSales
from ...supply.terms import Terms
from ..outlook import LOOKBACK, PAST_FEATURES, Outlook
from ..sample_path import SamplePath
from ..scenario import DemandProcess, Scenario

_POISSON_SHAPE = 1e9
"""A negative binomial of this shape is a Poisson, as one of shape 1 is a geometric."""


@dataclass(frozen=True)
class LostSalesMarket(DemandProcess):
    """Units have no price and no cost, so the reward is minus the holding and stock-out costs."""

    demand: Literal["poisson", "geometric"]
    """The geometric starts at 0."""
    mean: float
    holding_cost: float
    stockout_cost: float
    lead_time: int

    def scenario(self, series: int, periods: int) -> Scenario:
        """So many independent copies of the store."""
        terms = replace(
            fixed_lead_time(series, self.lead_time),
            holding_cost=torch.full((series,), float(self.holding_cost)),
            stockout_cost=torch.full((series,), float(self.stockout_cost)),
        )
        outlook = steady_outlook(terms, periods, horizons=self.lead_time + 1, mean=self.mean)
        outlook = replace(outlook, variance=outlook.mean + outlook.mean**2 / self._shape)
        return Scenario(members=np.arange(series), outlook=outlook, process=self)

    def sample(self, outlook: Outlook, generator: np.random.Generator) -> SamplePath:
        cells = np.ones((outlook.series, outlook.periods))
        distribution = LostSales(self.mean * cells, self._shape * cells, np.zeros_like(cells))
        demand = torch.as_tensor(distribution.draw(generator)).to(outlook.price)
        return SamplePath.with_drawn_supply(
            outlook,
            generator,
            demand=demand[:, :, None],
            price=outlook.price,
            unit_cost=outlook.unit_cost,
        )

    @property
    def _shape(self) -> float:
        return 1.0 if self.demand == "geometric" else _POISSON_SHAPE


def fixed_lead_time(series: int, lead_time: int, channels: int = 1) -> Terms:
    """Unconstrained terms, with a supplier who always takes that long."""
    return Terms.unconstrained(torch.eye(lead_time + 1)[-1].expand(series, -1), channels)


def steady_outlook(
    terms: Terms,
    periods: int,
    *,
    horizons: int,
    mean: float,
    price: float = 0.0,
    unit_cost: float = 0.0,
) -> Outlook:
    """The outlook of a market that never changes, with a Poisson's variance and no past."""
    series = len(terms.holding_cost)
    forecast = torch.full((series, periods, horizons), float(mean))
    return Outlook(
        terms=terms,
        past=torch.zeros(series, LOOKBACK + periods, PAST_FEATURES),
        mean=forecast,
        variance=forecast,
        correlation=0.0,
        price=torch.full((series, periods), float(price)),
        unit_cost=torch.full((series, periods), float(unit_cost)),
        may_order=torch.ones(series, periods, dtype=torch.bool),
    )
