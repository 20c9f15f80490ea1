"""Features of the period being forecast that come from the calendar alone."""

from datetime import date

import numpy as np
import pandas as pd

from ...core.calendar import Calendar
from ...core.errors import InputError

_MAX_DAYS = 60
"""A holiday that is further away counts as this many days away."""


def date_features(calendar: Calendar, length: int, region: str | None) -> dict[str, np.ndarray]:
    """Return each feature's value in the first `length` periods.

    `region` is a country code with an optional subdivision, as US-CA. It adds the holidays.
    """
    edges = calendar.dates(np.arange(length + 1))
    starts = pd.DatetimeIndex(edges[:-1])
    features = {"week_of_year": (starts.day_of_year.to_numpy() + 2) // 7}
    if calendar.period == "day":
        features["weekday"] = starts.day_of_week.to_numpy()
        features["day_of_month"] = starts.day.to_numpy()
    if region is not None:
        holidays = _holidays(region, range(starts[0].year - 1, starts[-1].year + 3))
        upcoming = np.searchsorted(holidays, edges)
        following = holidays[upcoming[:-1].clip(max=len(holidays) - 1)]
        previous = holidays[(upcoming[:-1] - 1).clip(0)]
        features["holidays"] = np.diff(upcoming)
        features["days_to_holiday"] = (following - edges[:-1]).astype(int).clip(0, _MAX_DAYS)
        features["days_since_holiday"] = (edges[:-1] - previous).astype(int).clip(0, _MAX_DAYS)
    return features


def _holidays(region: str, years: range) -> np.ndarray:
    """Return the region's public holidays in order; without any, one day in the distant past."""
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
