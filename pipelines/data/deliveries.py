"""Which past deliveries may teach a series its lead time and fill rate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..core.flags import Finding, findings, with_examples
from .catalog import Catalog
from .history import History
from .inventory import Inventory

_FREAK_TIMES = 3
_FREAK_WEEKS = 2
"""A delivery is a freak from that many times its peers' lead time, plus that many weeks."""


def supplier_codes(catalog: Catalog, inventory: Inventory) -> tuple[np.ndarray, np.ndarray]:
    """A code for each series' supplier, and for each order's. 0 is for no name; case is ignored."""
    of_series, own = pd.factorize(catalog.products.supplier)
    of_orders, others = pd.factorize(inventory.orders.supplier)
    codes = pd.factorize(pd.Index(["", *own, *others]).str.casefold())[0]
    return codes[1 + of_series], codes[1 + len(own) + of_orders]


def lead_time_pools(catalog: Catalog, inventory: Inventory) -> tuple[np.ndarray, np.ndarray]:
    """A code for each series, and for each order: one per supplier and stated lead time."""
    of_series, of_orders = supplier_codes(catalog, inventory)
    stated = catalog.group("lead_time") + 1
    width = stated.max() + 1
    pairs = np.append(
        of_series * width + stated,
        of_orders * width + stated[inventory.orders.series.to_numpy(int)],
    )
    pools = pd.factorize(pairs)[0]
    return pools[: catalog.series], pools[catalog.series :]


def lead_times(inventory: Inventory) -> np.ndarray:
    """Per order: the periods, with their fraction, from order to delivery; NaN if not known."""
    orders = inventory.orders
    return (orders.received_at - orders.ordered_at).where(orders.dated).to_numpy(float)


def freak_deliveries(history: History) -> np.ndarray:
    """Per order: whether it took so much longer than the stated lead time, than its pool's slow
    deliveries and than its series' usual ones, that one of its dates must be wrong."""
    taken = pd.Series(lead_times(history.inventory))
    series = history.inventory.orders.series.to_numpy(int)
    usual = history.catalog.products.lead_time.fillna(0).to_numpy()[series]
    slack = history.calendar.weeks(_FREAK_WEEKS)
    if not (taken > _FREAK_TIMES * usual + slack).any():
        return np.zeros(len(taken), bool)
    for group, level in (
        (lead_time_pools(history.catalog, history.inventory)[1], 0.9),
        (series, 0.5),
    ):
        peers = taken.groupby(group)
        typical = peers.quantile(level, interpolation="lower").where(peers.count() > 1)
        usual = np.fmax(usual, typical.reindex(group).to_numpy())
    return (taken > _FREAK_TIMES * usual + slack).to_numpy()


def order_places(catalog: Catalog, orders: pd.DataFrame) -> Iterator[str]:
    """Each order's file, row and series, to begin a sentence with."""
    for order in orders.itertuples():
        place = f"{order.file}, row {order.row}" if order.row else order.file
        yield f"{place}: {catalog.name(order.series)}"


def doubt_deliveries(history: History) -> list[Finding]:
    """Orders with dates that are not believed, and series whose record is another supplier's."""
    orders = history.inventory.orders
    series = orders.series.to_numpy(int)

    def having(rows: np.ndarray | pd.Series) -> np.ndarray:
        return np.bincount(series[np.asarray(rows, bool)], minlength=history.series) > 0

    found = findings("odd_purchase_order", having(orders.misdated))
    if (freak := freak_deliveries(history)).any():
        freaks = orders.assign(taken=lead_times(history.inventory))[freak].nlargest(10, "taken")
        examples = (
            f"{place} took {taken:.0f} {history.calendar.period}s."
            for place, taken in zip(
                order_places(history.catalog, freaks), freaks.taken, strict=True
            )
        )
        text = (
            f"{freak.sum():,} deliveries took far longer than the others, and teach no lead time. "
            "Check their dates:"
        )
        found.append(Finding("odd_purchase_order", series[:0], with_examples(text, examples)))

    of_series, of_orders = supplier_codes(history.catalog, history.inventory)
    delivered = orders.received.notna().to_numpy()
    same = of_orders == of_series[series]
    changed = having(delivered & ~same) & ~having(delivered & same)
    last = orders[delivered & changed[series]].drop_duplicates("series", keep="last")
    return found + findings(
        "new_supplier",
        changed,
        "For {n} series, all past deliveries came from another supplier than the present one, so "
        "they do not count. If it is the same supplier, give it one name.",
        (
            f'{place} came from "{order.supplier}", and its supplier is now '
            f'"{history.catalog.products.supplier.iloc[order.series]}".'
            for place, order in zip(
                order_places(history.catalog, last), last.itertuples(), strict=True
            )
        ),
    )
