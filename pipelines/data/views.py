"""The parts of a stored history that the stages may see.

A stage is reused when its view has the same digest as before. It is given that view and no more,
so nothing that the digest leaves out can have a part in its result.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..workspace import store
from .catalog import KEY, Catalog
from .history import History
from .inventory import Inventory
from .provenance import Provenance
from .sales_history import SalesHistory


@dataclass(frozen=True)
class SalesView:
    """What demand is learnt from. It leaves out the inventory, the provenance, and the catalog's
    costs, rules and suppliers."""

    folder: Path = field(compare=False)
    """Where the whole history is stored."""
    digest: str

    @staticmethod
    def of(history: History, folder: Path) -> "SalesView":
        return SalesView(folder, store.digest(_sales_part(history)))

    def load(self) -> SalesHistory:
        return _sales_part(store.load(History, self.folder))


@dataclass(frozen=True)
class TradeView:
    """What the simulator is built from. It leaves out tonight's stock, the open orders that say
    nothing of lead times, and the provenance."""

    folder: Path = field(compare=False)
    """Where the whole history is stored."""
    digest: str

    @staticmethod
    def of(history: History, folder: Path) -> "TradeView":
        return TradeView(folder, store.digest(_trade_part(history)))

    def load(self) -> History:
        return _trade_part(store.load(History, self.folder))


def _sales_part(history: History) -> SalesHistory:
    products = history.catalog.products[[*KEY, "category", "brand", "price", "price_group"]]
    return SalesHistory(Catalog(products), history.observations)


def _trade_part(history: History) -> History:
    orders = history.inventory.orders
    has_known_age = orders.dated & (orders.ordered < history.periods)
    orders = orders[orders.received.notna() | has_known_age]
    orders = orders.assign(fill=orders.fill.where(orders.received.notna()))
    orders = orders.drop(columns=["file", "row"])
    unknown_stock = np.full(history.series, np.nan)
    return replace(history, inventory=Inventory(unknown_stock, orders), provenance=Provenance())
