"""Zipkin's (2008) lost-sales testbed: steady demand of known distribution, a fixed lead time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch

from ...demand.censoring.lost_sales import LostSales
from ..outlook import CHANNELS, MEMORY, Outlook, Terms
from ..scenario import Scenario


@dataclass(frozen=True)
class LostSalesMarket:
    demand: Literal["poisson", "geometric"]
    """The geometric starts at 0."""
    mean: float
    holding_cost: float
    stockout_cost: float
    lead_time: int

    def scenario(self, series: int, periods: int) -> Scenario:
        """No sales are on record, so every draw of the scenario is fresh demand."""
        shape = 1.0 if self.demand == "geometric" else 1e9
        one = torch.ones(series)
        cells = np.ones((series, periods))
        terms = Terms(
            holding_cost=self.holding_cost * one,
            stockout_cost=self.stockout_cost * one,
            order_cost=0 * one,
            review_period=one,
            pack_size=one,
            min_order=0 * one,
            max_stock=np.inf * one,
            lead_time=torch.eye(self.lead_time + 1)[-1].expand(series, -1),
            fill=one[:, None],
        )
        mean = torch.full((series, periods, self.lead_time + 1), float(self.mean))
        free = torch.zeros(series, periods)
        outlook = Outlook(
            terms=terms,
            past=torch.zeros(series, MEMORY + periods, CHANNELS),
            mean=mean,
            variance=mean + mean**2 / shape,
            correlation=0.0,
            price=free,
            unit_cost=free,
            may_order=free == 0,
        )
        missed = LostSales(self.mean * cells, shape * cells, 0 * cells)
        return Scenario(np.arange(series), outlook, 0 * cells, missed, free, free, free * np.nan)
