"""Find stray rows: sales that are dated after the real ones end, and would move the order date."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.calendar import Period
from ..core.errors import InputError
from ..core.flags import with_examples
from .records import Records, as_dates, is_sold
from .span import holds_totals

_MAX_STRAY_ROWS = 5
"""More rows than this are no strays, unless they are dated after today."""
_COMPARED_CYCLES = 8
_MIN_COMPARED_CYCLES = 3
_FAR_DAYS = 92
_FAR_GAP_FACTOR = 10
_FAR_ROW_SHARE = 0.02
"""Up to this share of rows is mistyped, if it lies that many days and usual gaps from the rest."""
_LONE_ROW_FAR_DAYS = 300
"""A single row is mistyped from this far, whatever its share."""


class _DailyRows(NamedTuple):
    """The days that have rows with units, in rising order, and the number of rows on each."""

    days: np.ndarray
    rows: np.ndarray
    nonzero_rows: np.ndarray


def without_strays(
    sources: list[Records], period: Period, as_of: date | None, today: date, notes: list[str]
) -> list[Records]:
    """Return the sources with the units of stray rows made blank. Their prices stay, as plans."""
    with_sales = [records for records in sources if records.has_sales]
    if not with_sales:
        return sources
    end = _last_real_day(with_sales, period, np.datetime64(today))
    if as_of is not None:
        # The user's word that the sales reach that day counts, as far as it can be true.
        end = max(end, np.datetime64(min(as_of, today)) - 1)

    count = sum(_count_after(records, end) for records in sources)
    if count:
        text = (
            f"{count:,} rows with units are dated after the sales end, on {end}, and do not count "
            "as sales. Correct their dates, or leave their units blank if they are plans:"
        )
        notes.append(with_examples(text, _examples_after(sources, end)))
        return [_without_units_after(records, end) for records in sources]
    future = _examples_after(sources, np.datetime64(today))
    if future:
        notes.append(f"{future[0]} That is after today, and yet it counts as a sale.")
    return sources


def _last_real_day(sources: list[Records], period: Period, today: np.datetime64) -> np.datetime64:
    """Return the earliest day after which the rows are too thin to be real, or else the last."""
    days, rows, nonzero_rows = _count_by_day(sources)
    kept = len(days)
    if days[0] <= today:
        while days[kept - 1] > today and not nonzero_rows[kept - 1]:
            kept -= 1
    days = days[:kept]
    rows = rows[:kept]

    are_totals = holds_totals(days, period)
    steps = _step_numbers(days, period if are_totals else "day")
    rows_by_step = np.bincount(steps, rows)
    cycle = 1 if are_totals else 7
    first_future = int(np.searchsorted(days, today, side="right"))
    for stop in range(max(min(kept - _MAX_STRAY_ROWS, first_future), 1), kept):
        tail_rows = rows[stop:].sum()
        is_future = days[stop] > today
        may_be_stray = tail_rows <= _MAX_STRAY_ROWS or is_future
        if may_be_stray and _is_thin(rows_by_step, steps[stop - 1], tail_rows, cycle, is_future):
            return days[stop - 1]
    return days[-1]


def _count_by_day(sources: list[Records]) -> _DailyRows:
    """Count the rows with units on each day that has any. Refuse dates that are mistyped."""
    for records in sources:
        _check_far_dates(records)
    counts = pd.concat(records.sold_days for records in sources).groupby(level=0).sum()
    return _DailyRows(as_dates(counts.index), counts.sold.to_numpy(), counts.nonzero.to_numpy())


def _check_far_dates(records: Records) -> None:
    """Refuse a few rows far from all others: they would move the start or the end of history."""
    days = as_dates(records.sold_days.index)
    rows = records.sold_days.sold.to_numpy()
    gaps = np.diff(days).astype(int)
    if len(gaps) < 3:
        return
    for index in np.flatnonzero(gaps > max(_FAR_DAYS, _FAR_GAP_FACTOR * np.median(gaps))):
        rows_before = rows[: index + 1].sum()
        far_rows = min(rows_before, rows.sum() - rows_before)
        is_lone = far_rows == 1 and gaps[index] > _LONE_ROW_FAR_DAYS
        if far_rows <= _FAR_ROW_SHARE * rows.sum() or is_lone:
            far_day = days[index] if far_rows == rows_before else days[index + 1]
            near_day = days[index + 1] if far_rows == rows_before else days[index]
            raise InputError(
                f"{_place_of_first(records, far_day)}: {far_day} lies {gaps[index]} days "
                f"from the rest of the sales, which reach {near_day}.\n"
                "Correct the date, or remove the row."
            )


def _place_of_first(records: Records, day: np.datetime64) -> str:
    """Return the place of the first row with units on a day."""
    found = records.find(lambda part: is_sold(part) & (as_dates(part["day"]) == day))
    return records.place(found.first[0])


def _is_thin(
    rows_by_step: np.ndarray, last: int, tail_rows: int, cycle: int, is_future: bool
) -> bool:
    """Return whether the rows after step `last` are far fewer than like steps before it had.

    Steps that are a `cycle` apart are alike, as the same day of two weeks is.
    """
    cycles = min(_COMPARED_CYCLES, (last + 1) // cycle)
    tail = rows_by_step[last + 1 :]
    if cycles < _MIN_COMPARED_CYCLES or len(tail) == 0:
        return False
    before = rows_by_step[last + 1 - cycles * cycle : last + 1].reshape(cycles, cycle)
    # How often each step of the cycle comes round in the tail.
    repeats = np.bincount(np.arange(len(tail)) % cycle, minlength=cycle)
    expected = before.mean(axis=0) @ repeats
    if is_future:
        return bool(tail_rows <= expected / 2)
    usual = np.resize(before.mean(axis=0), len(tail))
    if ((tail > usual / 2) & (usual > 0)).any():
        return False
    std = np.sqrt(before.var(axis=0, ddof=1) @ repeats)
    below_mean = before.mean() >= 2 and expected >= 3 * tail_rows and expected - tail_rows > 4 * std
    below_minimum = before.min(axis=0) @ repeats >= 10 * tail_rows
    return bool(below_mean or below_minimum)


def _step_numbers(days: np.ndarray, step: Period) -> np.ndarray:
    """Return the number of days, weeks or months from the first day to each."""
    if step == "day":
        return (days - days[0]).astype(int)
    if step == "month":
        return (days.astype("datetime64[M]") - days[0].astype("datetime64[M]")).astype(int)
    usual_weekday = np.bincount(days.astype(int) % 7).argmax()
    weeks = (days.astype(int) - usual_weekday) // 7
    return weeks - weeks[0]


def _count_after(records: Records, day: np.datetime64) -> int:
    """Return the number of rows that have units and a date after `day`."""
    return int(records.days.sold[as_dates(records.days.index) > day].sum())


def _is_sold_after(part: np.ndarray, day: np.datetime64) -> np.ndarray:
    return np.asarray(is_sold(part) & (as_dates(part["day"]) > day))


def _without_units_after(records: Records, day: np.datetime64) -> Records:
    def blank_strays(part: np.ndarray) -> np.ndarray:
        part["units"][_is_sold_after(part, day)] = np.nan
        return part

    if _count_after(records, day) == 0:
        return records
    return records.counted_change(blank_strays, "stray rows, dated after the sales end")


def _examples_after(sources: list[Records], day: np.datetime64) -> list[str]:
    """Name the first rows of each source that have units and a date after `day`."""
    return [
        f"{records.place(record)}: {records.name(record)}."
        for records in sources
        if _count_after(records, day)
        for record in records.find(lambda part: _is_sold_after(part, day), limit=10).first
    ]
