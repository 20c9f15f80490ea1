"""Features of the period being forecast that come from the calendar alone."""

from datetime import date

import numpy as np
import pandas as pd

from ...core.calendar import Calendar
from ...core.errors import InputError

_FAR = 60
"""Days beyond which a holiday is simply far away."""


def date_features(calendar: Calendar, length: int, region: str | None) -> dict[str, np.ndarray]:
    """One value per period. `region` is a country code with an optional subdivision, as US-CA."""
    edges = calendar.dates(np.arange(length + 1))
    starts = pd.DatetimeIndex(edges[:-1])
    features = {"week_of_year": (starts.day_of_year.to_numpy() + 2) // 7}
    if calendar.period == "day":
        features["weekday"] = starts.day_of_week.to_numpy()
        features["day_of_month"] = starts.day.to_numpy()
    if region is not None:
        days = _holidays(region, range(starts[0].year - 1, starts[-1].year + 3))
        upcoming = np.searchsorted(days, edges)
        features["holidays"] = np.diff(upcoming)
        following = days[upcoming[:-1].clip(max=len(days) - 1)]
        features["days_to_holiday"] = (following - edges[:-1]).astype(int).clip(0, _FAR)
        previous = days[(upcoming[:-1] - 1).clip(0)]
        features["days_since_holiday"] = (edges[:-1] - previous).astype(int).clip(0, _FAR)
    return features


def _holidays(region: str, years: range) -> np.ndarray:
    import holidays

    country, _, subdivision = region.partition("-")
    try:
        days = holidays.country_holidays(country, subdiv=subdivision or None, years=years)
    except (NotImplementedError, AttributeError, TypeError):
        raise InputError(
            f'[forecast] holidays = "{region}" is no known region. Give an ISO country code, '
            'with or without a subdivision, as "DE" or "US-CA".'
        ) from None
    return np.array(sorted(days) or [date.min], "datetime64[D]")
