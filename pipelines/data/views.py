"""The parts of a stored history that the stages may see.

A stage is reused when its view has the same digest as before. It is given that view and no more,
so nothing that the digest leaves out can have a part in its result.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..workspace import store
from .catalog import KEY, Catalog
from .inventory import Inventory, past_orders
from .provenance import Provenance
from .sharded_history import ShardedHistory, ShardedSales, open_shards, stored_digests


@dataclass(frozen=True)
class SalesView:
    """What demand is learnt from. It leaves out the inventory, the provenance, and the catalog's
    costs, rules and suppliers."""

    folder: Path = field(compare=False)
    """Where the whole history is stored."""
    digest: str

    @staticmethod
    def of(folder: Path) -> "SalesView":
        sales = _sales_part(open_shards(folder))
        return SalesView(folder, store.digest([sales.catalog, stored_digests(folder).observations]))

    def open(self) -> ShardedSales:
        return _sales_part(open_shards(self.folder))


@dataclass(frozen=True)
class TradeView:
    """What the simulator is built from. It leaves out tonight's stock, the open orders that say
    nothing of lead times, and the provenance."""

    folder: Path = field(compare=False)
    """Where the whole history is stored."""
    digest: str

    @staticmethod
    def of(sales: SalesView) -> "TradeView":
        catalog = open_shards(sales.folder).catalog
        orders = stored_digests(sales.folder).past_orders
        return TradeView(sales.folder, store.digest([sales.digest, catalog, orders]))

    def open(self) -> ShardedHistory:
        return _trade_part(open_shards(self.folder))


def _sales_part(history: ShardedHistory) -> ShardedSales:
    products = history.catalog.products[[*KEY, "category", "brand", "price", "price_group"]]
    return replace(history.sales, catalog=Catalog(products))


def _trade_part(history: ShardedHistory) -> ShardedHistory:
    def past_inventory(_rows: np.ndarray, inventory: Inventory) -> Inventory:
        orders = past_orders(inventory.orders, history.periods)
        return Inventory(np.full(inventory.series, np.nan), orders)

    return replace(
        history,
        on_hand=np.full(history.series, np.nan),
        provenance=Provenance(),
        shard_inventory=history.shard_inventory.map(past_inventory),
        shard_origins=None,
    )
