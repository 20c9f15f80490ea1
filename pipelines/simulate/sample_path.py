"""One draw of all that happens outside the store. No policy sees any of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ..core.tensors import PerPeriod, series_contiguous
from .outlook import Outlook
from .pricing.outlook import PriceState


class Customers(ABC):
    """How a sample path's demand answers prices. All noise in it has been drawn already."""

    @abstractmethod
    def demand(
        self, period: int, baseline: Tensor, state: PriceState, price: Tensor, paid: Tensor
    ) -> Tensor:
        """Series x options x channels: the demand at each `price`, which is series x options.

        `baseline` is series x channels: the demand at the path's own price. Related products are
        taken to cost what is `paid` for them.
        """

    @abstractmethod
    def next_state(self, period: int, state: PriceState, price: Tensor, free: Tensor) -> PriceState:
        """The state after a period whose regular price was set to `price`, where it was `free`."""

    def charged(self, period: int, price: Tensor, free: Tensor) -> Tensor:
        """Series x options: what customers pay if the regular price is set to each `price`."""
        return price

    def promoted(self, period: int) -> Tensor | None:
        """Per series: whether a promotion's price replaces the regular one. None if never."""
        return None

    def stressed(self, standard_errors: float) -> Self:
        """The same customers, with each estimated elasticity that much worse for the retailer."""
        return self


@dataclass(frozen=True, kw_only=True)
class SamplePath:
    """Series x periods, or for one period just series."""

    demand: PerPeriod
    """In units, at `price`. It has a last axis of channels."""
    price: PerPeriod
    unit_cost: PerPeriod
    lead_time: PerPeriod
    """Of an order placed in this period. With a fraction, it comes that far into a period."""
    fill: PerPeriod
    """The share of that order that is delivered."""
    customers: Customers | None = None
    """None where the demand at other prices is unknown."""

    @staticmethod
    def with_drawn_supply(
        outlook: Outlook,
        generator: np.random.Generator,
        *,
        demand: Tensor,
        price: Tensor,
        unit_cost: Tensor,
    ) -> "SamplePath":
        """Complete a path with lead times and short deliveries, drawn from the outlook's terms."""
        terms = outlook.terms
        shape = (outlook.series, outlook.periods)
        cdf = terms.lead_time_pmf.cumsum(1)
        uniform = torch.as_tensor(generator.uniform(1e-6, 1 - 1e-6, shape)).to(cdf)
        lead_time = torch.searchsorted(cdf, uniform * cdf[:, -1:])
        if terms.head_start is not None:
            lead_time = (lead_time - terms.head_start[:, None]).clamp(min=0)
        outcome = torch.as_tensor(generator.integers(terms.fill_outcomes.shape[1], size=shape))
        fill = terms.fill_outcomes.gather(1, outcome)
        return SamplePath(
            demand=demand, price=price, unit_cost=unit_cost, lead_time=lead_time, fill=fill
        )

    def by_period(self) -> list["SamplePath"]:
        """One path for each period, without an axis of periods and without `customers`."""
        columns = (self.demand, self.price, self.unit_cost, self.lead_time, self.fill)
        periods = zip(*(series_contiguous(column).unbind(1) for column in columns), strict=True)
        return [
            SamplePath(demand=demand, price=price, unit_cost=cost, lead_time=lead_time, fill=fill)
            for demand, price, cost, lead_time, fill in periods
        ]

    def at_prices(
        self, customers: Customers, period: int, state: PriceState, price: Tensor, paid: Tensor
    ) -> "SamplePath":
        """One period at each `price` of series x options. Its demand and price get a first axis of
        options. Related products are taken to cost what is `paid` for them."""
        demand = customers.demand(period, self.demand, state, price, paid)
        return replace(self, demand=demand.transpose(0, 1), price=price.to(self.price).T)
