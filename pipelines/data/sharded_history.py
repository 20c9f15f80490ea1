"""A history whose periods and purchase orders stay in shards, and are read when they are needed."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.sharding import Sharded, take
from ..workspace import store
from ..workspace.shards import load_shards, save_shard
from .catalog import Catalog
from .history import History
from .inventory import Inventory, past_orders
from .observations import Observations
from .packed_orders import PackedOrders
from .provenance import Origins, Provenance
from .sales_history import SalesHistory
from .shardable import ShardableHistory, ShardableSales


@dataclass(frozen=True, kw_only=True)
class ShardedSales(ShardableSales):
    """A catalog in memory, with its observations in shards."""

    catalog: Catalog
    blank: Observations
    """The `outline`."""
    shard_observations: Sharded[Observations]

    @property
    def outline(self) -> Observations:
        return self.blank

    def observed(self) -> Sharded[Observations]:
        return self.shard_observations

    def shards(self, *related: np.ndarray) -> list[np.ndarray]:
        return super().shards(*related) if related else list(self.shard_observations.rows)

    def until(self, period: int) -> "ShardedSales":
        truncated = self.shard_observations.map(lambda _, part: part.until(period))
        return replace(self, blank=self.blank.until(period), shard_observations=truncated)

    def take(self, series: np.ndarray) -> SalesHistory:
        observations = self.shard_observations.take(series) if len(series) else self.blank
        return SalesHistory(take(self.catalog, series), observations)


@dataclass(frozen=True, kw_only=True)
class ShardedHistory(ShardableHistory):
    """A row per series in memory, and all else in shards."""

    catalog: Catalog
    blank: Observations
    """The `outline`."""
    on_hand: np.ndarray
    """The `stock`."""
    provenance: Provenance
    shard_observations: Sharded[Observations]
    shard_inventory: Sharded[Inventory]
    shard_origins: Sharded[Origins] | None

    @property
    def outline(self) -> Observations:
        return self.blank

    @property
    def stock(self) -> np.ndarray:
        return self.on_hand

    @property
    def sales(self) -> ShardedSales:
        return ShardedSales(
            catalog=self.catalog, blank=self.blank, shard_observations=self.shard_observations
        )

    def observed(self) -> Sharded[Observations]:
        return self.shard_observations

    def inventories(self) -> Sharded[Inventory]:
        return self.shard_inventory

    def shards(self, *related: np.ndarray) -> list[np.ndarray]:
        return self.sales.shards(*related)

    def until(self, period: int) -> "ShardedHistory":
        observations = self.shard_observations
        sales = self.sales.until(period)

        def inventory_then(number: int) -> Inventory:
            return self.shard_inventory.read(number).until(period, observations.read(number))

        stock = observations.map(lambda _, part: part.stock_before(period)).whole()
        return replace(
            self,
            blank=sales.blank,
            on_hand=stock,
            shard_observations=sales.shard_observations,
            shard_inventory=Sharded(observations.rows, inventory_then),
        )

    def take(self, series: np.ndarray) -> History:
        sales = self.sales.take(series)
        origins = None if self.shard_origins is None else self.shard_origins.take(series)
        return History(
            catalog=sales.catalog,
            observations=sales.observations,
            inventory=Inventory(self.on_hand[series], self._orders_of(series)),
            provenance=replace(self.provenance.take(series), origins=origins),
        )

    def _orders_of(self, series: np.ndarray) -> pd.DataFrame:
        """Return those series' purchase orders, in the order that they have in the catalog's."""
        tables = []
        for number, places, in_shard in self.shard_inventory.locate(series):
            inventory = self.shard_inventory.read(number)
            if np.array_equal(series, self.shard_inventory.rows[number]):
                return inventory.orders
            orders = inventory.take(in_shard).orders
            tables.append(orders.assign(series=places[orders.series.to_numpy(int)]))
        return pd.concat(tables).sort_index()


@dataclass(frozen=True, kw_only=True)
class Digests:
    """Hashes of what a stored history has in its shards, taken as those were written."""

    observations: str
    past_orders: str


@dataclass(frozen=True, kw_only=True)
class _Head:
    """The part of a stored history that is read whole."""

    catalog: Catalog
    outline: Observations
    stock: np.ndarray
    provenance: Provenance
    has_origins: bool
    digests: Digests


@dataclass(frozen=True, kw_only=True)
class _Shard:
    observations: Observations
    orders: PackedOrders
    origins: Origins | None


def save_in_shards(history: ShardableHistory, folder: Path) -> None:
    """Store a history so that `open_shards` can read any of its series alone."""
    observations = []
    orders = []
    unflagged = history.with_provenance(replace(history.provenance, findings=()))
    for rows in history.shards():
        shard = unflagged.take(rows)
        stored = _Shard(
            observations=shard.observations,
            orders=PackedOrders.of(shard.inventory.orders),
            origins=shard.provenance.origins,
        )
        save_shard(rows, stored, folder / "shards")
        observations.append(store.digest(shard.observations))
        orders.append(store.digest(past_orders(shard.inventory.orders, history.periods)))
    head = _Head(
        catalog=history.catalog,
        outline=history.outline,
        stock=history.stock,
        provenance=replace(history.provenance, origins=None),
        has_origins=stored.origins is not None,
        digests=Digests(observations=store.digest(observations), past_orders=store.digest(orders)),
    )
    store.save(head, folder)


def open_shards(folder: Path) -> ShardedHistory:
    """Open what `save_in_shards` has stored."""

    def inventory(rows: np.ndarray, orders: PackedOrders) -> Inventory:
        return Inventory(stock[rows], orders.table())

    head = store.load(_Head, folder)
    stock = head.stock
    shards = folder / "shards"
    observations = load_shards(Observations, shards, "observations")
    orders = load_shards(PackedOrders, shards, "orders", rows=observations.rows)
    origins = load_shards(Origins, shards, "origins", rows=observations.rows)
    return ShardedHistory(
        catalog=head.catalog,
        blank=head.outline,
        on_hand=stock,
        provenance=head.provenance,
        shard_observations=observations,
        shard_inventory=orders.map(inventory),
        shard_origins=origins if head.has_origins else None,
    )


def stored_digests(folder: Path) -> Digests:
    """Return the hashes that `save_in_shards` has stored."""
    return store.load(Digests, folder, "digests")
