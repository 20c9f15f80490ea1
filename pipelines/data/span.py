"""Choose the calendar, the periods that the sales cover, and the period to decide for."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ..core.calendar import Calendar, Period
from ..core.config import Config
from ..core.errors import InputError
from .read.formats.size_limits import MAX_YEARS
from .read.values.spacing import ODD_SPACINGS, are_month_edges, name_spacing
from .records import Records, as_dates, is_sold

_STRAY_SHARE = 0.1
"""Dates that are off the usual step, or on a day of closure, are strays up to this share."""
_STALE_WEEKS = 4
"""There is a warning if the sales end more than this long before today."""


@dataclass(frozen=True)
class Span:
    """The periods of a history, which are numbered from 0."""

    calendar: Calendar
    recorded: int
    """The number of whole periods that the sales cover."""
    periods: int
    """The number of periods before the one to decide for. Those after `recorded` are unknown."""
    is_past: bool
    """Whether --as-of hides later sales. The files' stock and open orders are then too new."""


def choose_span(
    config: Config, sources: list[Records], as_of: date | None, notes: list[str]
) -> tuple[Span, list[Records]]:
    """Return the span, and the sources without their rows from a past `as_of` on."""
    sales = _sales(config, sources, None)
    cutoff = None
    if as_of is not None:
        start = np.datetime64(as_of, "D").astype(int)
        if any(records.sold_days.index[-1] >= start for records in sales):
            cutoff = as_of
            sources = [
                records.without(lambda part: part["day"] >= start, f"rows from {as_of} on")
                for records in sources
            ]
            sales = _sales(config, sources, cutoff)
    calendar, recorded = _recorded_periods(sales, config.period, as_of, cutoff is not None, notes)
    if as_of is None:
        _warn_of_last_period(calendar, recorded, notes)
        periods = recorded
    else:
        periods = _periods_before(as_of, calendar, recorded, notes)
    span = Span(calendar=calendar, recorded=recorded, periods=periods, is_past=cutoff is not None)
    return span, sources


def holds_totals(days: np.ndarray, period: Period) -> bool:
    """Return whether the distinct `days` are one to a period, but for a few strays."""
    if period == "week":
        return len(_trading_weekdays(days)) == 1
    months = len(np.unique(days.astype("datetime64[M]")))
    return period == "month" and len(days) <= (1 + _STRAY_SHARE) * months


def _sales(config: Config, sources: list[Records], cutoff: date | None) -> list[Records]:
    """Return the sources that have rows with units. Refuse if there are none."""
    with_units = [records for records in sources if "units" in records]
    if not with_units:
        raise InputError(
            f'{sources[0].table.name}: no column "units". It has: '
            f"{', '.join(sources[0].table.header[:20])}.\nIn {config.file.name}, name the column "
            'of units sold with columns = { units = "..." }, or set wide = "units".'
        )
    sales = [records for records in with_units if records.has_sales]
    if not sales:
        cure = f" before {cutoff}. Choose a later --as-of." if cutoff else ". Export it again."
        raise InputError(f"{with_units[0].table.name}: there are no sales{cure}")
    return sales


def _recorded_periods(
    sales: list[Records], period: Period, as_of: date | None, is_past: bool, notes: list[str]
) -> tuple[Calendar, int]:
    """Return the calendar, and the number of whole periods that the `sales` cover in it."""
    for records in sales:
        _check_frequency(records, period, notes)
    days = np.unique(np.concatenate([_distinct_days(records) for records in sales]))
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
    are_totals = holds_totals(days, period)
    if period == "month":
        calendar = Calendar(period, first.astype("datetime64[M]").item())
    else:
        first_weekday = weekdays[0] if are_totals else 0
        calendar = Calendar(period, (first - (_weekday(first) - first_weekday) % 7).item())
    are_months = period == "month" and len(days) > 2 and are_month_edges(days)
    if are_months or (are_totals and not any(records.source.lines for records in sales)):
        if period == "week":
            _warn_of_other_weekdays(sales, weekdays[0], notes)
        return calendar, int(calendar.index(last)) + 1

    if period == "week" and first == last:
        notes.append(
            f"All order lines are dated {first}, and count as a whole week's sales. If they are "
            'one day\'s, set period = "day".'
        )
    if _trades_between(np.datetime64(calendar.start), first, weekdays):
        notes.append(f"Sales begin on {first}, part-way through a {period}, which is left out.")
        calendar = Calendar(period, calendar.date(1))
    periods = int(calendar.index(last)) + 1
    if not is_past and _ends_part_way(calendar, last, weekdays, as_of, notes):
        periods -= 1
    if periods < 1:
        raise InputError(
            f"{sales[0].table.name}: sales from {first} to {last} hold no whole {period}. "
            "Export more, or choose a shorter period."
        )
    return calendar, periods


def _ends_part_way(
    calendar: Calendar,
    last: np.datetime64,
    weekdays: np.ndarray,
    as_of: date | None,
    notes: list[str],
) -> bool:
    """Return whether the period of the `last` sale is to be left out, and warn if it is in doubt.

    A period is whole if `as_of` directly follows it. A later one vouches only for its last day.
    """
    period = calendar.period
    number = int(calendar.index(last))
    start = calendar.date(number)
    end = calendar.date(number + 1)
    is_over = as_of is not None and end <= as_of
    if not _trades_between(last + 1, np.datetime64(end) - (1 if is_over else 0), weekdays):
        return False
    if end == as_of:
        notes.append(
            f"Sales end on {last}. By --as-of their {period} is over, so its other days count as "
            f"selling nothing. If the export stops short, use --as-of {start}."
        )
        return False
    notes.append(
        f"Sales end on {last}, part-way through a {period}, which is left out. "
        f"The orders are for the {period} that begins on {start}."
    )
    return True


def _warn_of_last_period(calendar: Calendar, recorded: int, notes: list[str]) -> None:
    """Warn if the last recorded period is long past, or is not over yet."""
    period = calendar.period
    current = calendar.index(date.today())
    if current - recorded > calendar.weeks(_STALE_WEEKS):
        notes.append(
            f"The sales end long before today: these orders are for the {period} that "
            f"begins on {calendar.date(recorded)}. Export newer sales before placing them."
        )
    elif current == recorded - 1:
        hint = " If dates end their week, set week_ending = true." if period == "week" else ""
        notes.append(
            f"The last {period} of sales is not over yet, but counts in full. To drop it, "
            f"use --as-of {calendar.date(recorded - 1)}.{hint}"
        )


def _periods_before(as_of: date, calendar: Calendar, recorded: int, notes: list[str]) -> int:
    """Return the number of periods before `as_of`, which must begin one."""
    end = calendar.date(recorded)
    periods = int(calendar.index(as_of))
    if calendar.date(periods) != as_of:
        raise InputError(
            f"--as-of {as_of} is not the first day of a {calendar.period}. "
            f"Use {calendar.date(periods)} or {calendar.date(periods + 1)}."
        )
    if periods - recorded > calendar.per_year:
        raise InputError(
            f"--as-of {as_of} is over a year after the sales end, on {end}. Export newer sales."
        )
    if periods > recorded:
        notes.append(
            f"There are no sales from {end} until {as_of}. That time counts as unrecorded, "
            "not as zero demand."
        )
    return periods


def _check_frequency(records: Records, period: Period, notes: list[str]) -> None:
    """Refuse totals of another period than the config's: they would read as spikes and zeros."""
    days = _distinct_days(records)
    frequency = name_spacing(days)
    if frequency is None or frequency == "day":
        return
    if frequency in ODD_SPACINGS:
        # Three sales of a slow product may lie two or four weeks apart by chance.
        may_be_chance = len(days) < 4 and period != "month" and frequency != "quarter"
        if not may_be_chance and (frequency, period) != ("half month", "month"):
            _refuse_odd_totals(records, ODD_SPACINGS[frequency], period, notes)
        return
    is_sparse = frequency == "week" and period == "month" and np.diff(days).min().astype(int) > 7
    if frequency != period and len(days) >= 4 and not records.source.lines and not is_sparse:
        raise InputError(
            f'{records.table.name}: the dates are a {frequency} apart, but period = "{period}".\n'
            f'Set period = "{frequency}", or export sales by day.'
        )


def _refuse_odd_totals(records: Records, spacing: str, period: Period, notes: list[str]) -> None:
    """Order lines only get a warning: a stall may really trade on every other Saturday."""
    cause = (
        f"{records.table.name}: the dates are {spacing}, and totals of such periods cannot be "
        f"turned into {period}s."
    )
    cure = "Export sales by day, by week or by calendar month."
    if not records.source.lines:
        raise InputError(f"{cause}\n{cure} If each row is one day's sale, set lines = true.")
    notes.append(f"{cause} With lines = true, each row counts as sold on its date. {cure}")


def _warn_of_other_weekdays(sales: list[Records], usual_weekday: int, notes: list[str]) -> None:
    def is_other(part: np.ndarray) -> np.ndarray:
        return is_sold(part) & (_weekday(part["day"]) != usual_weekday)

    for records in sales:
        if (_weekday(_distinct_days(records)) != usual_weekday).any():
            other = records.find(is_other)
            notes.append(
                f"{records.place(other.first[0])}: {as_dates(other.first['day'])[0]} is on another "
                f"weekday than the other weeks' rows, and is added to its week ({other.total} such "
                "rows)."
            )


def _trades_between(start: np.datetime64, stop: np.datetime64, weekdays: np.ndarray) -> bool:
    """Return whether a row is to be expected from `start` to before `stop`.

    With only one trading weekday, a row stands for the six days after it too.
    """
    if len(weekdays) == 1:
        return bool(stop - start >= 7)
    return bool(np.isin(_weekday(np.arange(start, stop)), weekdays).any())


def _trading_weekdays(days: np.ndarray) -> np.ndarray:
    counts = np.bincount(_weekday(days))
    return np.flatnonzero(counts > _STRAY_SHARE * counts.max())


def _distinct_days(records: Records) -> np.ndarray:
    return as_dates(records.sold_days.index)


def _weekday(days: np.ndarray) -> np.ndarray:
    """Return the day of the week, with Monday as 0. NumPy's day 0 was a Thursday."""
    return (days.astype(int) + 3) % 7
