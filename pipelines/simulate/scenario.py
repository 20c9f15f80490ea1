"""A stretch of periods that is ready to be simulated (Madeka et al., sections 4 and 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Protocol, cast

import numpy as np
import torch
from torch import Tensor

from ..core.sharding import together
from ..core.tensors import BY_SERIES, PerPeriod, Window
from .constraints.registry import CONSTRAINTS
from .decision import Constraint, SeriesKeys, couplings
from .outlook import Outlook
from .rollout import Trajectory
from .sample_path import SamplePath
from .state import State


class DemandProcess(Protocol):
    """How a market's demand arises: a retailer's history, or a paper's model.

    It is a frozen dataclass that a `Window` can cut. `markets/` has one module for each.
    """

    terminates: ClassVar[bool] = False
    """Whether nothing comes after the last period, so that the stock left then is worthless."""

    def sample(self, outlook: Outlook, generator: np.random.Generator) -> SamplePath:
        """Draw one path for the outlook's series and periods."""

    def at_own_prices(self) -> "DemandProcess":
        """The process that is left when no policy may change a price."""
        return self

    def profit(self, trajectory: Trajectory) -> Tensor:
        """Series x periods: the trajectory's profit, or an unbiased estimate with less noise."""
        return trajectory.outcome.profit

    @property
    def is_random(self) -> bool:
        """Whether two draws of demand can differ."""
        return True

    @property
    def couplings(self) -> list[np.ndarray]:
        """Codes per series. Those that share one move each other's demand."""
        return []


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """What a policy may know, and the demand process that it is tried against."""

    members: Annotated[np.ndarray, BY_SERIES]
    """Each series' position in the catalog."""
    outlook: Outlook
    process: DemandProcess
    on_hand: PerPeriod | None = None
    """The recorded stock before each period; NaN, or None for all, where it is unknown."""

    @property
    def series(self) -> int:
        return self.outlook.series

    @property
    def periods(self) -> int:
        return self.outlook.periods

    @property
    def size(self) -> int:
        """Series-periods."""
        return self.series * self.periods

    @property
    def sales(self) -> np.ndarray:
        """Series x periods: recorded sales, for a user's policy. Only a history has them."""
        return cast(Any, self.process).sales

    @property
    def is_random(self) -> bool:
        """Whether two draws can differ."""
        return self.process.is_random or self.outlook.terms.is_unreliable

    @property
    def has_prices_to_set(self) -> bool:
        return self.outlook.pricing is not None and bool(self.outlook.pricing.free.any())

    @property
    def at_retailers_prices(self) -> "Scenario":
        """The same scenario with no prices to set."""
        outlook = replace(self.outlook, pricing=None)
        return replace(self, outlook=outlook, process=self.process.at_own_prices())

    def couplings(self, constraints: Sequence[Constraint] = CONSTRAINTS) -> list[np.ndarray]:
        """Codes per series. Those that share one are tied by a constraint, or by their demand."""
        pricing = self.outlook.pricing
        keys = SeriesKeys(self.series, pricing.groups.codes if pricing else None)
        return [*couplings(constraints, keys), *self.process.couplings]

    def groups(self, constraints: Sequence[Constraint] = CONSTRAINTS) -> list[np.ndarray]:
        """The sets of series that must be simulated together."""
        return together(self.series, self.couplings(constraints))

    def part(self, series: np.ndarray, first: int = 0, stop: int | None = None) -> "Scenario":
        """Those series, which may repeat, in the periods from `first` to before `stop`."""
        return Window.of(series, range(self.periods)[first:stop]).select(self)

    def narrowed(self, series: np.ndarray) -> "Scenario":
        """With only the lead times and horizons that those series need. Take their `part` next."""
        outlook = self.outlook
        terms = outlook.terms
        pmf = terms.lead_time_pmf[:, : int(terms.longest_lead_time[series].max()) + 1]
        horizons = pmf.shape[1] - 1 + int(terms.review_period[series].max())
        outlook = replace(
            outlook,
            terms=replace(terms, lead_time_pmf=pmf),
            mean=outlook.mean[:, :, :horizons],
            variance=outlook.variance[:, :, :horizons],
        )
        return replace(self, outlook=outlook)

    def repeated(self, copies: int) -> "Scenario":
        """All series, so many times one after another. One draw of it holds as many of this."""
        return self.part(np.tile(np.arange(self.series), copies))

    def draw(self, generator: np.random.Generator) -> SamplePath:
        """One sample path. Policies that are compared on it have common random numbers."""
        return self.process.sample(self.outlook, generator)

    def empty_state(self) -> State:
        """No stock, and nothing on order."""
        return State.holding(torch.zeros_like(self.outlook.price[:, 0]), self.outlook.terms)

    def recorded_state(self) -> State:
        """The recorded stock on hand. Where that is unknown, the lead time's forecast demand."""
        outlook = self.outlook
        lead_time = outlook.terms.median_lead_time
        demand = outlook.demand_between(torch.zeros_like(lead_time), lead_time)[0][:, 0, 0]
        on_hand = torch.minimum(demand.round(), outlook.terms.max_stock) * outlook.may_order[:, 0]
        if self.on_hand is not None:
            recorded = self.on_hand[:, 0]
            on_hand = torch.where(recorded.isnan(), on_hand, recorded)
        return State.holding(on_hand, outlook.terms)

    def profit(self, trajectory: Trajectory) -> Tensor:
        """Series x periods, in double precision: the `returns`, with any write-off in the last."""
        profit = self.process.profit(trajectory).to(torch.float64, copy=True)
        if self.process.terminates:
            profit[:, -1] -= trajectory.states[-1].cost
        return profit

    def returns(self, trajectory: Trajectory) -> Tensor:
        """Per series, in double precision: the total profit that policies are chosen by."""
        return self.profit(trajectory).sum(1)
