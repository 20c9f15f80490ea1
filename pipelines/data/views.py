"""The parts of a history that the stages may see.

A stage is reused when its view has the same digest as before. It is given that view and no more,
so nothing that the digest leaves out can have a part in its result.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ..workspace import store
from .catalog import KEY
from .history import Deliveries, History

Part = Literal["sales", "trade"]


@dataclass(frozen=True)
class HistoryView:
    folder: Path = field(compare=False)
    part: Part
    digest: str

    def load(self) -> History:
        return _only(store.load(History, self.folder), self.part)


def view_of(history: History, folder: Path, part: Part) -> HistoryView:
    """`folder` is where the history is stored."""
    return HistoryView(folder, part, store.digest(_only(history, part)))


def _only(history: History, part: Part) -> History:
    """`trade` leaves out tonight's stock. `sales` leaves out costs, rules and suppliers too."""
    orders = history.orders
    products = history.products
    orders = orders[orders.received.notna() | (orders.dated & (orders.ordered < history.periods))]
    orders = orders.assign(fill=orders.fill.where(orders.received.notna()))
    orders = orders.drop(columns=["file", "row"])
    if part == "sales":
        orders = orders[:0]
        products = products[[*KEY, "category", "brand", "price", "price_group"]]
    return replace(
        history,
        products=products,
        orders=orders,
        stock=np.full(history.series, np.nan),
        origins=None,
        sources=(),
        deliveries=Deliveries(),
        warnings=(),
        findings=(),
        hashes={},
    )
