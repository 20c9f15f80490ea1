"""Dates, weeks and months as people write them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np

from ...core.calendar import Period

_MONTHS = [
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
]
_TIME = re.compile(r"[t\s,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[-+][\d:]{2,5})?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_WEEK = r"(?:week|wk|cw|kw|w)\s*(?P<week>\d{1,2})"
_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})[-/\s]*{_WEEK}(?:-1)?"),
    re.compile(rf"{_WEEK}[-/\s,]+(?P<year>\d{{4}})"),
)
_SPREADSHEET_DAY_0 = date(1899, 12, 30)


def read_dates(texts: Sequence[str], *, day_first: bool, form: str | None = None) -> np.ndarray:
    """NaT where a text is no date. A week or month gives its first day; a time is ignored."""

    def read(text: str) -> date | None:
        try:
            if form is None:
                return _read(text, day_first)
            return datetime.strptime(text.strip(), form).date()
        except (ValueError, OverflowError, re.error):
            return None

    return np.array([read(text) for text in texts], "datetime64[D]")


def read_hours(texts: Sequence[str], form: str | None = None) -> np.ndarray:
    """The hours since midnight, as written: a time zone is ignored. Noon where there is no time."""

    def read(text: str) -> float:
        if form is not None and re.search("%[HI]", form) and text:
            moment = datetime.strptime(text, form)
            return moment.hour + moment.minute / 60
        if re.fullmatch(r"[3-6]\d{4}\.\d+", text):
            return round(24 * 60 * (float(text) % 1)) % (24 * 60) / 60
        if re.fullmatch(r"1\d{9}000", text):
            return int(text) // 60_000 % (24 * 60) / 60
        if not (time := re.search(r"(\d{1,2}):(\d\d)[:\d.,]*\s*([ap]m)?", text.lower())):
            return 12.0
        hour = int(time[1]) % 12 + 12 * (time[3] == "pm") if time[3] else int(time[1])
        return min(hour + int(time[2]) / 60, 23.99)

    return np.array([read(text.strip()) for text in texts])


def spacing(dates: np.ndarray) -> Period | None:
    """The step between dates that follow each other without a gap; three are needed to tell."""
    distinct = np.unique(dates[~np.isnat(dates)])
    gaps = np.diff(distinct).astype(int)
    if len(gaps) < 2:
        return None
    steps: dict[Period, tuple[int, int]] = {"day": (1, 1), "week": (7, 7), "month": (28, 31)}
    for period, (shortest, longest) in steps.items():
        if shortest <= gaps.min() and gaps.max() <= longest:
            return period
    return None


def _read(text: str, day_first: bool) -> date | None:
    text = _WEEKDAY.sub("", _TIME.sub("", text.strip().lower()[:60]))
    for pattern in _WEEKS:
        if week := pattern.fullmatch(text):
            return date.fromisocalendar(int(week["year"]), int(week["week"]), 1)
    if re.fullmatch(r"\d{8}", text):
        return date(int(text[:4]), int(text[4:6]), int(text[6:]))
    if re.fullmatch(r"1\d{9}000", text):
        return date(1970, 1, 1) + timedelta(milliseconds=int(text))
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", text):
        return _SPREADSHEET_DAY_0 + timedelta(int(text[:5]))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    if re.search(r"[^\w\s,./-]", text):
        return None
    parts = re.findall(r"\d+|[^\W\d]+", text)
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if words:
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(words[0])]
        if len(words) > 1 or len(words[0]) < 3 or not months:
            return None
        return _with_month(months[0], numbers)
    if len(numbers) == 2 and 4 in map(len, numbers):
        month, year = sorted(numbers, key=len)
        return _with_month(int(month), [year])
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        return _with_month(int(numbers[1]), numbers[::2])
    day, month = numbers[:2] if day_first else numbers[1::-1]
    return _with_month(int(month), [day, numbers[2]])


def _with_month(month: int, numbers: list[str]) -> date | None:
    """`numbers` is a year, or a day and a year. A year of four digits may come first."""
    if len(numbers) not in (1, 2):
        return None
    year, day = numbers if len(numbers) == 2 and len(numbers[0]) == 4 else ["1", *numbers][:-3:-1]
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    return date(century + int(year), month, int(day))
