"""Everything that a retailer's files say at the moment of deciding."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ..core.calendar import Calendar
from ..core.sharding import take
from .catalog import Catalog
from .inventory import Inventory
from .observations import Observations
from .provenance import Provenance
from .sales_history import SalesHistory


@dataclass(frozen=True)
class History:
    """The four parts that ingestion returns. All of them number the series alike.

    A function takes only the parts that it needs: demand models get `sales` and no more.
    """

    catalog: Catalog
    observations: Observations
    inventory: Inventory
    provenance: Provenance

    @property
    def sales(self) -> SalesHistory:
        return SalesHistory(self.catalog, self.observations)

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

    def until(self, period: int) -> "History":
        """Return what was on record when `period` began, without plans."""
        return replace(
            self,
            observations=self.observations.until(period),
            inventory=self.inventory.until(period, self.observations),
        )

    def take(self, series: np.ndarray) -> "History":
        """Return the history of those series, numbered from 0 in the order given."""
        return History(
            catalog=take(self.catalog, series),
            observations=take(self.observations, series),
            inventory=self.inventory.take(series),
            provenance=self.provenance.take(series),
        )
