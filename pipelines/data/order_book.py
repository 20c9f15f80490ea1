"""Turn the rows of the purchase-order file into `Inventory.orders`: by series, and in periods."""

import numpy as np
import pandas as pd

from .catalog import find_series
from .inventory import reopened
from .span import Span


def order_book(
    orders: pd.DataFrame, products: pd.DataFrame, span: Span, counted: np.ndarray
) -> pd.DataFrame:
    """Return the catalog's orders as they stood when the period to decide for began.

    A delivery since then is still to come, unless the series is `counted` in the stock file, whose
    count holds the delivery already.
    """
    orders = _in_periods(orders, products, span)
    received_since = orders.received >= span.periods
    if span.is_past:
        was_known = (orders.ordered < span.periods) & (orders.dated | ~received_since)
        return reopened(orders, received_since)[was_known]
    uncounted = received_since & ~counted[orders.series]
    due = orders.due.mask(uncounted, orders.received)
    orders = orders.assign(due=due, due_at=orders.due_at.mask(uncounted, due))
    return reopened(orders, uncounted)


def last_suppliers(orders: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """Return each series' supplier: the product file's, or else that of its last order."""
    named = orders[orders.supplier != ""].astype({"supplier": "str"})
    named = named.sort_values(["ordered", "due", "quantity", "supplier"], na_position="first")
    last = named.supplier.groupby(find_series(products, named)).last()
    return products.supplier.mask(products.supplier == "", last.reindex(products.index).fillna(""))


def _in_periods(orders: pd.DataFrame, products: pd.DataFrame, span: Span) -> pd.DataFrame:
    """Replace keys by series numbers and dates by periods. The lead time gives a missing date.

    The result is sorted by content, so that the order of the file's rows changes nothing.
    """
    series = find_series(products, orders)
    ordered = span.calendar.position(orders.ordered)
    due = span.calendar.position(orders.due)
    received = span.calendar.position(orders.received)
    lead_time = products.lead_time.fillna(0).to_numpy()[series]
    dated = ~np.isnan(ordered)
    ordered = np.where(dated, ordered, np.fmin(due, received) - lead_time)
    due = np.where(np.isnan(due), ordered + lead_time, due)
    misdated = orders.misdated.to_numpy(bool)
    table = pd.DataFrame(
        {
            "series": series,
            "quantity": orders.quantity.to_numpy(float),
            "ordered": np.floor(ordered),
            "due": np.floor(due),
            "received": np.floor(received),
            "fill": orders.fill.to_numpy(float),
            "dated": dated & ~(misdated & (ordered >= span.periods + 1)),
            "ordered_at": ordered,
            "due_at": due,
            "received_at": received,
            "supplier": _suppliers(orders, products, series),
            "misdated": misdated,
            "file": pd.Categorical(orders.file),
            "row": orders.row.to_numpy(np.int32),
        }
    )
    sort_keys = ["series", "ordered_at", "due_at", "received_at", "quantity", "fill"]
    return table[series >= 0].sort_values(sort_keys, ignore_index=True)


def _suppliers(orders: pd.DataFrame, products: pd.DataFrame, series: np.ndarray) -> pd.Categorical:
    """Return each order's supplier: the one that it names, or else that of its `series`."""
    order_codes, order_names = pd.factorize(orders.supplier)
    product_codes, product_names = pd.factorize(products.supplier)
    is_blank = (order_names == "")[order_codes]
    codes = np.where(is_blank, len(order_names) + product_codes[series], order_codes)
    return pd.Categorical([*order_names, *product_names]).take(codes)
