"""Compare the records of one series: those that repeat each other, and those of following days."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib import recfunctions

from ..core.calendar import Period
from ..core.errors import InputError
from .read.formats.sheet import split_row_ids
from .records import FIELDS, Records

_DAILY_SHARE = 0.75
"""A source is daily if at least this share of a series' rows follow the last by one day."""
_DAY_BITS = 23
"""This many bits hold any day from the year 1 to 9999, counted from `_DAY_0`."""
_DAY_0 = -(2**20)


def warn_of_overlap(records: Records) -> None:
    """Warn of a line that is in two files. Two equal lines in one file may both be real."""

    def is_in_earlier_file(part: np.ndarray) -> np.ndarray:
        lines = pd.DataFrame({"line": part["line"], "file": split_row_ids(part["row"])[0]})
        return np.asarray(lines.line.duplicated() & ~lines.duplicated())

    if "line" not in records:
        return
    twice = records.find(is_in_earlier_file)
    if twice.total:
        records.table.reader.notes.append(
            f"{records.place(twice.first[0])}: this line is in an earlier file too, and counts "
            f"twice ({twice.total} such lines). If the exports overlap, remove one."
        )


def without_repeats(records: Records, period: Period) -> Records:
    """Drop identical rows, and refuse two different rows for one series and date.

    If the rows are daily and the period is longer, `in_stock` is derived from the daily stock.
    """
    has_repeats = False
    gaps = 0
    daily_gaps = 0
    for part in records.parts():
        cells = np.sort(_cells(part))
        steps = np.diff(cells)
        is_same_series = np.diff(cells >> _DAY_BITS) == 0
        has_repeats |= not steps.all()
        gaps += int(np.count_nonzero(steps[is_same_series]))
        daily_gaps += int(np.count_nonzero(steps == 1))
    if has_repeats:
        records = _without_identical(records)
    is_daily = gaps > 0 and daily_gaps / gaps >= _DAILY_SHARE
    has_stock = "on_hand" in records or "in_stock" in records
    if is_daily and period != "day" and "units" in records and has_stock:
        dtype = records.dtype
        if "in_stock" not in records:
            dtype = np.dtype([*dtype.descr, ("in_stock", "f8")])
        return replace(records, dtype=dtype).changed(partial(_with_days_in_stock, dtype))
    return records


def _cells(part: np.ndarray) -> np.ndarray:
    """Return a number for each record's key, label and day, which rises by 1 a day."""
    series = part["key"].astype(np.int64)
    if "label" in (part.dtype.names or ()):
        series = pd.factorize(series << 32 | part["label"])[0]
    return np.asarray(series << _DAY_BITS | (part["day"] - _DAY_0))


def _is_identical(part: np.ndarray) -> np.ndarray:
    """Tell for each record whether an earlier one has the same cell and values."""
    cells = pd.Series(_cells(part))
    shared = np.flatnonzero(cells.duplicated(keep=False))
    values = {field: part[field][shared] for field in FIELDS if field in (part.dtype.names or ())}
    is_identical = np.zeros(len(part), bool)
    is_identical[shared] = pd.DataFrame(values | {"cell": cells.to_numpy()[shared]}).duplicated()
    return is_identical


def _without_identical(records: Records) -> Records:
    distinct = records.without(_is_identical, "repeated rows")
    differing = distinct.find(lambda part: pd.Series(_cells(part)).duplicated().to_numpy())
    if differing.total:
        second = differing.first[0]
        cell = [column for column in ("key", "label", "day") if column in records]
        first = distinct.find(lambda part: part[cell] == second[cell]).first[0]
        raise InputError(
            f"{records.place(second)}: {records.name(second)} is also in "
            f"{records.place(first)}, with other values ({differing.total} such rows).\n"
            "If rows are order lines, set lines = true to add them up. If they are different "
            'stores or channels, name that column with columns = { location = "..." } or '
            '{ channel = "..." }.'
        )
    identical = records.find(_is_identical)
    records.table.reader.notes.append(
        f"{records.place(identical.first[0])}: repeats an earlier row, and counts once "
        f"({identical.total} in all). If rows are order lines, set lines = true."
    )
    return distinct


def _with_days_in_stock(dtype: np.dtype, part: np.ndarray) -> np.ndarray:
    """Return daily records with the day's share in stock. A sell-out day counts half."""
    share = part["in_stock"] if part.dtype == dtype else np.sign(part["on_hand"].clip(0))
    part = recfunctions.require_fields(part, dtype)
    part["in_stock"] = np.where((share == 0) & (part["units"] > 0), 0.5, share)
    return part
