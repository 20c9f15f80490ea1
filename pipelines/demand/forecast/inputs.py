"""What features are made from. It takes the whole catalog to work out, and can then be cut."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.calendar import Calendar
from ...core.sharding import take
from ...core.trailing import decayed_mean, group_totals
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import Effects, PriceResponse
from .plans import Reach
from .regular_prices import RegularPrices


@dataclass(frozen=True)
class Pace:
    """How much each group of series sold in each period, over its usual."""

    index: np.ndarray
    """Groups x periods."""
    group: np.ndarray
    """Per series."""

    @staticmethod
    def of(sold: np.ndarray, usual: np.ndarray, group: np.ndarray) -> "Pace":
        """From each group's totals of what `weigh_sales` gives."""
        return Pace(np.where(usual > 0, (sold + 1) / (usual + 1), np.nan), group)

    def take(self, series: np.ndarray) -> "Pace":
        groups, group = np.unique(self.group[series], return_inverse=True)
        return Pace(self.index[groups], group)


def weigh_sales(calendar: Calendar, demand: np.ndarray) -> np.ndarray:
    """2 x series x periods: what sold, and what usually does. Fast movers are damped."""
    slow = decayed_mean(demand, calendar.weeks(26))[:, 1:] + 0.1
    trust = np.where(np.isnan(demand), 0.0, 1 / np.sqrt(slow + 1))
    return np.nan_to_num(np.stack([trust * demand, trust * slow]), copy=False)


@dataclass(frozen=True)
class FeatureInputs:
    history: SalesHistory
    demand: PointInTimeDemand
    """Of all channels together."""
    effects: Effects | None
    paces: dict[str, Pace]

    @staticmethod
    def of(
        history: SalesHistory, demand: PointInTimeDemand, response: PriceResponse | None = None
    ) -> "FeatureInputs":
        total = replace(demand, channels=())
        bare = FeatureInputs(
            history, total, response.over(history.catalog) if response else None, {}
        )
        groups = {"catalog": np.zeros(history.series, int)}
        groups |= {name: history.catalog.group(name) for name in ("category", "sku", "location")}
        totals = {name: np.zeros((2, x.max() + 1, history.periods)) for name, x in groups.items()}
        for rows in bare.shards():
            _, neutral_demand = bare.take(rows).neutral()
            weighed = weigh_sales(history.calendar, neutral_demand)
            for name, group in groups.items():
                codes, own = np.unique(group[rows], return_inverse=True)
                totals[name][:, codes] += [group_totals(each, own) for each in weighed]
        paces = {name: Pace.of(sold, usual, groups[name]) for name, (sold, usual) in totals.items()}
        return replace(bare, paces=paces)

    def shards(self) -> list[np.ndarray]:
        return self.history.shards(*[self.effects.group] if self.effects else [])

    def with_related(self, series: np.ndarray) -> np.ndarray:
        """In rising order: those series, and all whose prices move their demand."""
        if self.effects is None:
            return np.unique(series)
        return np.flatnonzero(np.isin(self.effects.group, self.effects.group[series]))

    def take(self, series: np.ndarray) -> "FeatureInputs":
        """Related series must be taken together."""
        return FeatureInputs(
            self.history.take(series),
            take(self.demand, series),
            self.effects and self.effects.take(series),
            {name: pace.take(series) for name, pace in self.paces.items()},
        )

    def neutral(self) -> tuple[SalesHistory, np.ndarray]:
        """The history and its demand, with spikes capped and without the regular prices' effect."""
        beyond_cap = self.beyond_cap
        capped = (
            self.demand if beyond_cap is None else PointInTimeDemand(self.demand.units / beyond_cap)
        )
        if self.effects is None:
            return self.history, capped.units
        regular = RegularPrices(self.history, capped, 0, Reach.of(self.history.observations))
        return regular.neutral(self.effects, capped)

    @property
    def beyond_cap(self) -> np.ndarray | None:
        """Series x periods: demand over its cap at a spike, and 1 elsewhere."""
        if self.history.observations.spike_cap is None:
            return None
        return np.fmax(self.demand.units / self.history.observations.spike_cap, 1.0)

    def lift(self, horizons: int, reach: Reach) -> np.ndarray | None:
        """Series x origins x horizons: the factor that puts the regular prices' effect back."""
        if self.effects is None:
            return None
        regular = RegularPrices(self.history, self.demand, horizons, reach)
        return np.stack([regular.lift(self.effects, x).astype("f4") for x in range(horizons)], 2)
