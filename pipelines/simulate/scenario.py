"""A stretch of history, ready to be replayed (Madeka et al., sections 4 and 5)."""

from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from ..uncensor.missed import Missed
from .outlook import Outlook, window
from .step import Market


@dataclass(frozen=True)
class Scenario:
    """Series x periods. Demand is the sales plus a draw of what they missed."""

    members: np.ndarray
    """Each series' position in the history."""
    outlook: Outlook
    sales: np.ndarray
    missed: Missed
    price: Tensor
    unit_cost: Tensor
    on_hand: Tensor
    """The retailer's recorded stock before each period; NaN where unknown."""

    @property
    def series(self) -> int:
        return self.sales.shape[0]

    @property
    def periods(self) -> int:
        return self.sales.shape[1]

    @property
    def is_random(self) -> bool:
        return bool(self.missed.mean.any()) or self.outlook.terms.is_unreliable

    def part(self, series: np.ndarray, first: int = 0, stop: int | None = None) -> "Scenario":
        """Those series, which may repeat, in the periods from `first` to before `stop`."""
        rows, periods = torch.as_tensor(series), slice(first, stop)
        length = len(range(self.periods)[periods])
        return Scenario(
            self.members[series],
            self.outlook.take(rows, torch.full_like(rows, first), length),
            self.sales[series, periods],
            self.missed[series, periods],
            self.price[rows, periods],
            self.unit_cost[rows, periods],
            self.on_hand[rows, periods],
        )

    def draw(self, generator: np.random.Generator) -> Market:
        """One way that it could have gone. Policies compared on one draw share their luck."""
        demand = torch.as_tensor(self.sales + self.missed.draw(generator)).to(self.price)
        reached = self.outlook.terms.lead_time.cumsum(1)
        luck = torch.as_tensor(generator.uniform(1e-6, 1 - 1e-6, self.sales.shape)).to(reached)
        lead_time = torch.searchsorted(reached, luck * reached[:, -1:])
        fill = self.outlook.terms.fill
        outcome = torch.as_tensor(generator.integers(fill.shape[1], size=self.sales.shape))
        return Market(demand, self.price, self.unit_cost, lead_time, fill.gather(1, outcome))


def market_window(market: Market, series: Tensor, start: Tensor, length: int) -> Market:
    return Market(*(window(getattr(market, f.name), series, start, length) for f in fields(market)))
