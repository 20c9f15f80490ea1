"""Rows with units that are dated after the sales really end, and would move the order date."""

from dataclasses import replace
from datetime import date

import numpy as np

from ..core.calendar import Period
from ..core.flags import with_examples
from .records import Records
from .span import check_far_dates, holds_totals

_FEW_ROWS = 5
_LIKE_PERIODS = 8


def without_strays(
    sources: list[Records], period: Period, as_of: date | None, today: date, notes: list[str]
) -> list[Records]:
    """The sources, with the units of such rows made blank. Their prices stay, as plans."""
    with_units = [records for records in sources if "units" in records.frame]
    sales = [records.sold() for records in with_units]
    if not any(len(records.frame) for records in sales):
        return sources
    for records in sales:
        check_far_dates(records)
    dates = np.concatenate([records.frame.date.to_numpy("datetime64[D]") for records in sales])
    first = dates.min()
    offsets = (dates - first).astype(int)
    rows = np.bincount(offsets)
    sold = np.bincount(offsets, np.concatenate([x.frame.units.dropna() != 0 for x in with_units]))
    days = np.flatnonzero(rows)
    end = _last_real_day(first + days, rows[days], sold[days], period, np.datetime64(today))
    if as_of is not None:
        # The user's word that the sales reach that day counts, as far as it can be true.
        end = max(end, np.datetime64(min(as_of, today)) - 1)
    stray = [_after(records, end) for records in sources]
    if count := sum(each.sum() for each in stray):
        text = (
            f"{count:,} rows with units are dated after the sales end, on {end}, and do not count "
            "as sales. Correct their dates, or leave their units blank if they are plans:"
        )
        notes.append(with_examples(text, _places(sources, stray)))
    elif (ahead := _places(sources, [_after(x, np.datetime64(today)) for x in sources])) != []:
        notes.append(f"{ahead[0]} That is after today, and yet it counts as a sale.")
    return [
        replace(records, frame=records.frame.assign(units=records.frame.units.mask(own)))
        if own.any()
        else records
        for records, own in zip(sources, stray, strict=True)
    ]


def _last_real_day(
    days: np.ndarray, rows: np.ndarray, sold: np.ndarray, period: Period, today: np.datetime64
) -> np.datetime64:
    """`days` are those with `rows`, of which so many `sold` something."""
    kept = len(days)
    if days[0] <= today:
        while days[kept - 1] > today and not sold[kept - 1]:
            kept -= 1
    steps = _steps(days[:kept], period)
    counts = np.bincount(steps, rows[:kept])
    cycle = 1 if holds_totals(days[:kept], period) else 7
    last_today = int(np.searchsorted(days[:kept], today, side="right"))
    for stop in range(max(min(kept - _FEW_ROWS, last_today), 1), kept):
        tail = rows[stop:kept].sum()
        future = days[stop] > today
        if (tail <= _FEW_ROWS or future) and _is_thin(counts, steps[stop - 1], tail, cycle, future):
            return days[stop - 1]
    return days[kept - 1]


def _is_thin(counts: np.ndarray, last: int, tail: int, cycle: int, future: bool) -> bool:
    """Whether the `tail` rows after step `last` are far fewer than like steps before had.

    `counts` are the rows in each step, and steps a `cycle` apart are alike.
    """
    like = min(_LIKE_PERIODS, (last + 1) // cycle)
    later = len(counts) - 1 - last
    if like < 3 or later < 1:
        return False
    before = counts[last + 1 - like * cycle : last + 1].reshape(like, cycle)
    repeats = np.bincount(np.arange(later) % cycle, minlength=cycle)
    expected = before.mean(axis=0) @ repeats
    if future:
        return bool(tail <= expected / 2)
    usual = np.resize(before.mean(axis=0), later)
    if ((counts[last + 1 :] > usual / 2) & (usual > 0)).any():
        return False
    spread = np.sqrt(before.var(axis=0, ddof=1) @ repeats)
    steady = before.mean() >= 2 and expected >= 3 * tail and expected - tail > 4 * spread
    return bool(steady or before.min(axis=0) @ repeats >= 10 * tail)


def _steps(days: np.ndarray, period: Period) -> np.ndarray:
    """Each day's number from the first: in periods where rows are totals, and else in days."""
    if not holds_totals(days, period):
        return (days - days[0]).astype(int)
    if period == "month":
        return (days.astype("datetime64[M]") - days[0].astype("datetime64[M]")).astype(int)
    anchor = np.bincount(days.astype(int) % 7).argmax()
    weeks = (days.astype(int) - anchor) // 7
    return weeks - weeks[0]


def _after(records: Records, day: np.datetime64) -> np.ndarray:
    if "units" not in records.frame:
        return np.zeros(len(records.frame), bool)
    return (records.frame.units.notna() & (records.frame.date > day)).to_numpy()


def _places(sources: list[Records], chosen: list[np.ndarray]) -> list[str]:
    return [
        f'{records.place(row)}: "{records.frame.sku.iloc[row]}" on '
        f"{records.frame.date.iloc[row]:%Y-%m-%d}."
        for records, own in zip(sources, chosen, strict=True)
        for row in np.flatnonzero(own)[:10]
    ]
