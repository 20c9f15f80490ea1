"""Settle how a table writes its numbers and dates, from the texts of all its blocks."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...core.errors import InputError
from .dates import read_dates, spacing
from .numbers import read_numbers
from .raw_table import RawTable

_MAX_WITNESSES = 1_000_000
"""The texts that speak for a decimal mark are counted up to this many."""


def infer_decimal_mark(batches: Iterable[pd.Series]) -> str | None:
    """Return the mark under which more distinct tidied texts are numbers; None if no text tells."""
    witnesses = {mark: np.zeros(0, np.uint64) for mark in ".,"}
    for texts in batches:
        reads = {mark: ~np.isnan(read_numbers(texts, mark)) for mark in witnesses}
        tells = reads["."] != reads[","]
        for mark, known in witnesses.items():
            if len(known) < _MAX_WITNESSES:
                hashes = pd.util.hash_array(texts[tells & reads[mark]].to_numpy(object))
                witnesses[mark] = np.union1d(known, hashes)[:_MAX_WITNESSES]
    only_dot = len(witnesses["."])
    only_comma = len(witnesses[","])
    if only_dot + only_comma == 0:
        return None
    return "." if only_dot >= only_comma else ","


def reads_both_ways(texts: pd.Series) -> np.ndarray:
    """Tell for each tidied text whether it is one number with a dot, and another with a comma."""
    with_dot = read_numbers(texts, ".")
    with_comma = read_numbers(texts, ",")
    return np.asarray((with_dot != with_comma) & ~np.isnan(with_dot) & ~np.isnan(with_comma))


def both_readings(table: RawTable, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the texts as days, read as day/month and as month/day; NaT where one is no date."""
    date_format = table.source.date_format
    day_first = read_dates(texts, day_first=True, date_format=date_format)
    if date_format is not None:
        return day_first, day_first
    return day_first, read_dates(texts, day_first=False)


def is_day_first(table: RawTable, batches: Iterable[Sequence[str]]) -> bool:
    """Tell whether the texts are all day/month, or else all month/day.

    The order that reads more of them wins, else the one that spaces them evenly.
    """
    readings = np.zeros((0, 2), np.int64)
    example = None
    for texts in batches:
        batch = np.column_stack(both_readings(table, texts)).view(np.int64)
        differs = batch[:, 0] != batch[:, 1]
        if example is None and differs.any():
            example = texts[differs.argmax()]
        readings = np.unique(np.vstack([readings, batch]), axis=0)
    day_first, month_first = readings.view("datetime64[D]").T
    day_first_failures = np.isnat(day_first).sum()
    month_first_failures = np.isnat(month_first).sum()
    if day_first_failures != month_first_failures:
        return bool(day_first_failures < month_first_failures)
    if not ((day_first != month_first) & ~np.isnat(day_first) & ~np.isnat(month_first)).any():
        return True
    spacings = {True: spacing(day_first), False: spacing(month_first)}
    regular = [order for order, period in spacings.items() if period]
    if len(regular) == 2:
        regular = [order for order in regular if spacings[order] == table.reader.config.period]
    if len(regular) == 1:
        return regular[0]
    raise InputError(
        f'{table.name}: "{example}" and the other dates read both as day/month '
        'and as month/day.\nSay which, with date_format = "%d/%m/%Y" or "%m/%d/%Y".'
    )
