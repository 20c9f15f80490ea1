"""Cold start: a new series, which has no sales to forecast from, takes its category's forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data.shardable import ShardableSales
from .forecasts import Forecasts

_RECENT_WEEKS = 13


@dataclass(frozen=True)
class ColdStart:
    """Tonight's forecasts for the new series among some."""

    row: np.ndarray
    """Per series: its row of `mean`; -1 unless it starts cold."""
    mean: np.ndarray
    """Groups of new series x horizons."""

    @staticmethod
    def of(
        history: ShardableSales, forecast_mean: Callable[[np.ndarray], np.ndarray]
    ) -> "ColdStart":
        """Give each new series the median forecast of the selling series of its category.

        Only those at its location count, if there are any. `forecast_mean` returns series x
        horizons, and is asked once, for the series that count.
        """
        row = np.full(history.series, -1, np.int32)
        cold_start, selling = _new_and_peers(history)
        if not cold_start.any():
            return ColdStart(row, np.zeros((0, 0), np.float32))
        category = history.catalog.group("category")
        place = category * history.series + history.catalog.group("location")
        # A group's key is a place, or else a category as a negative number.
        key = np.where(np.isin(place, place[selling]), place, ~category)
        keys, row[cold_start] = np.unique(key[cold_start], return_inverse=True)
        peers = np.flatnonzero(selling & (np.isin(place, keys) | np.isin(~category, keys)))
        mean = forecast_mean(peers)
        peers_of: dict[int, np.ndarray] = {}
        for codes in (place, ~category):
            peers_of |= pd.Series(peers).groupby(codes[peers]).indices
        return ColdStart(row, np.array([np.median(mean[peers_of[key]], axis=0) for key in keys]))

    def take(self, series: np.ndarray) -> "ColdStart":
        """Return the part for those series, numbered from 0."""
        row = self.row[series]
        is_cold = row >= 0
        kept, row[is_cold] = np.unique(row[is_cold], return_inverse=True)
        return ColdStart(row, self.mean[kept])

    def apply(self, tonight: Forecasts) -> Forecasts:
        """Return the forecasts of the same series, with those of the new ones replaced.

        The variance is that of a Poisson count whose rate has a standard deviation as large as its
        mean, since products differ that much.
        """
        is_cold = self.row >= 0
        mean = tonight.mean.copy()
        variance = tonight.variance.copy()
        if is_cold.any():
            median = self.mean[self.row[is_cold], None]
            mean[is_cold] = median
            variance[is_cold] = median * (1 + median)
        return replace(tonight, mean=mean, variance=variance, cold_start=is_cold)


def _new_and_peers(history: ShardableSales) -> tuple[np.ndarray, np.ndarray]:
    """Return, per series, whether it starts cold, and whether it may lend its forecast.

    It may if it has sold recently, is not discontinued, and shares its category with a new one.
    """
    products = history.catalog.products
    new = (products.new & (products.category != "")).to_numpy()
    selling = np.zeros(history.series, bool)
    if not new.any():
        return np.zeros(history.series, bool), selling
    category = history.catalog.group("category")
    may_lend = np.isin(category, category[new]) & ~products.discontinued.to_numpy()
    for shard in history.shards():
        series = shard[may_lend[shard]]
        if len(series):
            units = history.take(series).observations.units
            selling[series] = (units[:, -history.calendar.weeks(_RECENT_WEEKS) :] > 0).any(axis=1)
    return new & np.isin(category, category[selling]), selling
