"""Read the stock on hand tonight: from the stock file, or else from the history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.config_schema import MAX_PERIODS_AHEAD, Source
from ..core.errors import InputError
from ..core.flags import Finding, findings
from ..core.trailing import last_seen
from .catalog import KEY, find_series
from .products import one_row_each
from .read.sources import SourceReader
from .read.table import SourceTable
from .span import Span

_DUE = [f"due_{period}" for period in range(1, MAX_PERIODS_AHEAD + 2)]


@dataclass(frozen=True)
class StockNow:
    """Each series' stock at the moment of deciding, and what is doubtful about it."""

    units: np.ndarray
    """Unknown and negative stock count as 0."""
    counted: np.ndarray
    """Whether the units come from the stock file."""
    findings: list[Finding]


def read_stock(reader: SourceReader, source: Source, has_locations: bool) -> pd.DataFrame:
    """Return the stock file: sku, location, on_hand (perhaps negative), and any due_1, due_2..."""
    table = SourceTable(
        reader, source, [*KEY, "on_hand", *_DUE], [*key_columns(has_locations), "on_hand"]
    )
    due = {field: quantities(table, field) for field in _DUE if field in table}
    on_hand = table.numbers("on_hand")
    negative = on_hand < 0
    if negative.any():
        reader.notes.append(
            f"{table.place(negative.argmax())}: stock is negative, and counts as 0 "
            f'({negative.sum()} such rows). Flagged "negative_stock".'
        )
    check_locations(table, has_locations)
    return one_row_each(table, table.keys().assign(on_hand=on_hand, **due))


def stock_now(
    keys: pd.DataFrame,
    stock_file: pd.DataFrame | None,
    past_on_hand: np.ndarray | None,
    recorded_periods: int,
) -> StockNow:
    """Take each series' stock from the stock file, or else its last `past_on_hand`."""
    on_hand = np.full(len(keys), np.nan)
    if stock_file is not None:
        on_hand[find_series(keys, stock_file)] = stock_file.on_hand
    counted = ~np.isnan(on_hand)
    reported = findings("negative_stock", on_hand < 0)
    if past_on_hand is not None:
        last = last_seen(past_on_hand)[:, -1]
        may_be_stale = np.isnan(past_on_hand[:, recorded_periods - 1])
        if stock_file is not None:
            # A stock file often leaves out what has run out, so a count that it lacks may be stale.
            may_be_stale |= last > 0
        old = ~counted & ~np.isnan(last) & may_be_stale
        reported += findings(
            "old_stock",
            old,
            f'For {{n}} series, such as "{keys.sku.iloc[old.argmax()]}", the stock is an earlier '
            "on_hand from the history. Give today's stock in [stock].",
        )
        on_hand = np.where(counted, on_hand, last)
    unknown = np.isnan(on_hand)
    reported += findings(
        "unknown_stock",
        unknown,
        f"Stock is unknown for {{n}} of {len(keys):,} series, such as "
        f'"{keys.sku.iloc[unknown.argmax()]}", and counts as 0. Give it in [stock], or as on_hand '
        "in the history, which a past --as-of needs.",
    )
    return StockNow(units=np.nan_to_num(on_hand).clip(0), counted=counted, findings=reported)


def due_as_orders(stock_file: pd.DataFrame, span: Span, file_name: str) -> pd.DataFrame:
    """Return the stock file's due columns in the form that `read_orders` gives, with row 0."""
    fields = [field for field in _DUE if field in stock_file]
    units = stock_file[fields].to_numpy(float)
    row, column = np.nonzero(units > 0)
    ahead = np.array([_DUE.index(field) for field in fields], int)[column]
    no_date = np.full(len(row), np.datetime64("NaT", "D"))
    return stock_file.iloc[row][KEY].assign(
        quantity=units[row, column],
        fill=np.nan,
        supplier="",
        ordered=no_date,
        due=span.calendar.dates(span.periods + ahead),
        received=no_date,
        misdated=False,
        file=file_name,
        row=0,
    )


def key_columns(has_locations: bool) -> list[str]:
    """Return the columns that a file needs to name a series."""
    return KEY if has_locations else ["sku"]


def check_locations(table: SourceTable, has_locations: bool) -> None:
    """Refuse a file with locations, if the sales have none."""
    if not has_locations and (table.text("location") != "").any():
        raise InputError(
            f"{table.name} has locations, but the sales have none.\nName the sales' column with "
            'columns = { location = "..." }, or export this file summed over locations.'
        )


def quantities(table: SourceTable, field: str) -> np.ndarray:
    """Return a column of units ordered or delivered, which must not be negative."""
    values = table.numbers(field)
    table.refuse(values < 0, field, "{} is negative", "Fix it, or remove a cancelled order.")
    return values
