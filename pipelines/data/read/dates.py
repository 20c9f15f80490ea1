"""Parse dates, weeks, months and times of day as people write them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from ...core.calendar import Period

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_TIME = re.compile(r"[t\s,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[-+][\d:]{2,5})?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_WEEK = r"(?:week|wk|cw|kw|w)\s*(?P<week>\d{1,2})"
_ISO_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})[-/\s]*{_WEEK}(?:-1)?"),
    re.compile(rf"{_WEEK}[-/\s,]+(?P<year>\d{{4}})"),
)
_UNIX_MILLISECONDS = re.compile(r"1\d{9}000")
_UNIX_DAY_0 = date(1970, 1, 1)
_SPREADSHEET_SERIAL = re.compile(r"(?P<days>[3-6]\d{4})(?P<fraction>\.\d+)?")
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_CENTURY_PIVOT = 70
"""A year of two digits is in the 1900s from here on, and in the 2000s below."""
_LONGEST_DATE = 60
_CACHED_DAYS = 2**14
_MINUTES_PER_DAY = 24 * 60
_GAP_DAYS: dict[Period, tuple[int, int]] = {"day": (1, 1), "week": (7, 7), "month": (28, 31)}
"""The shortest and the longest gap between two periods that follow each other."""


def read_dates(
    texts: Sequence[str], *, day_first: bool, date_format: str | None = None
) -> np.ndarray:
    """Parse texts as days, NaT where one is no date.

    A week or a month gives its first day, and a time is ignored. With a `date_format`, as
    `strptime` takes it, no other form is read.
    """

    def parse(text: str) -> date | None:
        try:
            if date_format is None:
                return _parse_date(text, day_first)
            return datetime.strptime(text.strip(), date_format).date()
        except (ValueError, OverflowError, re.error):
            return None

    return np.array([parse(text) for text in texts], "datetime64[D]")


def is_date(texts: Sequence[str], date_format: str | None = None) -> np.ndarray:
    """Tell for each text whether it is a date, as day/month or as month/day."""
    day_first = read_dates(texts, day_first=True, date_format=date_format)
    month_first = read_dates(texts, day_first=False, date_format=date_format)
    return ~np.isnat(day_first) | ~np.isnat(month_first)


def read_hours(texts: Sequence[str], date_format: str | None = None) -> np.ndarray:
    """Return each text's hours since midnight, or 12 if it has no time. Time zones are ignored."""
    return np.array([_parse_hour(text.strip(), date_format) for text in texts])


def spacing(dates: np.ndarray) -> Period | None:
    """Return the period at which the dates follow each other without a gap, if there is one.

    It takes three distinct dates to tell.
    """
    distinct = np.unique(dates[~np.isnat(dates)])
    gaps = np.diff(distinct).astype(int)
    if len(gaps) < 2:
        return None
    for period, (shortest, longest) in _GAP_DAYS.items():
        if shortest <= gaps.min() and gaps.max() <= longest:
            return period
    return None


def _parse_hour(text: str, date_format: str | None) -> float:
    """Return the time of day in hours, with a fraction; noon if the text has none."""
    if date_format is not None and re.search("%[HI]", date_format) and text:
        moment = datetime.strptime(text, date_format)
        return moment.hour + moment.minute / 60
    serial = _SPREADSHEET_SERIAL.fullmatch(text)
    if serial and serial["fraction"]:
        return round(_MINUTES_PER_DAY * (float(text) % 1)) % _MINUTES_PER_DAY / 60
    if _UNIX_MILLISECONDS.fullmatch(text):
        return int(text) // 60_000 % _MINUTES_PER_DAY / 60
    time = re.search(r"(?P<hour>\d{1,2}):(?P<minute>\d\d)[:\d.,]*\s*(?P<half>[ap]m)?", text.lower())
    if time is None:
        return 12.0
    hour = int(time["hour"])
    if time["half"]:
        hour %= 12
    if time["half"] == "pm":
        hour += 12
    return min(hour + int(time["minute"]) / 60, 23.99)


def _parse_date(text: str, day_first: bool) -> date | None:
    """Parse any known form. Return None for another, and raise `ValueError` for no such day."""
    text = text.strip().lower()[:_LONGEST_DATE]
    return _parse_day(_WEEKDAY.sub("", _TIME.sub("", text)), day_first)


@lru_cache(_CACHED_DAYS)
def _parse_day(text: str, day_first: bool) -> date | None:
    """Parse a date in lower case, without its weekday and time. Each block meets the same ones."""
    for pattern in _ISO_WEEKS:
        if week := pattern.fullmatch(text):
            return date.fromisocalendar(int(week["year"]), int(week["week"]), 1)
    if re.fullmatch(r"\d{8}", text):
        return date(int(text[:4]), int(text[4:6]), int(text[6:]))
    if _UNIX_MILLISECONDS.fullmatch(text):
        return _UNIX_DAY_0 + timedelta(milliseconds=int(text))
    if serial := _SPREADSHEET_SERIAL.fullmatch(text):
        return _SPREADSHEET_DAY_0 + timedelta(days=int(serial["days"]))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    if re.search(r"[^\w\s,./-]", text):
        return None
    parts = re.findall(r"\d+|[^\W\d]+", text)
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if words:
        return _date_with_month_name(words, numbers)
    return _date_from_numbers(numbers, day_first)


def _date_with_month_name(words: list[str], numbers: list[str]) -> date | None:
    """Read a month's name with a year, or with a day and a year. A full year may come first."""
    months = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
    if len(words) > 1 or len(words[0]) < 3 or not months:
        return None
    if len(numbers) == 1:
        return _make_date(year=numbers[0], month=months[0], day="1")
    if len(numbers) != 2:
        return None
    if len(numbers[0]) == 4:
        year, day = numbers
    else:
        day, year = numbers
    return _make_date(year, months[0], day)


def _date_from_numbers(numbers: list[str], day_first: bool) -> date | None:
    """Read a month and a full year in either order, or the three numbers of a day."""
    if len(numbers) == 2 and 4 in map(len, numbers):
        month, year = sorted(numbers, key=len)
        return _make_date(year, int(month), day="1")
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        year, month, day = numbers
    elif day_first:
        day, month, year = numbers
    elif len(numbers[1]) == 4:
        month, year, day = numbers
    else:
        month, day, year = numbers
    return _make_date(year, int(month), day)


def _make_date(year: str, month: int, day: str) -> date | None:
    """Return the date, or None unless the year has two or four digits."""
    if len(year) == 4:
        return date(int(year), month, int(day))
    if len(year) == 2:
        century = 1900 if int(year) >= _CENTURY_PIVOT else 2000
        return date(century + int(year), month, int(day))
    return None
