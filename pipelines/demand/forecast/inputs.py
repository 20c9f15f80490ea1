"""The inputs of the features of some series, with what those take from the rest of the catalog."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.calendar import Calendar
from ...core.trailing import decayed_mean, group_totals
from ...data.catalog import Catalog
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PriceEffects, PriceResponse
from .plans import PlanHorizon
from .regular_prices import RegularPrices

GROUPINGS = ("catalog", "category", "sku", "location")
"""The ways in which series are grouped for a `SalesIndex`."""


def group_codes(catalog: Catalog, grouping: str) -> np.ndarray:
    """Return a code per series, shared by those of one group under one of the `GROUPINGS`."""
    if grouping == "catalog":
        return np.zeros(catalog.series, np.int32)
    return catalog.group(grouping).astype(np.int32)


@dataclass(frozen=True)
class SalesIndex:
    """How much each group of series sold in each period, over what it usually sells."""

    values: np.ndarray
    """Groups x periods; NaN where none of a group's series was observed."""
    group: np.ndarray
    """Each series' row of `values`; -1 if its group has none."""

    @staticmethod
    def of(sold: np.ndarray, usual: np.ndarray, group: np.ndarray) -> "SalesIndex":
        """Build the index from each group's totals of what `weighted_sales` returns."""
        return SalesIndex(values=np.where(usual > 0, (sold + 1) / (usual + 1), np.nan), group=group)


def weighted_sales(calendar: Calendar, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return what sold and what usually sells, each series x periods and 0 where unobserved.

    Both are divided by about the square root of the usual, so that no fast mover rules its group.
    """
    usual = decayed_mean(demand, calendar.weeks(26))[:, 1:] + 0.1
    weight = np.where(np.isnan(demand), 0.0, 1 / np.sqrt(usual + 1))
    return np.nan_to_num(weight * demand, copy=False), np.nan_to_num(weight * usual, copy=False)


@dataclass(frozen=True)
class FeatureInputs:
    """All that the features of some series need, with what those take from the other series."""

    history: SalesHistory
    demand: PointInTimeDemand
    """The demand of all channels together."""
    effects: PriceEffects | None
    """The price response of each series, if the model has one."""
    shared_indices: dict[str, SalesIndex] = field(default_factory=dict)
    """By grouping: the index of those groups that have members beyond these series."""

    @staticmethod
    def of(
        history: SalesHistory, demand: PointInTimeDemand, response: PriceResponse | None = None
    ) -> "FeatureInputs":
        """Return the inputs of a whole catalog. Those of a part come from `CatalogInputs`."""
        effects = response.over(history.catalog) if response else None
        return FeatureInputs(history, replace(demand, channels=()), effects)

    def sales_indices(self, neutral_demand: np.ndarray) -> dict[str, SalesIndex]:
        """Return each series' "own" index, and that of its group under each of the `GROUPINGS`."""
        sold, usual = weighted_sales(self.history.calendar, neutral_demand)
        indices = {"own": SalesIndex.of(sold, usual, group=np.arange(len(sold)))}
        for grouping in GROUPINGS:
            group = group_codes(self.history.catalog, grouping)
            index = SalesIndex.of(group_totals(sold, group), group_totals(usual, group), group)
            if shared := self.shared_indices.get(grouping):
                is_shared = shared.group >= 0
                rows, first = np.unique(shared.group[is_shared], return_index=True)
                index.values[group[is_shared][first]] = shared.values[rows]
            indices[grouping] = index
        return indices

    def neutral(self) -> tuple[SalesHistory, np.ndarray]:
        """Return the history and its demand, with spikes capped and no effect of regular prices."""
        spike_ratio = self.spike_ratio
        capped = self.demand
        if spike_ratio is not None:
            capped = PointInTimeDemand(self.demand.units / spike_ratio)
        if self.effects is None:
            return self.history, capped.units
        plan_horizon = PlanHorizon.of(self.history.observations)
        regular = RegularPrices(self.history, capped, horizons=0, plan_horizon=plan_horizon)
        return regular.neutral(self.effects, capped)

    @property
    def spike_ratio(self) -> np.ndarray | None:
        """Series x periods: demand over its cap at a spike, and 1 elsewhere. None without caps."""
        if self.history.observations.spike_cap is None:
            return None
        return np.fmax(self.demand.units / self.history.observations.spike_cap, 1.0)

    def price_effect(self, horizons: int, plan_horizon: PlanHorizon) -> np.ndarray | None:
        """Return series x origins x horizons: the factor that puts regular prices' effect back."""
        if self.effects is None:
            return None
        regular = RegularPrices(self.history, self.demand, horizons, plan_horizon)
        factors = [
            regular.price_effect(self.effects, horizon).astype(np.float32)
            for horizon in range(horizons)
        ]
        return np.stack(factors, axis=2)
