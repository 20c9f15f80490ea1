"""The purchase-order file: what is on order, and how long past orders took."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.config_schema import Source
from ..core.trailing import ratio
from .catalog import KEY
from .grid import find_series
from .inventory import reopened
from .provenance import Deliveries
from .read.sources import SourceReader
from .read.table import SourceTable
from .stock import check_located, key_columns, quantities

_DATES = ["ordered", "due", "received"]
_ZEROS = r"0+([-/.]0+){0,2}([ t]00:00.*)?"
_NOT_RECEIVED = rf"open|pending|in transit|not (yet )?received|{_ZEROS}"
_EARLIEST = np.datetime64("1971-01-01")
_YEARS_AHEAD = 10
"""Systems write a date beyond these bounds, as 1900-01-01 or 9999-12-31, where they have none."""

NO_ORDERS = pd.DataFrame(
    columns=[*KEY, "supplier", "quantity", "fill", *_DATES, "misdated", "file", "row"]
)


def read_orders(
    reader: SourceReader,
    source: Source,
    located: bool,
    calendar: Calendar,
    now: int,
    today: date | None,
) -> tuple[pd.DataFrame, Deliveries]:
    """The columns of NO_ORDERS, for the orders that were known when period `now` began.

    `today` is None for a period in the past, since which the file has changed.
    """
    known = [*KEY, "supplier", "quantity", "received_quantity", *_DATES]
    table = SourceTable(reader, source, known, [*key_columns(located), "quantity"])
    check_located(table, located)
    quantity = quantities(table, "quantity")
    table.refuse(np.isnan(quantity), "quantity", "the quantity is blank", "Fill it in.")
    delivered = np.full(len(table), np.nan)
    if "received_quantity" in table:
        delivered = quantities(table, "received_quantity")
    orders = table.keys().assign(
        supplier=table.text("supplier"),
        ordered=_real_dates(table, "ordered", rf"\D+|{_ZEROS}"),
        due=_real_dates(table, "due", rf"\D+|{_ZEROS}"),
        received=_real_dates(table, "received", _NOT_RECEIVED),
        file=pd.Categorical.from_codes(table.cells.index.codes[0], table.cells.index.levels[0]),
        row=table.cells.index.get_level_values(1),
    )
    table.refuse(
        orders[_DATES].isna().all(axis=1),
        "quantity",
        "this order has no date",
        'Give ordered or due, and name their columns with columns = { ordered = "..." }.',
    )

    start = pd.Timestamp(calendar.date(now))
    if today is None:
        orders["misdated"] = False
        # A part delivery has no date of its own. It is taken to have come when it was due.
        delivered = np.where(orders.received.isna() & ~(orders.due < start), np.nan, delivered)
    else:
        expected = _expect_future_dates(table, orders, calendar, now, today)
        delivered = np.where(expected, np.nan, delivered)
    is_open = orders.received.isna().to_numpy()
    orders["quantity"] = quantity - is_open * np.nan_to_num(delivered)
    orders["fill"] = np.where(is_open, np.nan, ratio(delivered, quantity).clip(max=1))

    days = (orders.received - orders.ordered).dt.days
    backwards = (days < 0).to_numpy()
    _note(table, backwards, "received before it was ordered, so left out")
    median = float(days[days >= 0].median()) if (days >= 0).any() else None
    deliveries = Deliveries(int(days.count()), median, int(backwards.sum()))
    kept = ~backwards & (orders.quantity > 0)
    if today is None:
        kept &= ~(orders.ordered >= start)
    return orders[kept], deliveries


def _real_dates(table: SourceTable, field: str, words: str) -> np.ndarray:
    """NaT for a blank, for the `words`, and for a system's stand-in for no date."""
    dates = table.dates(field, words=words)
    latest = np.datetime64(date.today()) + 365 * _YEARS_AHEAD
    stand_in = (dates < _EARLIEST) | (dates > latest)
    if stand_in.any():
        _note(table, stand_in, f"{field} = {dates[stand_in][0]} counts as no date")
    return np.where(stand_in, np.datetime64("NaT", "D"), dates)


def _expect_future_dates(
    table: SourceTable, orders: pd.DataFrame, calendar: Calendar, now: int, today: date
) -> np.ndarray:
    """Changes `orders`: what cannot have happened yet is only expected. Returns the rows whose
    delivery is such.

    The stock may be counted some days after the sales end, so a delivery within the period that is
    decided for, or within its first week, is believed unless it is after today.
    """
    period_end = calendar.date(now + 1) - timedelta(days=1)
    latest = min(today, max(period_end, calendar.date(now) + timedelta(days=6)))
    expected = (orders.received > pd.Timestamp(latest)).to_numpy()
    if expected.any():
        day = orders.received[expected].iloc[0]
        cause = f"received on {day:%Y-%m-%d}, which is after {latest}, so it counts as still open"
        _note(table, expected, cause)
    orders["due"] = orders.due.fillna(orders.received.where(expected))
    orders["received"] = orders.received.mask(expected)

    planned = (orders.ordered > pd.Timestamp(max(today, period_end))) & orders.received.isna()
    _note(table, planned.to_numpy(), "ordered after today, so it counts only from when it is due")
    orders["misdated"] = expected | planned
    return expected


def _note(table: SourceTable, rows: np.ndarray, cause: str) -> None:
    if rows.any():
        table.reader.notes.append(
            f"{table.place(rows.argmax())}: {cause} ({rows.sum()} such rows)."
        )


def in_periods(
    orders: pd.DataFrame, products: pd.DataFrame, calendar: Calendar, now: int
) -> pd.DataFrame:
    """The catalog's orders as `Inventory.orders` has them, in an order that the file's has no
    part
    in. A missing date is taken from the lead time."""
    series = find_series(products, orders)
    ordered, due, received = (calendar.position(orders[name]) for name in _DATES)
    lead_time = products.lead_time.fillna(0).to_numpy()[series]
    dated = ~np.isnan(ordered)
    ordered = np.where(dated, ordered, np.fmin(due, received) - lead_time)
    due = np.where(np.isnan(due), ordered + lead_time, due)
    misdated = orders.misdated.to_numpy(bool)
    named, names = pd.factorize(orders.supplier)
    usual, usual_names = pd.factorize(products.supplier)
    supplier = np.where((names == "")[named], len(names) + usual[series], named)
    table = pd.DataFrame(
        {
            "series": series,
            "quantity": orders.quantity.to_numpy(float),
            "ordered": np.floor(ordered),
            "due": np.floor(due),
            "received": np.floor(received),
            "fill": orders.fill.to_numpy(float),
            "dated": dated & ~(misdated & (ordered >= now + 1)),
            "ordered_at": ordered,
            "due_at": due,
            "received_at": received,
            "supplier": pd.Categorical([*names, *usual_names]).take(supplier),
            "misdated": misdated,
            "file": pd.Categorical(orders.file),
            "row": orders.row.to_numpy(np.int32),
        }
    )
    by = ["series", "ordered_at", "due_at", "received_at", "quantity", "fill"]
    return table[series >= 0].sort_values(by, ignore_index=True)


def as_they_stand(orders: pd.DataFrame, now: int, counted: np.ndarray, past: bool) -> pd.DataFrame:
    """A delivery since period `now` began is still to come, unless the series' stock is `counted`
    in the stock file, which holds it already."""
    late = orders.received >= now
    if past:
        kept = (orders.ordered < now) & (orders.dated | ~late)
        return reopened(orders, late)[kept]
    uncounted = late & ~counted[orders.series]
    due = orders.due.mask(uncounted, orders.received)
    orders = orders.assign(due=due, due_at=orders.due_at.mask(uncounted, due))
    return reopened(orders, uncounted)


def last_suppliers(orders: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """Each series' supplier: the product file's, else that of its last order."""
    named = orders[orders.supplier != ""].astype({"supplier": "str"})
    named = named.sort_values(["ordered", "due", "quantity", "supplier"], na_position="first")
    last = named.supplier.groupby(find_series(products, named)).last()
    return products.supplier.mask(products.supplier == "", last.reindex(products.index).fillna(""))
