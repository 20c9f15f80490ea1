"""Settle the stock on hand tonight: from the stock file, or else from the history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.flags import Finding, findings
from ..core.trailing import last_seen
from .catalog import find_series
from .observations import Observations
from .order_book import ORDER_ROW
from .partitions import structured
from .read.formats.sheet import ROW_BITS
from .span import Span
from .stock_file import DUE


@dataclass(frozen=True)
class StockNow:
    """Each series' stock at the moment of deciding, and what is doubtful about it."""

    units: np.ndarray
    """Unknown and negative stock count as 0."""
    findings: list[Finding]


@dataclass(frozen=True)
class LastCount:
    """Per series: the last `on_hand` in the history."""

    units: np.ndarray
    """NaN without any."""
    is_current: np.ndarray
    """Whether it is that of the last recorded period."""


def counted_stock(keys: pd.DataFrame, stock_file: pd.DataFrame | None) -> np.ndarray:
    """Return each series' units in the stock file; NaN where that has none."""
    on_hand = np.full(len(keys), np.nan)
    if stock_file is not None:
        on_hand[find_series(keys, stock_file)] = stock_file.on_hand
    return on_hand


def last_count(observations: Observations, recorded_periods: int) -> LastCount:
    """Return each series' last count of stock in the history."""
    on_hand = observations.on_hand
    if on_hand is None:
        return LastCount(np.full(observations.series, np.nan), np.zeros(observations.series, bool))
    return LastCount(last_seen(on_hand)[:, -1], ~np.isnan(on_hand[:, recorded_periods - 1]))


def stock_now(
    keys: pd.DataFrame, counts: np.ndarray, last: LastCount, *, has_stock_file: bool
) -> StockNow:
    """Take each series' stock from its `counted_stock`, or else from its `last` count."""
    counted = ~np.isnan(counts)
    reported = findings("negative_stock", counts < 0)
    may_be_stale = ~last.is_current
    if has_stock_file:
        # A stock file often leaves out what has run out, so a count that it lacks may be stale.
        may_be_stale |= last.units > 0
    old = ~counted & ~np.isnan(last.units) & may_be_stale
    reported += findings(
        "old_stock",
        old,
        f'For {{n}} series, such as "{keys.sku.iloc[old.argmax()]}", the stock is an earlier '
        "on_hand from the history. Give today's stock in [stock].",
    )
    on_hand = np.where(counted, counts, last.units)
    unknown = np.isnan(on_hand)
    reported += findings(
        "unknown_stock",
        unknown,
        f"Stock is unknown for {{n}} of {len(keys):,} series, such as "
        f'"{keys.sku.iloc[unknown.argmax()]}", and counts as 0. Give it in [stock], or as on_hand '
        "in the history, which a past --as-of needs.",
    )
    return StockNow(units=np.nan_to_num(on_hand).clip(0), findings=reported)


def incoming_as_orders(
    stock_file: pd.DataFrame, span: Span, file_number: int, fields: list[str]
) -> np.ndarray:
    """Return the stock file's due columns or on_order as `ORDER_ROW`s, each in row 0 of the file.

    An order's key is the position of its series in `stock_file`. One that is on_order has no date.
    """
    units = stock_file[fields].to_numpy(float)
    row, column = np.nonzero(units > 0)
    due_days = span.calendar.dates(span.periods + np.arange(len(DUE))).astype(int)
    due = np.array([due_days[DUE.index(field)] if field in DUE else np.nan for field in fields])
    columns = {
        "key": row,
        "supplier": 0,
        "row": file_number << ROW_BITS,
        "quantity": units[row, column],
        "fill": np.nan,
        "ordered": np.nan,
        "due": due[column],
        "received": np.nan,
        "misdated": False,
    }
    return structured(columns, ORDER_ROW)
