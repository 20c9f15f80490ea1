"""Dates to period numbers and back."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

Period = Literal["day", "week", "month"]

PER_YEAR: dict[Period, int] = {"day": 364, "week": 52, "month": 12}
"""Periods back to the same time last year. 364 days keeps the weekday."""


def as_day(as_of: object) -> date | None:
    """What a caller from Python gave as `as_of`: Prefect does the same for a flow."""
    if as_of is None or type(as_of) is date:
        return as_of
    try:
        moment = datetime.fromisoformat(str(as_of))
    except ValueError:
        moment = None
    if moment is None or moment.time() != datetime.min.time():
        raise InputError(f'as_of: "{as_of}" is not a day. Give a date, or text like "2025-01-06".')
    return moment.date()


@dataclass(frozen=True)
class Calendar:
    """Period 0 begins on `start`."""

    period: Period
    start: date

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.period]

    def weeks(self, count: float) -> int:
        """The whole number of periods nearest to `count` weeks, at least 1."""
        return max(1, round(count * self.per_year / 52))

    def index(self, dates: ArrayLike | date) -> np.ndarray:
        """The period that holds each date."""
        days = np.asarray(dates, "datetime64[D]")
        if self.period == "month":
            return (days.astype("datetime64[M]") - np.datetime64(self.start, "M")).astype(int)
        return (days - np.datetime64(self.start)).astype(int) // self._days

    def position(self, dates: ArrayLike) -> np.ndarray:
        """Each date's period, plus the share of that period which lies before it; NaN for NaT."""
        days = np.asarray(dates, "datetime64[D]")
        known = ~np.isnat(days)
        days = np.where(known, days, np.datetime64(self.start))
        period = self.index(days)
        first = self.dates(period)
        return np.where(known, period + (days - first) / (self.dates(period + 1) - first), np.nan)

    def dates(self, periods: ArrayLike) -> np.ndarray:
        """The first day of each period."""
        steps = np.asarray(periods, int)
        if self.period == "month":
            return (np.datetime64(self.start, "M") + steps).astype("datetime64[D]")
        return np.datetime64(self.start) + steps * self._days

    def date(self, period: int | np.integer) -> date:
        first_day: date = self.dates([int(period)])[0].item()
        return first_day

    @property
    def _days(self) -> int:
        return 7 if self.period == "week" else 1
