"""Which periods the sales cover."""

from datetime import date

import numpy as np

from ..core.calendar import Calendar, Period
from ..core.errors import InputError
from .read.size_limits import MAX_YEARS
from .records import Records

_STRAY_DAYS = 92
_STRAY_SHARE = 0.1
"""Dates that are off the usual step, or on a day of closure, are strays up to this share."""


def choose_span(
    sales: list[Records], period: Period, as_of: date | None, notes: list[str]
) -> tuple[Calendar, int]:
    """The calendar, and the number of whole periods on record in it.

    `sales` holds only rows with units, dated before `as_of`.
    """
    for records in sales:
        _check_step(records, period)
    days = np.unique(np.concatenate([_days(records) for records in sales]))
    first = days[0]
    last = days[-1]
    if last - first > MAX_YEARS * 366:
        raise InputError(
            f"{sales[0].table.name}: sales run from {first} to {last}, over the limit of "
            f"{MAX_YEARS} years. Look for a mistyped year, or export less."
        )
    if period == "day":
        return Calendar(period, first.item()), int((last - first).astype(int)) + 1

    weekdays = _trading_weekdays(days)
    totals = holds_totals(days, period)
    if period == "month":
        calendar = Calendar(period, first.astype("datetime64[M]").item())
    else:
        begins_on = weekdays[0] if totals else 0
        calendar = Calendar(period, (first - (_weekday(first) - begins_on) % 7).item())
    if totals and not any(records.source.lines for records in sales):
        if period == "week":
            _note_other_weekdays(sales, weekdays[0], notes)
        return calendar, int(calendar.index(last)) + 1

    def trading_between(start: np.datetime64, stop: np.datetime64) -> bool:
        """Whether a day is missing; a weekly row stands for the six days after it too."""
        if len(weekdays) == 1:
            return bool(stop - start >= 7)
        return bool(np.isin(_weekday(np.arange(start, stop)), weekdays).any())

    if trading_between(np.datetime64(calendar.start), first):
        notes.append(f"Sales begin on {first}, part-way through a {period}, which is left out.")
        calendar = Calendar(period, calendar.date(1))
    periods = int(calendar.index(last)) + 1
    end = np.datetime64(calendar.date(periods))
    if (as_of is None or end < np.datetime64(as_of)) and trading_between(last + 1, end):
        periods -= 1
        notes.append(
            f"Sales end on {last}, part-way through a {period}, which is left out. "
            f"The orders are for the {period} that begins on {calendar.date(periods)}."
        )
    if periods < 1:
        raise InputError(
            f"{sales[0].table.name}: sales from {first} to {last} hold no whole {period}. "
            "Export more, or choose a shorter period."
        )
    return calendar, periods


def holds_totals(days: np.ndarray, period: Period) -> bool:
    """Whether the distinct `days` are one to a period, but for a few strays."""
    if period == "week":
        return len(_trading_weekdays(days)) == 1
    months = len(np.unique(days.astype("datetime64[M]")))
    return period == "month" and len(days) <= (1 + _STRAY_SHARE) * months


def _trading_weekdays(days: np.ndarray) -> np.ndarray:
    counts = np.bincount(_weekday(days))
    return np.flatnonzero(counts > _STRAY_SHARE * counts.max())


def _note_other_weekdays(sales: list[Records], usual: int, notes: list[str]) -> None:
    for records in sales:
        dates = records.frame.date.to_numpy("datetime64[D]")
        if (other := _weekday(dates) != usual).any():
            notes.append(
                f"{records.place(other.argmax())}: {dates[other][0]} is on another weekday than "
                f"the other weeks' rows, and is added to its week ({other.sum()} such rows)."
            )


def _days(records: Records) -> np.ndarray:
    return records.frame.date.unique().to_numpy().astype("datetime64[D]")


def _weekday(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days.astype(int) + 3) % 7


def _check_step(records: Records, period: Period) -> None:
    """Totals of a longer period would read as a spike and then zeros."""
    days = np.sort(_days(records))
    if len(days) < 4 or records.source.lines:
        return
    gaps = np.diff(days).astype(int)
    step = None
    if np.median(gaps) <= 31 and gaps.min() >= 28 and (gaps % 7).any():
        step = "month"
    elif not (gaps % 7).any() and (period == "day" or gaps.min() == 7):
        step = "week"
    if step not in (None, period):
        raise InputError(
            f'{records.table.name}: the dates are a {step} apart, but period = "{period}".\n'
            f'Set period = "{step}", or export sales by day.'
        )


def check_far_dates(records: Records) -> None:
    """A few rows far from all others are mistyped, and would move the start or end of history."""
    dates = records.frame.date.to_numpy().astype("datetime64[D]")
    days, counts = np.unique(dates, return_counts=True)
    gaps = np.diff(days).astype(int)
    if len(gaps) < 3:
        return
    for gap in np.flatnonzero(gaps > max(_STRAY_DAYS, 10 * np.median(gaps))):
        before = counts[: gap + 1].sum()
        fewer = min(before, len(dates) - before)
        if fewer <= 0.02 * len(dates) or (fewer == 1 and gaps[gap] > 300):
            stray, other = days[gap : gap + 2] if fewer == before else days[gap : gap + 2][::-1]
            raise InputError(
                f"{records.place((dates == stray).argmax())}: {stray} lies {gaps[gap]} days from "
                f"the rest of the sales, which reach {other}.\nCorrect the date, or remove the row."
            )
