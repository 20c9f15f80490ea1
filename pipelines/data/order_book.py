"""Turn one shard's rows of the purchase-order file into `Inventory.orders`, in periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from .inventory import reopened
from .read.formats.sheet import split_row_ids
from .span import Span

ORDER_ROW = np.dtype(
    [
        ("key", "i4"),
        ("supplier", "i4"),
        ("row", "i8"),
        ("quantity", "f8"),
        ("fill", "f8"),
        ("ordered", "f4"),
        ("due", "f4"),
        ("received", "f4"),
        ("misdated", "i4"),
    ]
)
"""A purchase order as it was read. Its dates are days from 1970, or NaN. An open order's quantity
is what is still to be delivered; but with a past --as-of it is all that was ordered, and `fill` the
share that has come on no known date. `supplier` is a code, which is 0 for none; `row` is an id."""


@dataclass(frozen=True)
class OrderNames:
    """What the codes in the rows stand for."""

    suppliers: pd.CategoricalDtype
    """In rising order, from "" on."""
    files: pd.CategoricalDtype


def order_book(
    rows: np.ndarray,
    names: OrderNames,
    supplier: np.ndarray,
    lead_time: np.ndarray,
    counted: np.ndarray,
    span: Span,
) -> pd.DataFrame:
    """Return the orders as they stood when the period to decide for began.

    A row's key is its series, and the other arrays are per series. A delivery since then is still
    to come, unless the series is `counted` in the stock file, whose count holds it already.
    """
    orders = _in_periods(rows, names, supplier, lead_time, span)
    received_since = orders.received >= span.periods
    if span.is_past:
        was_known = (orders.ordered < span.periods) & (orders.dated | ~received_since)
        orders = reopened(_less_undated_deliveries(orders, span), received_since)
        return orders[was_known & (orders.quantity > 0)]
    uncounted = received_since & ~counted[orders.series]
    due = orders.due.mask(uncounted, orders.received)
    orders = orders.assign(due=due, due_at=orders.due_at.mask(uncounted, due))
    return reopened(orders, uncounted)


def _less_undated_deliveries(orders: pd.DataFrame, span: Span) -> pd.DataFrame:
    """Take off the open orders what has come on no known date, which is taken to be when due."""
    is_open = orders.received.isna()
    has_come = is_open & (orders.due < span.periods) & (orders.fill > 0)
    rest = (orders.quantity * (1 - orders.fill)).round(6)
    return orders.assign(
        quantity=orders.quantity.mask(has_come, rest), fill=orders.fill.mask(is_open)
    )


def last_suppliers(rows: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """Return each series' supplier code: the `stated` one, or else that of its last order."""
    named = rows.compress((rows["supplier"] > 0) & (stated[rows["key"]] == 0))
    dates = [np.nan_to_num(named[field], nan=-np.inf) for field in ("due", "ordered")]
    latest_first = np.lexsort([named["supplier"], named["quantity"], *dates])[::-1]
    series, first = np.unique(named["key"][latest_first], return_index=True)
    supplier = stated.copy()
    supplier[series] = named["supplier"][latest_first[first]]
    return supplier


def _in_periods(
    rows: np.ndarray, names: OrderNames, supplier: np.ndarray, lead_time: np.ndarray, span: Span
) -> pd.DataFrame:
    """Replace dates by periods. The lead time gives a missing date.

    An order without any date was placed as late as it can have been: in the period before tonight.
    The result is sorted by content, so that the order of the file's rows changes nothing.
    """
    series = rows["key"].astype(np.int64)
    ordered = _positions(rows["ordered"], span.calendar)
    due = _positions(rows["due"], span.calendar)
    received = _positions(rows["received"], span.calendar)
    lead_time = np.nan_to_num(lead_time)[series]
    dated = ~np.isnan(ordered)
    ordered = np.where(dated, ordered, np.fmin(due, received) - lead_time)
    undated = np.isnan(ordered)
    ordered[undated] = span.periods - 1
    due = np.where(np.isnan(due), ordered + lead_time, due)
    due[undated] = due[undated].clip(span.periods)
    misdated = rows["misdated"] > 0
    files, row_numbers = split_row_ids(rows["row"])
    columns = {
        "series": series,
        "quantity": rows["quantity"],
        "ordered": np.floor(ordered),
        "due": np.floor(due),
        "received": np.floor(received),
        "fill": rows["fill"],
        "dated": dated & ~(misdated & (ordered >= span.periods + 1)),
        "ordered_at": ordered,
        "due_at": due,
        "received_at": received,
        "supplier": pd.Categorical.from_codes(
            np.where(rows["supplier"] > 0, rows["supplier"], supplier[series]),
            dtype=names.suppliers,
        ),
        "misdated": misdated,
        "file": pd.Categorical.from_codes(files, dtype=names.files),
        "row": row_numbers,
    }
    order = _sorted_by(series, ordered, due, received, rows["quantity"], rows["fill"])
    return pd.DataFrame({name: values[order] for name, values in columns.items()}, copy=False)


def _positions(days: np.ndarray, calendar: Calendar) -> np.ndarray:
    """Return `Calendar.position` of days from 1970, working out each distinct day only once."""
    codes, distinct = pd.factorize(np.ascontiguousarray(days))
    positions = calendar.position(distinct.astype(np.int64).view("datetime64[D]"))
    return np.append(positions, np.nan)[codes]


def _sorted_by(series: np.ndarray, ordered: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Return the stable order by all the columns. The first two mostly settle it."""
    order = np.lexsort([ordered, series])
    if ((np.diff(series[order]) == 0) & (np.diff(ordered[order]) == 0)).any():
        return np.lexsort([*reversed(others), ordered, series])
    return order
