"""Stock on hand tonight: from the stock file, or else from the history."""

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.config_schema import MAX_PERIODS_AHEAD, Source
from ..core.errors import InputError
from ..core.flags import Finding, findings
from ..core.trailing import last_seen
from .catalog import KEY
from .grid import find_series
from .products import one_row_each
from .read.sources import SourceReader
from .read.table import SourceTable

_DUE = [f"due_{k}" for k in range(1, MAX_PERIODS_AHEAD + 2)]


def read_stock(reader: SourceReader, source: Source, located: bool) -> pd.DataFrame:
    """sku, location, on_hand (which may be negative), and any due_1, due_2, ..."""
    table = SourceTable(
        reader, source, [*KEY, "on_hand", *_DUE], [*key_columns(located), "on_hand"]
    )
    due = {field: quantities(table, field) for field in _DUE if field in table}
    on_hand = table.numbers("on_hand")
    if (negative := on_hand < 0).any():
        reader.notes.append(
            f"{table.place(negative.argmax())}: stock is negative, and counts as 0 "
            f'({negative.sum()} such rows). Flagged "negative_stock".'
        )
    check_located(table, located)
    return one_row_each(table, table.keys().assign(on_hand=on_hand, **due))


def stock_now(
    keys: pd.DataFrame, stock: pd.DataFrame | None, recorded: np.ndarray | None, periods: int
) -> tuple[np.ndarray, np.ndarray, list[Finding]]:
    """Units on hand; whether they come from the stock file; and what is doubtful about them.

    `recorded` is the history's on_hand, which runs for so many `periods`.
    """
    on_hand = np.full(len(keys), np.nan)
    if stock is not None:
        on_hand[find_series(keys, stock)] = stock.on_hand
    counted = ~np.isnan(on_hand)
    found = findings("negative_stock", on_hand < 0)
    if recorded is not None:
        last = last_seen(recorded)[:, -1]
        # A stock file often leaves out what has none, so a count that it lacks is doubtful too.
        doubtful = np.isnan(recorded[:, periods - 1]) | ((stock is not None) & (last > 0))
        old = ~counted & ~np.isnan(last) & doubtful
        found += findings(
            "old_stock",
            old,
            f'For {{n}} series, such as "{keys.sku.iloc[old.argmax()]}", the stock is an earlier '
            "on_hand from the history. Give today's stock in [stock].",
        )
        on_hand = np.where(counted, on_hand, last)
    unknown = np.isnan(on_hand)
    found += findings(
        "unknown_stock",
        unknown,
        f"Stock is unknown for {{n}} of {len(keys):,} series, such as "
        f'"{keys.sku.iloc[unknown.argmax()]}", and counts as 0. Give it in [stock], or as on_hand '
        "in the history, which a past --as-of needs.",
    )
    return np.nan_to_num(on_hand).clip(0), counted, found


def due_as_orders(stock: pd.DataFrame, calendar: Calendar, now: int, file: str) -> pd.DataFrame:
    """The stock file's due_1, due_2, ... in the form that `read_orders` gives, with row 0."""
    fields = [field for field in _DUE if field in stock]
    units = stock[fields].to_numpy(float)
    row, column = np.nonzero(units > 0)
    ahead = np.array([_DUE.index(field) for field in fields], int)[column]
    never = np.full(len(row), np.datetime64("NaT", "D"))
    return stock.iloc[row][KEY].assign(
        quantity=units[row, column],
        fill=np.nan,
        supplier="",
        ordered=never,
        due=calendar.dates(now + ahead),
        received=never,
        misdated=False,
        file=file,
        row=0,
    )


def key_columns(located: bool) -> list[str]:
    return KEY if located else ["sku"]


def check_located(table: SourceTable, located: bool) -> None:
    if not located and (table.text("location") != "").any():
        raise InputError(
            f"{table.name} has locations, but the sales have none.\nName the sales' column with "
            'columns = { location = "..." }, or export this file summed over locations.'
        )


def quantities(table: SourceTable, field: str) -> np.ndarray:
    values = table.numbers(field)
    table.refuse(values < 0, field, "{} is negative", "Fix it, or remove a cancelled order.")
    return values
