"""The catalog with its observations: all that demand is estimated and forecast from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.sharding import Sharded, take
from .catalog import KEY, Catalog
from .observations import Observations
from .shardable import ShardableSales


@dataclass(frozen=True)
class SalesHistory(ShardableSales):
    """What each series is and how it sold. Row n of both parts is the same series."""

    catalog: Catalog
    observations: Observations

    @property
    def outline(self) -> Observations:
        return self.observations.outline

    def observed(self) -> Sharded[Observations]:
        return Sharded.of(self.observations, self.series)

    def until(self, period: int) -> "SalesHistory":
        return replace(self, observations=self.observations.until(period))

    def take(self, series: np.ndarray) -> "SalesHistory":
        return take(self, series)

    def by_channel(self) -> list["SalesHistory"]:
        """Return each channel's history, as if it were the only channel."""
        return [replace(self, observations=channel) for channel in self.observations.by_channel()]

    def table(self, cells: np.ndarray, first: int = 0, **columns: np.ndarray) -> pd.DataFrame:
        """Return a long table of the chosen cells. Column 0 of each array is period `first`."""
        series, period = np.nonzero(cells)
        keys = self.catalog.products[KEY].iloc[series].reset_index(drop=True)
        values = {name: array[series, period] for name, array in columns.items()}
        return keys.assign(date=self.calendar.dates(first + period), **values)

    def tidy(self) -> pd.DataFrame:
        """Return the observations with a row per series and period since its launch."""
        return self.table(self.observations.listed, 0, **self.observations.fields)
