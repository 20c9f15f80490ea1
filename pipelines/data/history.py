"""Everything that a retailer's files say at the moment of deciding."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.sharding import Sharded, take
from .catalog import Catalog
from .inventory import Inventory
from .observations import Observations
from .provenance import Provenance
from .sales_history import SalesHistory
from .shardable import ShardableHistory


@dataclass(frozen=True)
class History(ShardableHistory):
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
    def outline(self) -> Observations:
        return self.observations.outline

    @property
    def stock(self) -> np.ndarray:
        return self.inventory.stock

    def observed(self) -> Sharded[Observations]:
        return Sharded.of(self.observations, self.series)

    def inventories(self) -> Sharded[Inventory]:
        return Sharded.of(self.inventory, self.series)

    def until(self, period: int) -> "History":
        return replace(
            self,
            observations=self.observations.until(period),
            inventory=self.inventory.until(period, self.observations),
        )

    def take(self, series: np.ndarray) -> "History":
        return History(
            catalog=take(self.catalog, series),
            observations=take(self.observations, series),
            inventory=self.inventory.take(series),
            provenance=self.provenance.take(series),
        )
