"""Read the purchase-order file: what is on order, and how long past orders took."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..core.config_schema import Source
from ..core.trailing import ratio
from .catalog import KEY
from .provenance import Deliveries
from .read.sources import SourceReader
from .read.table import SourceTable
from .span import Span
from .stock import check_locations, key_columns, quantities

_DATES = ["ordered", "due", "received"]
_ZEROS = r"0+([-/.]0+){0,2}([ t]00:00.*)?"
_NO_DATE = rf"\D+|{_ZEROS}"
_NOT_RECEIVED = rf"open|pending|in transit|not (yet )?received|{_ZEROS}"
_EARLIEST = np.datetime64("1971-01-01")
_YEARS_AHEAD = 10
"""Systems write a date beyond these bounds, as 1900-01-01 or 9999-12-31, where they have none."""

NO_ORDERS = pd.DataFrame(
    columns=[*KEY, "supplier", "quantity", "fill", *_DATES, "misdated", "file", "row"]
)
"""The columns of `read_orders`. An open order's quantity is what is still to be delivered."""


def read_orders(
    reader: SourceReader, source: Source, has_locations: bool, span: Span, today: date
) -> tuple[pd.DataFrame, Deliveries]:
    """Return the orders that were known at the end of the span, and a summary of deliveries."""
    known = [*KEY, "supplier", "quantity", "received_quantity", *_DATES]
    table = SourceTable(reader, source, known, [*key_columns(has_locations), "quantity"])
    check_locations(table, has_locations)
    quantity = quantities(table, "quantity")
    table.refuse(np.isnan(quantity), "quantity", "the quantity is blank", "Fill it in.")
    delivered = np.full(len(table), np.nan)
    if "received_quantity" in table:
        delivered = quantities(table, "received_quantity")
    orders = table.keys().assign(
        supplier=table.text("supplier"),
        ordered=_real_dates(table, "ordered", _NO_DATE),
        due=_real_dates(table, "due", _NO_DATE),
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

    start = pd.Timestamp(span.calendar.date(span.periods))
    if span.is_past:
        orders["misdated"] = False
        # A part delivery has no date of its own. It is taken to have come when it was due.
        undelivered = orders.received.isna() & ~(orders.due < start)
    else:
        undelivered = _reopen_future_deliveries(table, orders, span, today)
        orders["misdated"] = undelivered | _ordered_in_future(table, orders, span, today)
    delivered = np.where(undelivered, np.nan, delivered)
    is_open = orders.received.isna().to_numpy()
    orders["quantity"] = np.where(is_open, quantity - np.nan_to_num(delivered), quantity)
    orders["fill"] = np.where(is_open, np.nan, ratio(delivered, quantity).clip(max=1))

    days = (orders.received - orders.ordered).dt.days
    backwards = (days < 0).to_numpy()
    _warn_of_rows(table, backwards, "received before it was ordered, so left out")
    median = float(days[days >= 0].median()) if (days >= 0).any() else None
    deliveries = Deliveries(
        pairs=int(days.count()), median_days=median, negative=int(backwards.sum())
    )
    kept = ~backwards & (orders.quantity > 0)
    if span.is_past:
        kept &= ~(orders.ordered >= start)
    return orders[kept], deliveries


def _real_dates(table: SourceTable, field: str, words: str) -> np.ndarray:
    """Return a column of dates, with NaT for a blank, the `words`, or a stand-in for no date."""
    dates = table.dates(field, words=words)
    latest = np.datetime64(date.today()) + 365 * _YEARS_AHEAD
    stand_in = (dates < _EARLIEST) | (dates > latest)
    if stand_in.any():
        _warn_of_rows(table, stand_in, f"{field} = {dates[stand_in][0]} counts as no date")
    return np.where(stand_in, np.datetime64("NaT", "D"), dates)


def _reopen_future_deliveries(
    table: SourceTable, orders: pd.DataFrame, span: Span, today: date
) -> np.ndarray:
    """Make a delivery that cannot have happened yet a due date, in place, and return those rows.

    The stock may be counted some days after the sales end, so a delivery within the period that is
    decided for, or within its first week, is believed unless it is after today.
    """
    first_week_end = span.calendar.date(span.periods) + timedelta(days=6)
    latest = min(today, max(_last_day_decided_for(span), first_week_end))
    expected = (orders.received > pd.Timestamp(latest)).to_numpy()
    if expected.any():
        day = orders.received[expected].iloc[0]
        cause = f"received on {day:%Y-%m-%d}, which is after {latest}, so it counts as still open"
        _warn_of_rows(table, expected, cause)
    orders["due"] = orders.due.fillna(orders.received.where(expected))
    orders["received"] = orders.received.mask(expected)
    return expected


def _ordered_in_future(
    table: SourceTable, orders: pd.DataFrame, span: Span, today: date
) -> np.ndarray:
    """Warn of the open orders that cannot have been placed yet, and return those rows."""
    latest = pd.Timestamp(max(today, _last_day_decided_for(span)))
    planned = ((orders.ordered > latest) & orders.received.isna()).to_numpy()
    _warn_of_rows(table, planned, "ordered after today, so it counts only from when it is due")
    return planned


def _last_day_decided_for(span: Span) -> date:
    return span.calendar.date(span.periods + 1) - timedelta(days=1)


def _warn_of_rows(table: SourceTable, rows: np.ndarray, cause: str) -> None:
    if rows.any():
        table.reader.notes.append(
            f"{table.place(rows.argmax())}: {cause} ({rows.sum()} such rows)."
        )
