"""Decide which past deliveries count towards a series' lead time and fill rate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.flags import Finding, findings
from .catalog import Catalog
from .history import History
from .inventory import Inventory

_OUTLIER_FACTOR = 3
_OUTLIER_SLACK_WEEKS = 2
"""A delivery is an outlier beyond that factor times its peers' lead time, plus that many weeks."""
_POOL_QUANTILE = 0.9
_SERIES_QUANTILE = 0.5


def supplier_codes(catalog: Catalog, inventory: Inventory) -> tuple[np.ndarray, np.ndarray]:
    """Return a supplier code per series, and one per order. 0 is for no name; case is ignored."""
    series_codes, series_names = pd.factorize(catalog.products.supplier)
    order_codes, order_names = pd.factorize(inventory.orders.supplier)
    codes = pd.factorize(pd.Index(["", *series_names, *order_names]).str.casefold())[0]
    return codes[1 + series_codes], codes[1 + len(series_names) + order_codes]


def lead_time_pools(catalog: Catalog, inventory: Inventory) -> tuple[np.ndarray, np.ndarray]:
    """Return a pool code per series, and one per order.

    Each pair of a supplier and a stated lead time is one pool.
    """
    series_supplier, order_supplier = supplier_codes(catalog, inventory)
    stated = catalog.group("lead_time") + 1
    width = stated.max() + 1
    pairs = np.append(
        series_supplier * width + stated,
        order_supplier * width + stated[inventory.orders.series.to_numpy(int)],
    )
    pools = pd.factorize(pairs)[0]
    return pools[: catalog.series], pools[catalog.series :]


def lead_times(inventory: Inventory) -> np.ndarray:
    """Return each order's time to delivery, in periods with their fraction; NaN if not known."""
    orders = inventory.orders
    return (orders.received_at - orders.ordered_at).where(orders.dated).to_numpy(float)


def freak_deliveries(history: History) -> np.ndarray:
    """Return, per order, whether it took so long that one of its dates must be wrong."""
    return _outlying_deliveries(history.catalog, history.inventory, history.calendar)


def order_places(catalog: Catalog, orders: pd.DataFrame) -> Iterator[str]:
    """Yield each order's file, row and series, to begin a sentence with."""
    for order in orders.itertuples():
        place = f"{order.file}, row {order.row}" if order.row else order.file
        yield f"{place}: {catalog.name(order.series)}"


def delivery_findings(catalog: Catalog, inventory: Inventory, calendar: Calendar) -> list[Finding]:
    """Report orders whose dates are not believed, and series whose record is another supplier's."""
    return [
        *findings("odd_purchase_order", _series_with(inventory, inventory.orders.misdated)),
        *_outlier_findings(catalog, inventory, calendar),
        *_new_supplier_findings(catalog, inventory),
    ]


def _outlying_deliveries(catalog: Catalog, inventory: Inventory, calendar: Calendar) -> np.ndarray:
    """Return, per order, whether it took far longer than each of three references.

    They are the stated lead time, its pool's slow deliveries and its series' median delivery.
    """
    lead_time = pd.Series(lead_times(inventory))
    series = inventory.orders.series.to_numpy(int)
    reference = catalog.products.lead_time.fillna(0).to_numpy()[series]
    slack = calendar.weeks(_OUTLIER_SLACK_WEEKS)
    if not (lead_time > _OUTLIER_FACTOR * reference + slack).any():
        return np.zeros(len(lead_time), bool)
    _, pool = lead_time_pools(catalog, inventory)
    for group, quantile in ((pool, _POOL_QUANTILE), (series, _SERIES_QUANTILE)):
        peers = lead_time.groupby(group)
        typical = peers.quantile(quantile, interpolation="lower").where(peers.count() > 1)
        reference = np.fmax(reference, typical.reindex(group).to_numpy())
    return (lead_time > _OUTLIER_FACTOR * reference + slack).to_numpy()


def _outlier_findings(catalog: Catalog, inventory: Inventory, calendar: Calendar) -> list[Finding]:
    """Warn of deliveries that took too long to be believed, and name the slowest."""
    is_outlier = _outlying_deliveries(catalog, inventory, calendar)
    if not is_outlier.any():
        return []
    outliers = inventory.orders.assign(lead_time=lead_times(inventory))[is_outlier]
    slowest = outliers.nlargest(10, "lead_time")
    examples = (
        f"{place} took {lead_time:.0f} {calendar.period}s."
        for place, lead_time in zip(order_places(catalog, slowest), slowest.lead_time, strict=True)
    )
    text = (
        f"{is_outlier.sum():,} deliveries took far longer than the others, and teach no lead time. "
        "Check their dates:"
    )
    return [Finding.warning_only("odd_purchase_order", text, examples)]


def _new_supplier_findings(catalog: Catalog, inventory: Inventory) -> list[Finding]:
    """Flag the series whose deliveries all came from another supplier than the present one."""
    orders = inventory.orders
    series = orders.series.to_numpy(int)
    series_supplier, order_supplier = supplier_codes(catalog, inventory)
    delivered = orders.received.notna().to_numpy()
    from_present = order_supplier == series_supplier[series]
    changed = _series_with(inventory, delivered) & ~_series_with(
        inventory, delivered & from_present
    )
    last = orders[delivered & changed[series]].drop_duplicates("series", keep="last")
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


def _series_with(inventory: Inventory, chosen_orders: np.ndarray | pd.Series) -> np.ndarray:
    """Return, per series, whether any of the chosen orders is for it."""
    series = inventory.orders.series.to_numpy(int)[np.asarray(chosen_orders, bool)]
    return np.bincount(series, minlength=inventory.series) > 0
