"""What is doubtful about past deliveries, and so does not count towards a series' lead time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..core.counts import Tally
from ..core.flags import EXAMPLES_NEEDED, Finding, findings
from .catalog import Catalog
from .inventory import Inventory
from .past_orders import OrderPools, PastOrders
from .shardable import ShardableHistory


def supplier_codes(catalog: Catalog, inventory: Inventory) -> tuple[np.ndarray, np.ndarray]:
    """Return a supplier code per series, and one per order. 0 is for no name; case is ignored."""
    series_codes, series_names = pd.factorize(catalog.products.supplier)
    order_codes, order_names = pd.factorize(inventory.orders.supplier)
    codes = pd.factorize(pd.Index(["", *series_names, *order_names]).str.casefold())[0]
    return codes[1 + series_codes], codes[1 + len(series_names) + order_codes]


def order_places(catalog: Catalog, orders: pd.DataFrame) -> Iterator[str]:
    """Yield each order's file, row and series, to begin a sentence with."""
    for order in orders.itertuples():
        place = f"{order.file}, row {order.row}" if order.row else order.file
        yield f"{place}: {catalog.name(order.series)}"


def delivery_findings(history: ShardableHistory) -> list[Finding]:
    """Report orders whose dates are not believed, and series whose record is another supplier's."""
    pools = OrderPools(history)
    misdated = np.zeros(history.series, bool)
    changed = np.zeros(history.series, bool)
    lead_times = Tally()
    suspects = []
    last_deliveries = []
    for orders in pools.read():
        misdated[orders.rows] = _series_with(orders, orders.table.misdated.to_numpy(bool))
        known = ~np.isnan(orders.lead_time)
        lead_times.add(orders.pool[known], orders.lead_time[known])
        suspects.append(_rows_of(orders, orders.is_suspect))

        delivered = orders.table.received.notna().to_numpy()
        from_present = _series_with(orders, delivered & orders.from_present_supplier)
        changed[orders.rows] = _series_with(orders, delivered) & ~from_present
        from_others = _rows_of(orders, delivered & ~from_present[orders.series])
        last_deliveries.append(
            from_others.drop_duplicates("series", keep="last").head(EXAMPLES_NEEDED)
        )

    late = pd.concat(suspects).sort_index()
    is_freak = pools.are_freaks(late.pool.to_numpy(), late.lead_time.to_numpy(), lead_times.total())
    return [
        *findings("odd_purchase_order", misdated),
        *_freak_findings(history, late[is_freak]),
        *_new_supplier_findings(history.catalog, changed, pd.concat(last_deliveries).sort_index()),
    ]


def _freak_findings(history: ShardableHistory, freaks: pd.DataFrame) -> list[Finding]:
    """Warn of deliveries that took too long to be believed, and name the slowest."""
    if freaks.empty:
        return []
    slowest = freaks.nlargest(EXAMPLES_NEEDED, "lead_time")
    places = order_places(history.catalog, slowest)
    examples = (
        f"{place} took {lead_time:.0f} {history.calendar.period}s."
        for place, lead_time in zip(places, slowest.lead_time, strict=True)
    )
    text = (
        f"{len(freaks):,} deliveries took far longer than the others, and teach no lead time. "
        "Check their dates:"
    )
    return [Finding.warning_only("odd_purchase_order", text, examples)]


def _new_supplier_findings(
    catalog: Catalog, changed: np.ndarray, last: pd.DataFrame
) -> list[Finding]:
    """Flag the series that have `changed` supplier, and name the `last` deliveries of some."""
    examples = (
        f'{place} came from "{order.supplier}", and its supplier is now '
        f'"{catalog.products.supplier.iloc[order.series]}".'
        for place, order in zip(order_places(catalog, last), last.itertuples(), strict=True)
    )
    text = (
        "For {n} series, all past deliveries came from another supplier than the present one, so "
        "they do not count. If it is the same supplier, give it one name."
    )
    return findings("new_supplier", changed, text, examples)


def _rows_of(orders: PastOrders, chosen: np.ndarray) -> pd.DataFrame:
    """Return what a warning needs of the chosen orders, with the catalog's numbers of series."""
    chosen = np.flatnonzero(chosen)
    return (
        orders.table[["file", "row", "supplier"]]
        .take(chosen)
        .assign(
            series=orders.rows[orders.series[chosen]],
            pool=orders.pool[chosen],
            lead_time=orders.lead_time[chosen],
        )
    )


def _series_with(orders: PastOrders, chosen: np.ndarray) -> np.ndarray:
    """Return, for each of the shard's series, whether any of the chosen orders is for it."""
    return np.bincount(orders.series[chosen], minlength=len(orders.rows)) > 0
