"""The catalog with its observations: all that demand is estimated and forecast from."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.sharding import cut, take
from .catalog import KEY, Catalog
from .observations import Observations


@dataclass(frozen=True)
class SalesHistory:
    """What each series is and how it sold. Row n of both parts is the same series."""

    catalog: Catalog
    observations: Observations

    @property
    def series(self) -> int:
        return self.observations.series

    @property
    def periods(self) -> int:
        return self.observations.periods

    @property
    def calendar(self) -> Calendar:
        return self.observations.calendar

    @property
    def as_of(self) -> date:
        """The first day of the period to decide for."""
        return self.observations.as_of

    def until(self, period: int) -> "SalesHistory":
        """Return what was on record when `period` began, without plans."""
        return replace(self, observations=self.observations.until(period))

    def take(self, series: np.ndarray) -> "SalesHistory":
        """Return the history of those series, numbered from 0 in the order given."""
        return take(self, series)

    def by_channel(self) -> list["SalesHistory"]:
        """Return each channel's history, as if it were the only channel."""
        return [replace(self, observations=channel) for channel in self.observations.by_channel()]

    def shards(self, *related: np.ndarray) -> list[np.ndarray]:
        """Return each shard's series. Those that share one of the `related` codes stay together."""
        return cut(self.catalog.group("category"), self.calendar.period, *related)

    def table(self, cells: np.ndarray, first: int = 0, **columns: np.ndarray) -> pd.DataFrame:
        """Return a long table of the chosen cells. Column 0 of each array is period `first`."""
        series, period = np.nonzero(cells)
        keys = self.catalog.products[KEY].iloc[series].reset_index(drop=True)
        values = {name: array[series, period] for name, array in columns.items()}
        return keys.assign(date=self.calendar.dates(first + period), **values)

    def tidy(self) -> pd.DataFrame:
        """Return the observations with a row per series and period since its launch."""
        return self.table(self.observations.listed, 0, **self.observations.fields)
