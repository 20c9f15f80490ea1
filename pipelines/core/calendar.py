"""Convert dates to period numbers and back."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

Period = Literal["day", "week", "month"]

PER_YEAR: dict[Period, int] = {"day": 364, "week": 52, "month": 12}
"""The number of periods back to the same time last year. 364 days keeps the weekday."""


def as_day(as_of: object) -> date | None:
    """Convert a Python caller's `as_of` to a date, as Prefect does for a flow's parameter."""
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
    """A numbering of days, weeks or months, in which period 0 begins on `start`."""

    period: Period
    start: date

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.period]

    def weeks(self, count: float) -> int:
        """Return the whole number of periods nearest to `count` weeks, at least 1."""
        return max(1, round(count * self.per_year / 52))

    def index(self, dates: ArrayLike | date) -> np.ndarray:
        """Return the number of the period that holds each date."""
        days = np.asarray(dates, "datetime64[D]")
        if self.period == "month":
            return (days.astype("datetime64[M]") - np.datetime64(self.start, "M")).astype(int)
        return (days - np.datetime64(self.start)).astype(int) // self._days_per_period

    def position(self, dates: ArrayLike) -> np.ndarray:
        """Return each date's period plus the share of that period before it; NaN for NaT."""
        days = np.asarray(dates, "datetime64[D]")
        is_known = ~np.isnat(days)
        days = np.where(is_known, days, np.datetime64(self.start))
        period = self.index(days)
        first_day = self.dates(period)
        length = self.dates(period + 1) - first_day
        return np.where(is_known, period + (days - first_day) / length, np.nan)

    def dates(self, periods: ArrayLike) -> np.ndarray:
        """Return the first day of each period, as datetime64[D]."""
        steps = np.asarray(periods, int)
        if self.period == "month":
            return (np.datetime64(self.start, "M") + steps).astype("datetime64[D]")
        return np.datetime64(self.start) + steps * self._days_per_period

    def date(self, period: int | np.integer) -> date:
        """Return the first day of one period."""
        first_day: date = self.dates([int(period)])[0].item()
        return first_day

    @property
    def _days_per_period(self) -> int:
        return 7 if self.period == "week" else 1
