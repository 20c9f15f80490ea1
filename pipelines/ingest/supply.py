"""Stock on hand and purchase orders."""

import numpy as np
import pandas as pd

from ..config import MAX_PERIODS_AHEAD, Source
from ..errors import InputError
from ..periods import Calendar
from ..trailing import ratio
from .files import Reading
from .grid import find_series
from .history import KEY, Deliveries
from .products import one_row_each
from .table import Table

_DUE = [f"due_{k}" for k in range(1, MAX_PERIODS_AHEAD + 2)]
_DATES = ["ordered", "due", "received"]


def read_stock(reading: Reading, source: Source, located: bool) -> pd.DataFrame:
    """sku, location, on_hand, and any due_1, due_2, ..."""
    table = Table(reading, source, [*KEY, "on_hand", *_DUE], [*_key(located), "on_hand"])
    due = {field: _quantities(table, field) for field in _DUE if field in table}
    on_hand = table.numbers("on_hand")
    if (negative := on_hand < 0).any():
        reading.notes.append(
            f"{table.place(negative.argmax())}: stock is negative, and counts as 0 "
            f"({negative.sum()} such rows)."
        )
    _check_located(table, located)
    return one_row_each(table, table.keys().assign(on_hand=on_hand.clip(0), **due))


def read_orders(reading: Reading, source: Source, located: bool) -> tuple[pd.DataFrame, Deliveries]:
    """sku, location, supplier, quantity, fill, and the dates ordered, due and received."""
    known = [*KEY, "supplier", "quantity", "received_quantity", *_DATES]
    table = Table(reading, source, known, [*_key(located), "quantity"])
    _check_located(table, located)
    quantity = _quantities(table, "quantity")
    table.refuse(np.isnan(quantity), "quantity", "the quantity is blank", "Fill it in.")
    orders = table.keys().assign(
        supplier=table.text("supplier"),
        ordered=table.dates("ordered", words=r"\D+"),
        due=table.dates("due", words=r"\D+"),
        received=table.dates("received", words="open|pending|in transit|not (yet )?received"),
    )
    table.refuse(
        orders[_DATES].isna().all(axis=1),
        "quantity",
        "this order has no date",
        'Give ordered or due, and name their columns with columns = { ordered = "..." }.',
    )
    delivered = np.full(len(table), np.nan)
    if "received_quantity" in table:
        delivered = _quantities(table, "received_quantity")
    is_open = orders.received.isna().to_numpy()
    orders["quantity"] = quantity - is_open * np.nan_to_num(delivered)
    orders["fill"] = np.where(is_open, np.nan, ratio(delivered, quantity).clip(max=1))

    days = (orders.received - orders.ordered).dt.days
    if (backwards := (days < 0).to_numpy()).any():
        reading.notes.append(
            f"{table.place(backwards.argmax())}: received before it was ordered, so left out "
            f"({backwards.sum()} such rows)."
        )
    median = float(days[days >= 0].median()) if (days >= 0).any() else None
    deliveries = Deliveries(int(days.count()), median, int(backwards.sum()))
    return orders[~backwards & (orders.quantity > 0)], deliveries


def in_periods(orders: pd.DataFrame, products: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The catalog's orders, dated by period. A missing date is taken from the lead time.

    `dated` marks the orders whose own order date is known: only they show a lead time.
    """
    series = find_series(products, orders)
    ordered, due, received = (
        np.where(orders[name].isna(), np.nan, calendar.index(orders[name].fillna(pd.Timestamp(0))))
        for name in _DATES
    )
    lead_time = products.lead_time.fillna(0).to_numpy()[series]
    dated = ~np.isnan(ordered)
    ordered = np.where(dated, ordered, np.fmin(due, received) - lead_time)
    due = np.where(np.isnan(due), ordered + lead_time, due)
    return pd.DataFrame(
        {
            "series": series,
            "quantity": orders.quantity.to_numpy(float),
            "ordered": ordered,
            "due": due,
            "received": received,
            "fill": orders.fill.to_numpy(float),
            "dated": dated,
        }
    )[series >= 0]


def due_as_orders(stock: pd.DataFrame, calendar: Calendar, now: int) -> pd.DataFrame:
    """The stock file's due_1, due_2, ... in the form that `read_orders` gives."""
    fields = [field for field in _DUE if field in stock]
    quantities = stock[fields].to_numpy(float)
    row, column = np.nonzero(quantities > 0)
    ahead = np.array([_DUE.index(field) for field in fields], int)[column]
    never = np.full(len(row), np.datetime64("NaT", "D"))
    return stock.iloc[row][KEY].assign(
        quantity=quantities[row, column],
        fill=np.nan,
        supplier="",
        ordered=never,
        due=calendar.dates(now + ahead),
        received=never,
    )


def _key(located: bool) -> list[str]:
    return KEY if located else ["sku"]


def _check_located(table: Table, located: bool) -> None:
    if not located and (table.text("location") != "").any():
        raise InputError(
            f"{table.name} has locations, but the sales have none.\nName the sales' column with "
            'columns = { location = "..." }, or export this file summed over locations.'
        )


def _quantities(table: Table, field: str) -> np.ndarray:
    values = table.numbers(field)
    table.refuse(values < 0, field, "{} is negative", "Fix it, or remove a cancelled order.")
    return values


def last_suppliers(orders: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """Each series' supplier: the product file's, else that of its last order."""
    named = orders[orders.supplier != ""].sort_values("ordered", na_position="first", kind="stable")
    last = named.supplier.astype("str").groupby(find_series(products, named)).last()
    return products.supplier.mask(products.supplier == "", last.reindex(products.index).fillna(""))
