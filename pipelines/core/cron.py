"""Check cron expressions, and accept only those that Prefect runs as Debian's cron would.

cronsim parses an expression as Debian does. Prefect runs it with its own copy of croniter, which
reads a few forms in another way; those are refused, with a spelling that has one meaning.
"""

import calendar
import re
from datetime import UTC, date, datetime, timedelta

from cronsim import CronSim, CronSimError

_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAY_NUMBERS = {name: number for number, name in enumerate(_WEEKDAYS)}
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, start=1)}
_NUMBERS = _WEEKDAY_NUMBERS | _MONTH_NUMBERS
_WEEK = range(7)
_RANGES = (range(60), range(24), range(1, 32), range(1, 13), _WEEK)
"""The values of the five fields: minute, hour, day, month and weekday."""
_DAY_FIELD = 2
_WEEKDAY_FIELD = 4
_START = datetime(2001, 1, 1)
_CYCLE_YEARS = 28
"""Dates fall on the same weekdays again after this many years."""
_CYCLE_DAYS = _CYCLE_YEARS * 365 + _CYCLE_YEARS // 4
_COMMON_AND_LEAP_YEAR = (2001, 2004)
_CLOCK_CHANGE = timedelta(hours=2)
"""The most by which a time zone's clocks move."""


def check_cron(expression: str) -> None:
    """Raise a ValueError that gives cause and cure, unless the expression has one meaning."""
    shown = f'cron = "{expression}"'
    nightly = 'For 02:00 every night, write "0 2 * * *"'
    if len(expression.split()) != 5:
        raise ValueError(f"{shown} never fires (it needs five fields). {nightly}")
    fields = _for_cronsim(expression).split()
    try:
        debian = CronSim(" ".join(fields), _START)
        next(debian)
    except (CronSimError, StopIteration) as error:
        raise ValueError(
            f"{shown} never fires ({str(error).lower() or 'no such day'}). Its fields are minute, "
            f"hour, day, month and weekday, and a range runs upwards. {nightly}"
        ) from None

    day = fields[_DAY_FIELD]
    weekday = fields[_WEEKDAY_FIELD]
    if "LW" in day or "L/" in day or "L" in weekday:
        raise ValueError(
            f"{shown} has a form of L that Prefect cannot run. For a month's last day, write "
            '"0 2 L * *"; for its fourth Friday, "0 2 * * FRI#4"'
        )
    if len({"#" in term for term in weekday.split(",")}) > 1:
        raise ValueError(f"{shown} has weekdays with and without #. Keep one kind")
    prefect = _as_prefect_reads(expression)
    if not _fires(" ".join([*prefect[:_WEEKDAY_FIELD], "*"])):
        raise ValueError(f"{shown} names a day that its months lack. Write * for the day")
    as_run = CronSim(" ".join(prefect), _START)
    if _fire_at_same_times(debian, as_run):
        if _misses_last_days(as_run):
            raise ValueError(
                f"{shown} has L beside a day that short months lack, and Prefect then skips "
                "their last day. Keep L alone for a month's end"
            )
        return
    if day != "*" and weekday != "*":
        raise ValueError(
            f"{shown} has both days of the month and weekdays. Some crons then fire when both "
            "match, and others when either does. Write * for one of them, or list the values"
        )
    raise ValueError(
        f"{shown} has a range or step that crons read in different ways. List the values, as in "
        '"0 2 * * 1,3,5"'
    )


def skipped_runs(expression: str) -> list[str]:
    """Return a warning if Prefect leaves out a run at the start of March (`_is_stepped_over`)."""
    schedule = CronSim(" ".join(_as_prefect_reads(expression)), _START)
    years = range(_START.year, _START.year + _CYCLE_YEARS)
    first_days = (date(year, 3, day) for year in years for day in (1, 2))
    if not any(_is_stepped_over(schedule, day) for day in first_days):
        return []
    return [
        f'With cron = "{expression}", Prefect can skip the first run in March. '
        "To avoid that, name no day after the 28th."
    ]


def next_fire_time(expression: str, now: datetime) -> datetime:
    """Return the first time after `now`, in its time zone, at which Prefect starts a run.

    A time that the clocks skip moves on by the length of the gap; one that they repeat fires once.
    """
    wall_clock = now.replace(tzinfo=None)
    schedule = CronSim(" ".join(_as_prefect_reads(expression)), wall_clock - _CLOCK_CHANGE)
    upcoming = []
    for wall_time in schedule:
        is_this_month = wall_time.date().replace(day=1) == now.date().replace(day=1)
        if not is_this_month and _is_stepped_over(schedule, wall_time.date()):
            continue
        moment = wall_time.replace(tzinfo=now.tzinfo, fold=0).astimezone(UTC)
        if moment > now:
            upcoming.append(moment)
            if moment - upcoming[0] > _CLOCK_CHANGE:
                break
    return min(upcoming).astimezone(now.tzinfo)


def _for_cronsim(expression: str) -> str:
    """Write 7 for a Sunday that ends a range, as in MON-SUN, since cronsim takes Sunday for 0."""
    *others, weekday = expression.upper().split()
    weekday = re.sub(r"\b([1-6]|MON|TUE|WED|THU|FRI|SAT)-(SUN|0)\b", r"\1-7", weekday)
    return " ".join([*others, weekday])


def _as_prefect_reads(expression: str) -> list[str]:
    """Return the five fields as plain lists of values, which every cron reads as Prefect does."""
    fields = expression.upper().split()
    expanded = [_expand_field(field, domain) for field, domain in zip(fields, _RANGES, strict=True)]
    for this, other in ((_DAY_FIELD, _WEEKDAY_FIELD), (_WEEKDAY_FIELD, _DAY_FIELD)):
        is_full = len(expanded[this].split(",")) == len(_RANGES[this])
        if is_full and "*" in fields[other] and "#" not in fields[this]:
            expanded[this] = "*"
    if "#" in fields[_WEEKDAY_FIELD]:
        expanded[_DAY_FIELD] = "*"
    return expanded


def _expand_field(field: str, domain: range) -> str:
    terms = field.split(",")
    if "*" in terms:
        return "*"
    values = [value for term in terms for value in _expand_term(term, domain)]
    return ",".join(dict.fromkeys(values))


def _expand_term(term: str, domain: range) -> list[str]:
    """Return the values that croniter gives one term of a field whose values are `domain`."""

    def number(text: str) -> int:
        value = _NUMBERS[text] if text in _NUMBERS else int(text)
        return value % 7 if domain is _WEEK else value

    if term == "L" or "#" in term:
        return [term]
    span, _, stride = term.partition("/")
    first, _, last = span.partition("-")
    if not stride and not last:
        return [str(number(first))]
    low = domain[0] if first == "*" else number(first)
    high = number(last) if last else domain[-1]
    step = int(stride or 1)
    if low == high:  # To croniter, 5-5 is a full turn.
        return [str(value) for value in domain[::step]]
    if low < high:
        return [str(value) for value in range(low, high + 1, step)]
    # Only a range that ends on Sunday gets here, and croniter may or may not step onto that day.
    values = list(range(low, domain.stop, step))
    skips_sunday = values[-1] + step > domain.stop
    return [str(value) for value in (values if skips_sunday else [*values, 0])]


def _is_stepped_over(schedule: CronSim, day: date) -> bool:
    """Whether croniter misses a day in March, as it looks for February 30 or 31 and lands later."""
    if day.month != 3 or not {2, 3} <= schedule.months or day.day not in schedule.days:
        return False
    if not schedule.day_and and schedule.match_dow(day):
        return False
    february_length = calendar.monthrange(day.year, 2)[1]
    sought_day = min(
        (listed_day for listed_day in schedule.days if listed_day >= february_length),
        default=february_length,
    )
    return day.day < sought_day - february_length and CronSim.LAST not in schedule.days


def _misses_last_days(schedule: CronSim) -> bool:
    """Whether croniter steps over a short month's last day on its way to the 29th or later."""
    lengths = {
        calendar.monthrange(year, month)[1]
        for year in _COMMON_AND_LEAP_YEAR
        for month in schedule.months
    }
    return CronSim.LAST in schedule.days and any(
        max(schedule.days) > length and not {length - 1, length} & schedule.days
        for length in lengths
    )


def _fires(expression: str) -> bool:
    try:
        return next(CronSim(expression, _START), None) is not None
    except CronSimError:
        return False


def _fire_at_same_times(one: CronSim, other: CronSim) -> bool:
    if (one.minutes, one.hours, one.months) != (other.minutes, other.hours, other.months):
        return False
    if (one.days, one.weekdays, one.day_and) == (other.days, other.weekdays, other.day_and):
        return True
    days = (_START.date() + timedelta(days=offset) for offset in range(_CYCLE_DAYS))
    return all(
        one.match_day(day) == other.match_day(day) for day in days if day.month in one.months
    )
