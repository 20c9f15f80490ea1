"""What features are made from. It takes the whole catalog to work out, and can then be cut."""

from dataclasses import dataclass

import numpy as np

from ..ingest.history import History
from ..trailing import decayed_mean, group_totals
from .regular import RegularPrices
from .response.model import Response


@dataclass(frozen=True)
class Pace:
    """How much each group of series sold in each period, over its usual."""

    index: np.ndarray
    """Groups x periods."""
    group: np.ndarray
    """Per series."""

    def take(self, series: np.ndarray) -> "Pace":
        groups, group = np.unique(self.group[series], return_inverse=True)
        return Pace(self.index[groups], group)


@dataclass(frozen=True)
class Basis:
    history: History
    demand: np.ndarray
    """Corrected, series x periods; NaN where a period gave no evidence."""
    seen: np.ndarray
    """The same, without the regular prices' effect if there is a price response."""
    lift: np.ndarray | None
    """Series x origins x horizons: the factor that puts that effect back."""
    paces: dict[str, Pace]

    @staticmethod
    def of(
        history: History,
        demand: np.ndarray,
        reaches: tuple[int, int],
        horizons: int,
        response: Response | None = None,
    ) -> "Basis":
        """`reaches` are the periods ahead for which prices and promotions are planned."""
        seen, lift = demand, None
        if response is not None:
            effects, regular = (
                response.over(history),
                RegularPrices(history, demand, horizons, *reaches),
            )
            history, seen = regular.neutral(effects, demand)
            lifts = [regular.lift(effects, horizon).astype("f4") for horizon in range(horizons)]
            lift = np.stack(lifts, axis=2)
        slow = decayed_mean(seen, history.calendar.weeks(26))[:, 1:] + 0.1
        trust = np.where(np.isnan(seen), 0.0, 1 / np.sqrt(slow + 1))
        sold, expected = trust * seen, trust * slow
        groups = {"own": np.arange(history.series), "catalog": np.zeros(history.series, int)}
        groups |= {name: history.group(name) for name in ("category", "sku", "location")}
        paces = {}
        for name, group in groups.items():
            total = group_totals(expected, group)
            index = np.where(total > 0, (group_totals(sold, group) + 1) / (total + 1), np.nan)
            paces[name] = Pace(index, group)
        return Basis(history, demand, seen, lift, paces)

    def take(self, series: np.ndarray) -> "Basis":
        demand = self.demand[series]
        return Basis(
            self.history.take(series),
            demand,
            demand if self.seen is self.demand else self.seen[series],
            None if self.lift is None else self.lift[series],
            {name: pace.take(series) for name, pace in self.paces.items()},
        )
