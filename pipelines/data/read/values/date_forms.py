"""Parse the text of one day, week or month, in each of the ways that a table may mean it."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, get_args

from .date_words import FILLERS, WEEK_WORDS, is_weekday, month_of, plain
from .stamps import SPREADSHEET_DAY_0

Reading = Literal["day first", "month first", "year first", "weeks", "croatian"]
"""How a table writes its dates. The last two are "day first" but for one thing: in "weeks", 202611
is a week and no month; in "croatian", months have that language's names."""
READINGS: tuple[Reading, ...] = get_args(Reading)

FISCAL_PERIOD = (
    r"(fy\s?)?\d{2,4}[-/\s]*([qt][1-4]|(p|period\s?)\d\d?)"
    r"|([qt][1-4]|(p|period\s?)\d\d?)[-/\s,]+(fy\s?)?\d{2,4}|fy\s?\d{2,4}[-/\s]*[wm]k?\d\d?"
)
"""The pattern of 2026-Q1, P03 FY26 and the like."""

_CENTURY_PIVOT = 70
"""A year of two digits is in the 1900s from here on, and in the 2000s below."""
_LONGEST_DATE = 80
_LONGEST_RANGE_DAYS = 35
_CACHED_DAYS = 2**14

_ASIAN_WEEKDAY = re.compile(
    r"\([月火水木金土日월화수목금토일]\)|(星期|周|週)[一二三四五六日天]|.曜日?|.요일"
)
_ASIAN_DATE = re.compile(r"(\d{4}|\d\d)\s*[年년]\s*(\d\d?)\s*[月월]份?\s*(?:(\d\d?)\s*[日号일])?")
_ASIAN_WEEK = re.compile(r"(\d{4})\s*[年년]?\s*第?\s*(\d\d?)\s*[周週주]")
_WEEK_BEGINNING = re.compile(r"^(week (of|beginning|commencing|starting)|w/c|wc)\b:?\s*")
_RANGE_MARK = re.compile(
    r"\s+(?:-|to|bis|au|al|a|t/m|do)\s+|\s*[\N{EN DASH}\N{EM DASH}~至]\s*|(?<=-\d\d)/(?=\d{4}-)"
    r"|(?<=[./]\d{4})-(?=\d\d?[./]\d)"
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th|er|o|°)(?=[\s,.-]|$)")


@lru_cache(_CACHED_DAYS)
def parse_readings(text: str) -> tuple[date | None, ...]:
    """Return the first day of a text without a time, under each of `READINGS`.

    It is None where the text is no date. Each block of a table meets the same texts.
    """
    if len(text) > _LONGEST_DATE or not re.search(r"\d\d", text):
        return (None,) * len(READINGS)
    text = _ASIAN_WEEKDAY.sub("", text).strip()
    text = _ASIAN_WEEK.sub(r"\1-w\2", text)
    text = _ASIAN_DATE.sub(_asian_as_iso, text)
    text = _ORDINAL.sub("", _WEEK_BEGINNING.sub("", plain(text)))
    ends = _RANGE_MARK.split(text)
    if len(ends) == 2 and all(re.search(r"\b\d\d?\b", end) for end in ends):
        return tuple(_range_start(ends[0], ends[1], reading) for reading in READINGS)
    return tuple(_parse(text, reading) for reading in READINGS)


def _asian_as_iso(match: re.Match[str]) -> str:
    year, month, day = match.groups()
    return f"{_full_year(year)}-{month}-{day or 1}"


def _range_start(start: str, end: str, reading: Reading) -> date | None:
    """Return the first day of a range of days. Its ends may share their year, and their month."""
    if month := re.fullmatch(r"([^\W\d]+)\.? \d\d?", start):
        end = re.sub(r"^(?=\d\d?, )", f"{month[1]} ", end)  # Nov 2 - 8, 2026
    last = _parse(end, reading)
    if last is None or len(_numbers(end)) < 2:
        return None
    spellings = [f"{start} {last.year}", f"{start} {last.year - 1}", start]
    if re.fullmatch(r"\d\d?\.?", start):
        spellings = [f"{last.year}-{last.month}-{start}"]  # 2 - 8 Nov 2026
    for spelling in spellings:
        first = _parse(spelling, reading)
        if first and 0 <= (last - first).days <= _LONGEST_RANGE_DAYS:
            return first
    return None


def _parse(text: str, reading: Reading) -> date | None:
    """Parse any form but a range."""
    if re.search(r"[^\w\s,./'()-]", text):
        return None
    numbers = _numbers(text)
    words = [word for word in re.findall(r"[^\W\d]+", text) if word not in FILLERS]
    try:
        if text.isdecimal():
            return _from_digits(text, reading)
        if len(words) == 1 and words[0] in WEEK_WORDS:
            return _from_week_word(text, words[0], numbers, reading)
        if re.fullmatch(r"\d{4}[-\s]?m\d\d?", text):
            return date(int(numbers[0]), int(numbers[1]), 1)
        if not words or (len(numbers) == 3 and all(map(is_weekday, words))):
            return _from_numbers(numbers, reading)
        return _from_month_name(text, words, numbers, reading)
    except (ValueError, OverflowError):
        return None


def _from_digits(digits: str, reading: Reading) -> date | None:
    """Read 20261103, 202611 or a spreadsheet's serial."""
    if len(digits) == 8:
        return date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if re.fullmatch(r"(199|20[0-4])\d{3}", digits):
        return _from_numbers([digits[:4], digits[4:]], reading)
    if re.fullmatch(r"[3-6]\d{4}", digits):
        return SPREADSHEET_DAY_0 + timedelta(days=int(digits))
    return None


def _from_week_word(text: str, word: str, numbers: list[str], reading: Reading) -> date | None:
    """Read an ISO week, as 2026-W30, KW 30/26 or 30. hafta 2026. 2026-W30-3 is its Wednesday."""
    weekday = 1
    if re.fullmatch(r"\d{4}-w\d\d-[1-7]", text):
        weekday = int(numbers.pop())
    if len(numbers) != 2:
        return None
    if 4 in map(len, numbers):
        week, year = sorted(numbers, key=len)
    elif len(word) == 1 and word != "w":
        return None
    elif text.startswith(word):
        week, year = numbers
    elif re.fullmatch(r"\d\d-?w\d\d", text):
        year, week = numbers
    else:
        return None
    may_be_half_year = word in ("s", "sem") and week in ("1", "2")
    if len(week) > 2 or (may_be_half_year and reading != "weeks"):
        return None
    return date.fromisocalendar(_full_year(year), int(week), weekday)


def _from_numbers(numbers: list[str], reading: Reading) -> date | None:
    """Read the three numbers of a day, or a full year with a month or week, in either order."""
    lengths = [len(number) for number in numbers]
    if sorted(lengths) in ([1, 4], [2, 4]):
        number, year = sorted(numbers, key=len)
        if reading == "weeks":
            return date.fromisocalendar(int(year), int(number), 1)
        return date(int(year), int(number), 1)
    if len(numbers) != 3 or lengths[1] > 2:
        return None
    if lengths[0] == 4 or reading == "year first":
        year, month, day = numbers
    elif reading == "month first":
        month, day, year = numbers
    else:
        day, month, year = numbers
    return date(_full_year(year), int(month), int(day))


def _from_month_name(
    text: str, words: list[str], numbers: list[str], reading: Reading
) -> date | None:
    """Read a month's name with a year, or with a day, a year and perhaps a weekday."""
    months = {
        month_of(word, croatian=reading == "croatian")
        for index, word in enumerate(words)
        if all(map(is_weekday, words[:index] + words[index + 1 :]))
    } - {None}
    month = months.pop() if len(months) == 1 else None
    if month is None:
        return None
    if len(numbers) == 1 and len(words) == 1:
        # Nov-26 and 26-Nov may lack a year. Failing in one reading has the table look at them all.
        is_out_of_order = reading == ("month first" if text[0].isdigit() else "year first")
        if is_out_of_order and len(numbers[0]) == 2:
            return None
        return date(_full_year(numbers[0]), month, 1)
    if len(numbers) != 2:
        return None
    may_lead = re.fullmatch(r"\d\d\W*[^\W\d]+\W*\d\d?", text)
    if len(numbers[0]) == 4 or (reading == "year first" and may_lead):
        year, day = numbers
    else:
        day, year = numbers
    return date(_full_year(year), month, int(day))


def _numbers(text: str) -> list[str]:
    return re.findall(r"\d+", text)


def _full_year(digits: str) -> int:
    """Return the year of two or four digits; a `ValueError` for any others."""
    if len(digits) == 4:
        return int(digits)
    if len(digits) != 2:
        raise ValueError(f"{digits} is no year")
    return int(digits) + (1900 if int(digits) >= _CENTURY_PIVOT else 2000)
