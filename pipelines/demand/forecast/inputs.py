"""The inputs of the features. They are worked out for the whole catalog, and can then be cut."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.calendar import Calendar
from ...core.sharding import take
from ...core.trailing import decayed_mean, group_totals
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PriceEffects, PriceResponse
from .plans import PlanHorizon
from .regular_prices import RegularPrices


@dataclass(frozen=True)
class SalesIndex:
    """How much each group of series sold in each period, over what it usually sells."""

    values: np.ndarray
    """Groups x periods; NaN where none of a group's series was observed."""
    group: np.ndarray
    """Each series' row of `values`."""

    @staticmethod
    def of(sold: np.ndarray, usual: np.ndarray, group: np.ndarray) -> "SalesIndex":
        """Build the index from each group's totals of what `weighted_sales` returns."""
        return SalesIndex(values=np.where(usual > 0, (sold + 1) / (usual + 1), np.nan), group=group)

    def take(self, series: np.ndarray) -> "SalesIndex":
        """Keep only the groups of those series. Their values still count every member."""
        kept, group = np.unique(self.group[series], return_inverse=True)
        return SalesIndex(values=self.values[kept], group=group)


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
    sales_indices: dict[str, SalesIndex]
    """The index of the whole catalog, and those by category, SKU and location."""

    @staticmethod
    def of(
        history: SalesHistory, demand: PointInTimeDemand, response: PriceResponse | None = None
    ) -> "FeatureInputs":
        """Work out the inputs of a whole catalog."""
        inputs = FeatureInputs(
            history=history,
            demand=replace(demand, channels=()),
            effects=response.over(history.catalog) if response else None,
            sales_indices={},
        )
        return replace(inputs, sales_indices=_sales_indices(inputs))

    def shards(self) -> list[np.ndarray]:
        """Return each shard's series. Related series share a shard."""
        if self.effects is None:
            return self.history.shards()
        return self.history.shards(self.effects.group)

    def with_related(self, series: np.ndarray) -> np.ndarray:
        """Return those series and all whose prices move their demand, in rising order."""
        if self.effects is None:
            return np.unique(series)
        return np.flatnonzero(np.isin(self.effects.group, self.effects.group[series]))

    def take(self, series: np.ndarray) -> "FeatureInputs":
        """Return the inputs of only those series. Related series must be taken together."""
        return FeatureInputs(
            history=self.history.take(series),
            demand=take(self.demand, series),
            effects=None if self.effects is None else self.effects.take(series),
            sales_indices={name: index.take(series) for name, index in self.sales_indices.items()},
        )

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


def _sales_indices(inputs: FeatureInputs) -> dict[str, SalesIndex]:
    """Sum the groups' neutral demand a shard at a time, which bounds the memory."""
    history = inputs.history
    groups = {"catalog": np.zeros(history.series, int)}
    groups |= {name: history.catalog.group(name) for name in ("category", "sku", "location")}
    sold = {name: np.zeros((group.max() + 1, history.periods)) for name, group in groups.items()}
    usual = {name: np.zeros_like(totals) for name, totals in sold.items()}
    for series in inputs.shards():
        _, neutral_demand = inputs.take(series).neutral()
        shard_sold, shard_usual = weighted_sales(history.calendar, neutral_demand)
        for name, group in groups.items():
            present, shard_group = np.unique(group[series], return_inverse=True)
            sold[name][present] += group_totals(shard_sold, shard_group)
            usual[name][present] += group_totals(shard_usual, shard_group)
    return {name: SalesIndex.of(sold[name], usual[name], group) for name, group in groups.items()}
