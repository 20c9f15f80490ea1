"""A stretch of history, ready to be replayed (Madeka et al., sections 4 and 5)."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from ..core.sharding import together
from ..demand.censoring.lost_sales import LostSales
from .markets.history import Customers
from .outlook import Outlook
from .rollout import Trajectory
from .step import SamplePath


@dataclass(frozen=True)
class Replayed:
    """One channel's demand."""

    sales: np.ndarray
    missed: LostSales


@dataclass(frozen=True)
class Scenario:
    """Series x periods. Demand is the sales plus a draw of what they missed."""

    ends: ClassVar[bool] = False
    """Whether nothing comes after its last period, so that the stock left then is worthless."""

    members: np.ndarray
    """Each series' position in the history."""
    outlook: Outlook
    sales: np.ndarray
    missed: LostSales
    price: Tensor
    unit_cost: Tensor
    on_hand: Tensor
    """The retailer's recorded stock before each period; NaN where unknown."""
    customers: Customers | None = None
    channels: tuple[Replayed, ...] = ()
    """Online and in store. Demand is then drawn for each."""

    @property
    def series(self) -> int:
        return self.sales.shape[0]

    @property
    def periods(self) -> int:
        return self.sales.shape[1]

    @property
    def is_random(self) -> bool:
        hidden = bool(self.missed.mean.any())
        return hidden or self.outlook.terms.is_unreliable or self.customers is not None

    @property
    def has_prices_to_set(self) -> bool:
        return self.outlook.pricing is not None and bool(self.outlook.pricing.free.any())

    @property
    def at_retailers_prices(self) -> "Scenario":
        return replace(self, outlook=replace(self.outlook, pricing=None), customers=None)

    @property
    def links(self) -> list[np.ndarray]:
        priced = (self.outlook.pricing, self.customers)
        return [each.related.group.cpu().numpy() for each in priced if each]

    def groups(self) -> list[np.ndarray]:
        """Series that must be simulated together, since their prices move each other's demand."""
        return together(self.series, self.links)

    def part(self, series: np.ndarray, first: int = 0, stop: int | None = None) -> "Scenario":
        """Those series, which may repeat, in the periods from `first` to before `stop`."""
        rows = torch.as_tensor(series)
        periods = slice(first, stop)
        start = torch.full_like(rows, first)
        length = len(range(self.periods)[periods])
        cells = series, periods
        return replace(
            self,
            members=self.members[series],
            outlook=self.outlook.take(rows, start, length),
            sales=self.sales[cells],
            missed=self.missed[cells],
            price=self.price[rows, periods],
            unit_cost=self.unit_cost[rows, periods],
            on_hand=self.on_hand[rows, periods],
            customers=self.customers and self.customers.take(rows, start, length),
            channels=tuple(Replayed(x.sales[cells], x.missed[cells]) for x in self.channels),
        )

    def rewards(self, rollout: Trajectory) -> Tensor:
        """Per series, in double precision: what policies are chosen by."""
        return rollout.total(salvage=0.0 if self.ends else 1.0).double()

    def judge(self, rollout: Trajectory) -> float:
        return float(self.rewards(rollout).sum())

    def draw(self, generator: np.random.Generator) -> SamplePath:
        """One way that it could have gone. Policies compared on one draw share their luck."""
        parts = self.channels or [Replayed(self.sales, self.missed)]
        drawn = [torch.as_tensor(x.sales + x.missed.draw(generator)).to(self.price) for x in parts]
        demand, online = (drawn[0] + drawn[1], drawn[0]) if self.channels else (drawn[0], None)
        reached = self.outlook.terms.lead_time.cumsum(1)
        luck = torch.as_tensor(generator.uniform(1e-6, 1 - 1e-6, self.sales.shape)).to(reached)
        lead_time = torch.searchsorted(reached, luck * reached[:, -1:])
        if (head_start := self.outlook.terms.head_start) is not None:
            lead_time = (lead_time - head_start[:, None]).clamp(min=0)
        fill = self.outlook.terms.fill
        outcome = torch.as_tensor(generator.integers(fill.shape[1], size=self.sales.shape))
        fill = fill.gather(1, outcome)
        customers = self.customers and self.customers.draw(generator)
        columns = (demand, self.price, self.unit_cost, lead_time, fill)
        return SamplePath(*columns, customers=customers, online=online)
