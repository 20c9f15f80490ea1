"""Settle how a table writes its dates, from all of them: 03/04/26 and 202611 have several readings.

A reading wins by reading more of the texts, or by giving dates that are clearly more plausible:
evenly spaced, close together, and not in the future. Otherwise the user is asked.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NoReturn

import numpy as np

from ....core.errors import InputError, OpenChoice
from ..raw_table import RawTable
from .date_forms import READINGS, Reading, parse_readings
from .date_words import WEEK_WORDS, plain
from .dates import read_moments
from .spacing import are_month_edges, even_spacing
from .stamps import Texts

_MAX_TEXTS = 200_000
"""This many distinct days are enough to tell. No real table has more."""
_SAMPLE_TEXTS = 3
_MISTYPED_SHARE = 0.1
_COMPACT_FACTOR = 4
"""A span is compact beside one this many times as long."""
_MIN_COMPACT_DATES = 5
_YEAR_DAYS = 366
_STALE_YEAR_FIRST_DAYS = 2 * _YEAR_DAYS
_STALE_YEAR_LAST_DAYS = 10 * _YEAR_DAYS
"""A reading loses if it ends this long before another. Years come last far more often."""
_FISCAL_PERIODS = 13
_LATE_WEEK = 40
_MONTH_HEADING = re.compile(r"month|monat|mois|\bmes[ei]?\b|maand|miesiac|mesic|месяц|\bay\b|月")
_WEEK_HEADING = re.compile(r"week|woche|semaine|semana|settimana|周|週")
_POLISH_DAY = re.compile(r"\d li[ps]\w* \d{4}(?!\.)")
"""Croatian has a full stop after the day and the year."""
_MONTH_AND_NUMBER = re.compile(r"\d\d\W*[^\W\d]{3,}\.?|[^\W\d]{3,}\W*\d\d")
_MIN_MONTHS_A_YEAR = 2.5
_FIELD_ORDERS: dict[Reading, str] = {"day first": "dmy", "month first": "mdy", "year first": "ymd"}
_NAMES: dict[Reading, str] = {
    "day first": "day/month",
    "month first": "month/day",
    "year first": "year/month/day",
}


@dataclass(frozen=True)
class _Evidence:
    """A table's distinct days, as written and in each reading."""

    table: RawTable
    texts: list[str]
    days: dict[Reading, np.ndarray]
    """A day for each text; NaT where it is no date."""
    has_times: bool

    def failures(self, reading: Reading) -> int:
        return int(np.isnat(self.days[reading]).sum())

    def differ(self, first: Reading, second: Reading) -> np.ndarray:
        """Tell for each text whether the readings differ, if only in that one of them fails."""
        return np.asarray(self.days[first].view(np.int64) != self.days[second].view(np.int64))

    def dates(self, reading: Reading) -> np.ndarray:
        """Return the reading's distinct dates, in rising order."""
        days = self.days[reading]
        return np.unique(days[~np.isnat(days)])

    def span(self, reading: Reading) -> int:
        """Return the number of days from the reading's first date to its last."""
        return int(np.ptp(self.dates(reading)).astype(int)) + 1

    def days_ahead(self, reading: Reading) -> int:
        """Return the number of days from today to the reading's last date."""
        return int((self.dates(reading)[-1] - np.datetime64(date.today())).astype(int))

    def sample(self, first: Reading, second: Reading) -> list[str]:
        differing = np.flatnonzero(self.differ(first, second))
        return [self.texts[index] for index in differing[:_SAMPLE_TEXTS]]

    @property
    def holds_sales(self) -> bool:
        """Whether these are dates of sales, which cannot lie ahead as plans and due dates can."""
        return "units" in self.table or getattr(self.table.source, "wide", None) == "units"


def heading_dates(table: RawTable, headings: Sequence[str]) -> np.ndarray:
    """Return the day that each heading of a wide table names; NaT for one that names none."""
    moments = read_moments(headings, table.source.date_format)
    reading = "day first" if moments.agree else settle_reading(table, [headings])
    return moments.local(reading).astype("datetime64[D]")


def settle_reading(table: RawTable, batches: Iterable[Texts], heading: str = "") -> Reading:
    """Return the reading of all the texts, or raise `OpenChoice`. `heading` is their column's."""
    evidence = _gather(table, batches)
    _check_for_years(evidence)
    if _is_croatian(evidence):
        return "croatian"
    if _are_weeks(evidence, plain(heading)):
        return "weeks"
    fewest = min(evidence.failures("day first"), evidence.failures("month first"))
    readings: list[Reading] = ["day first", "month first"]
    readings = [reading for reading in readings if evidence.failures(reading) == fewest]
    if not evidence.differ("day first", "month first").any():
        readings = ["day first"]
    readings = _weigh_year_first(evidence, readings)
    if readings == ["day first", "month first"]:
        readings = _weigh_day_and_month(evidence, readings)
    if len(readings) == 1 or not evidence.sample(readings[0], readings[-1]):
        return readings[0]
    _ask_for_order(evidence, readings)


def _gather(table: RawTable, batches: Iterable[Texts]) -> _Evidence:
    texts: dict[str, None] = {}
    has_times = False
    for batch in batches:
        moments = read_moments(batch)
        has_times |= bool((moments.minutes > 0).any())
        for index in np.flatnonzero(~np.isnat(moments.readings).all(axis=1)):
            if len(texts) < _MAX_TEXTS:
                texts[moments.day_texts[index]] = None
    days = np.array([parse_readings(text) for text in texts], "datetime64[D]")
    by_reading = dict(zip(READINGS, days.reshape(-1, len(READINGS)).T, strict=True))
    return _Evidence(table, list(texts), by_reading, has_times)


def _check_for_years(evidence: _Evidence) -> None:
    """Refuse 02-Nov, 09-Nov and so on, which as months would lie years apart."""
    is_short = np.array([bool(_MONTH_AND_NUMBER.fullmatch(text)) for text in evidence.texts], bool)
    days = evidence.days["day first"][is_short]
    years = np.unique(days[~np.isnat(days)].astype("datetime64[Y]"))
    if len(years) >= 3 and len(days) < _MIN_MONTHS_A_YEAR * (np.ptp(years).astype(int) + 1):
        raise InputError(
            f'{evidence.table.name}: "{evidence.texts[is_short.argmax()]}" and the other dates '
            'have no year.\nExport them with one. If they are months, set date_format = "%b-%y" '
            "or the like."
        )


def _is_croatian(evidence: _Evidence) -> bool:
    """Tell by the other months' names whether lip, srp and listopad are Croatian."""
    is_named = np.array([any(map(str.isalpha, text)) for text in evidence.texts], bool)
    croatian = ~np.isnat(evidence.days["croatian"]) & is_named
    other = ~np.isnat(evidence.days["day first"]) & is_named
    if croatian.sum() != other.sum():
        return bool(croatian.sum() > other.sum())
    for index in np.flatnonzero(croatian & other & evidence.differ("croatian", "day first")):
        if not _POLISH_DAY.search(evidence.texts[index]):
            raise InputError(
                f'{evidence.table.name}: "{evidence.texts[index]}" is one month in Polish or Czech '
                "and another in Croatian, and no other date tells which.\n"
                "Export more months, or dates with the month as a number."
            )
    return False


def _are_weeks(evidence: _Evidence, heading: str) -> bool:
    """Tell whether the number beside a year, as in 202611 or 11/2026, is a week or a month."""
    weeks = evidence.days["weeks"]
    in_doubt = evidence.differ("weeks", "day first") & ~np.isnat(weeks)
    if not in_doubt.any():
        return False
    if re.search(r"[a-z]", evidence.texts[in_doubt.argmax()]):
        return not in_doubt.all()  # S1 and S2 are half-years, unless other weeks come with them.
    words = set(re.findall(r"[^\W_]{2,}", heading))
    is_named_weeks = _WEEK_HEADING.search(heading) or WEEK_WORDS & words
    is_named_months = _MONTH_HEADING.search(heading)
    if bool(is_named_weeks) != bool(is_named_months):
        return bool(is_named_weeks)
    numbered = [day.isocalendar()[:2] for day in np.unique(weeks[in_doubt]).tolist()]
    if any(week > 12 for _, week in numbered):
        if not _run_through_the_year(numbered):
            _ask_for_weeks(evidence, numbered)
        return True
    is_bare = all(text.isdecimal() for text in evidence.sample("weeks", "day first"))
    is_one_year = len({year for year, _ in numbered}) == 1
    if not is_bare or not is_one_year or evidence.table.reader.config.period == "month":
        return False
    only_months_lie_ahead = evidence.days_ahead("weeks") <= 0 < evidence.days_ahead("day first")
    if evidence.holds_sales and only_months_lie_ahead:
        return True
    _ask_for_weeks(evidence, numbered)


def _run_through_the_year(numbered: list[tuple[int, int]]) -> bool:
    """Tell (year, number) pairs of weeks from 13 fiscal periods, or months with one mistyped."""
    last_of_year = dict(numbered)
    numbers = {number for _, number in numbered}
    high = [number for number in numbers if number > _FISCAL_PERIODS]
    reach_year_ends = all(last >= _LATE_WEEK for last in list(last_of_year.values())[:-1])
    return reach_year_ends and (len(high) > 1 or len(high) == len(numbers))


def _weigh_year_first(evidence: _Evidence, year_last: list[Reading]) -> list[Reading]:
    """Return "year first", or the other readings, or all of them if nothing tells.

    Nearly every date of three short numbers reads both ways, so one that does not is no proof.
    """
    in_doubt = evidence.differ("year first", year_last[0]).sum()
    surplus = evidence.failures("year first") - evidence.failures(year_last[0])
    if not in_doubt or surplus > _MISTYPED_SHARE * in_doubt:
        return year_last
    if len(evidence.dates(year_last[0])) == 0:
        return ["year first"]
    shortest = min(map(evidence.span, year_last))
    own_span = evidence.span("year first")
    has_many = len(evidence.dates("year first")) >= _MIN_COMPACT_DATES
    ahead = [evidence.days_ahead(reading) for reading in year_last]
    own_ahead = evidence.days_ahead("year first")
    signs = [  # For year first, and against it. The first that points one way only decides.
        (_is_regular(evidence, "year first"), any(_is_regular(evidence, r) for r in year_last)),
        (has_many and own_span * _COMPACT_FACTOR < shortest, shortest * _COMPACT_FACTOR < own_span),
        (min(ahead) > _YEAR_DAYS, own_ahead > _YEAR_DAYS),
        (
            own_ahead - max(ahead) > _STALE_YEAR_LAST_DAYS,
            min(ahead) - own_ahead > _STALE_YEAR_FIRST_DAYS,
        ),
    ]
    for is_for, is_against in signs:
        if is_for != is_against:
            return ["year first"] if is_for else year_last
    return [*year_last, "year first"]


def _is_regular(evidence: _Evidence, reading: Reading) -> bool:
    """Tell whether the dates follow each other evenly, or are those of months or weeks."""
    dates = evidence.dates(reading)
    if even_spacing(dates):
        return True
    share_a_weekday = len(np.unique(dates.astype(int) % 7)) == 1
    return len(dates) >= 4 and (share_a_weekday or are_month_edges(dates))


def _weigh_day_and_month(evidence: _Evidence, readings: list[Reading]) -> list[Reading]:
    """Return the more plausible of day first and month first, or both."""
    period = evidence.table.reader.config.period
    is_lines = evidence.has_times or getattr(evidence.table.source, "lines", False)

    def is_a_few_days(reading: Reading) -> bool:
        """Order lines of one month would else all fall on the same day of several months."""
        (other,) = set(readings) - {reading}
        may_be_totals = are_month_edges(evidence.dates(other)) and not evidence.has_times
        is_compact = evidence.span(reading) * _COMPACT_FACTOR < evidence.span(other)
        is_clear = len(evidence.dates(reading)) >= 3 and not may_be_totals and period != "month"
        return evidence.holds_sales and is_lines and is_compact and is_clear

    signs: list[Callable[[Reading], bool]] = [
        is_a_few_days,
        lambda reading: even_spacing(evidence.days[reading]) is not None,
        lambda reading: even_spacing(evidence.days[reading]) == period,
        lambda reading: evidence.holds_sales and evidence.days_ahead(reading) <= 1,
    ]
    if not any(len(evidence.dates(reading)) == 0 for reading in readings):
        for sign in signs:
            if len(chosen := [reading for reading in readings if sign(reading)]) == 1:
                return chosen
    return readings


def _ask_for_order(evidence: _Evidence, readings: list[Reading]) -> NoReturn:
    sample = evidence.sample(readings[0], readings[-1])
    formats = [_format_of(sample[0], reading) for reading in readings]
    _ask(evidence, sample, [_NAMES[reading] for reading in readings], formats)


def _ask_for_weeks(evidence: _Evidence, numbered: list[tuple[int, int]]) -> NoReturn:
    sample = evidence.sample("weeks", "day first")
    months = re.sub(r"\d+", "%m", re.sub(r"\d{4}", "%Y", sample[0], count=1))
    formats = [months, months.replace("%Y", "%G").replace("%m", "%V")]
    remark = ""
    if max(number for _, number in numbered) == _FISCAL_PERIODS:
        remark = " If they are 13 periods of four weeks a year, export sales by week or by day."
    _ask(evidence, sample, ["months", "weeks"], formats, remark)


def _ask(
    evidence: _Evidence, sample: list[str], names: list[str], formats: list[str], remark: str = ""
) -> NoReturn:
    quoted = " or ".join(f'"{each}"' for each in formats)
    raise OpenChoice(
        "date_format",
        formats,
        sample,
        f'{evidence.table.name}: "{sample[0]}" and the other dates read as '
        f"{' and as '.join(names)}.\nSay which, with date_format = {quoted}.{remark}",
    )


def _format_of(text: str, reading: Reading) -> str:
    """Return the `date_format` of a text's three parts, with the text's own separators."""
    year = "%Y" if re.search(r"\d{4}", text) else "%y"
    directives = {"d": "%d", "m": "%m", "y": year}
    order = _FIELD_ORDERS[reading]
    if len(re.findall(r"\d+", text)) == 2:
        order = order.replace("m", "")
        text = re.sub(r"[^\W\d]+", lambda word: "%b" if len(word[0]) == 3 else "%B", text)
    else:
        text = re.sub(r"[^\W\d]+", lambda word: "%a" if len(word[0]) == 3 else "%A", text)
    for field in order:
        text = re.sub(r"\d+", directives[field], text, count=1)
    return text
