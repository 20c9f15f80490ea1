"""Read the unit of time that a heading names, and convert durations to periods."""

import re
from typing import NamedTuple

import numpy as np

from ....core.calendar import Period

DURATION_FIELDS = ("lead_time", "review_period")
"""The fields whose heading may name a unit of time."""


class _TimeUnit(NamedTuple):
    """How a heading spells a unit of time, and the unit's length."""

    pattern: str
    days: float


_TIME_UNITS = {
    "working day": _TimeUnit(r"(work(ing)?|business|week) ?days?", days=7 / 5),
    "day": _TimeUnit(r"days?|d", days=1.0),
    "week": _TimeUnit(r"weeks?|wks?|w", days=7.0),
    "month": _TimeUnit(r"months?|mths?|mos?", days=30.0),
    "hour": _TimeUnit(r"hours?|hrs?|h", days=1 / 24),
}
_LONGEST_PERIOD_DAYS: dict[Period, int] = {"day": 1, "week": 7, "month": 31}


def time_unit_of(heading: str) -> str | None:
    """Return the unit of time that a heading names, such as "day" for "Lead time (days)"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    words = re.sub(r"(?<=time)(?=[a-z])", " ", words)
    words = re.sub(r"[\W_]+", " ", words)
    for name, unit in _TIME_UNITS.items():
        if re.search(rf"\b({unit.pattern})\b", words):
            return name
    return None


def duration_in_periods(values: np.ndarray, heading: str, period: Period) -> np.ndarray:
    """Convert durations from the heading's unit to whole periods. Negative ones stay as they are.

    They are rounded up, since goods sell only once they are in.
    """
    unit = time_unit_of(heading)
    if unit is None or unit == period:
        return values
    periods = values * _TIME_UNITS[unit].days / _LONGEST_PERIOD_DAYS[period]
    return np.where(values < 0, values, np.ceil(periods.round(9)))
