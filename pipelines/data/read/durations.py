"""Lead times and review periods under a heading that names their unit."""

import re

import numpy as np

from ...core.calendar import Period

DURATIONS = ("lead_time", "review_period")

_UNITS = {
    # unit: how a heading spells it, and its length in days
    "working day": (r"(work(ing)?|business|week) ?days?", 7 / 5),
    "day": (r"days?|d", 1.0),
    "week": (r"weeks?|wks?|w", 7.0),
    "month": (r"months?|mths?|mos?", 30.0),
    "hour": (r"hours?|hrs?|h", 1 / 24),
}
_LONGEST_PERIOD: dict[Period, int] = {"day": 1, "week": 7, "month": 31}


def unit_of(heading: str) -> str | None:
    """Such as "day" for "Lead time (days)"; None if the heading names no unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=time)(?=[a-z])", " ", spaced))
    return next((u for u, (form, _) in _UNITS.items() if re.search(rf"\b({form})\b", words)), None)


def in_periods(values: np.ndarray, heading: str, period: Period) -> np.ndarray:
    """Values in the heading's unit as whole periods, rounded up: goods sell once they are in."""
    unit = unit_of(heading)
    if unit is None or unit == period:
        return values
    periods = values * _UNITS[unit][1] / _LONGEST_PERIOD[period]
    return np.where(values < 0, values, np.ceil(periods.round(9)))
