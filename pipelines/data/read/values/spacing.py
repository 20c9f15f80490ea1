"""Name the step between a table's dates, which tells what period each of its rows sums up."""

from typing import Literal

import numpy as np

from ....core.calendar import Period

Spacing = Literal[
    "day", "week", "fortnight", "half month", "four weeks", "4-4-5", "month", "quarter", "year"
]

ODD_SPACINGS: dict[Spacing, str] = {
    "fortnight": "a fortnight apart",
    "half month": "half a month apart",
    "four weeks": "four weeks apart (13 periods a year)",
    "4-4-5": "four or five weeks apart (a 4-4-5 fiscal calendar)",
    "quarter": "a quarter apart",
    "year": "a year apart",
}
"""The spacings that are no period of ours, each with words that follow "the dates are"."""

_USUAL_SHARE = 0.8
"""This share of the gaps makes a spacing. The rest are missing periods, or a 53rd week."""
_LEAP_WEEK_SHARE = 0.1
_MONTH_GAP_DAYS = (25, 34)
"""The range of days from one month's first or last working day to the next month's."""
_EVEN_GAP_DAYS: dict[Period, tuple[int, int]] = {"day": (1, 1), "week": (7, 7), "month": (28, 31)}
"""The shortest and the longest gap between two periods that follow each other."""


def name_spacing(dates: np.ndarray) -> Spacing | None:
    """Return the usual step between the dates, of which some may be missing.

    It is None for irregular dates, and for fewer than three distinct ones.
    """
    days = np.unique(dates[~np.isnat(dates)])
    gaps = np.diff(days).astype(int)
    if len(gaps) < 2:
        return None
    if _is_usual(gaps == 14):
        return "fortnight"
    if _is_usual(np.isin(gaps, (28, 35))):
        return "four weeks" if np.mean(gaps == 35) <= _LEAP_WEEK_SHARE else "4-4-5"
    if _is_usual((gaps >= 88) & (gaps <= 94)):
        return "quarter"
    if _is_usual((gaps >= 364) & (gaps <= 371)):
        return "year"
    if not (gaps % 7).any():
        return "week"
    shortest, longest = _MONTH_GAP_DAYS
    if are_month_edges(days) or (gaps.min() >= shortest and np.median(gaps) <= longest):
        return "month"
    if _is_usual((gaps >= 13) & (gaps <= 17)) and _is_usual(_is_half_month_edge(days)):
        return "half month"
    return "day" if np.median(gaps) == 1 else None


def even_spacing(dates: np.ndarray) -> Period | None:
    """Return the period at which the dates follow each other without a gap, if there is one.

    It takes three distinct dates to tell.
    """
    gaps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(int)
    if len(gaps) < 2:
        return None
    for period, (shortest, longest) in _EVEN_GAP_DAYS.items():
        if shortest <= gaps.min() and gaps.max() <= longest:
            return period
    return None


def are_month_edges(days: np.ndarray) -> bool:
    """Tell whether the days are all the first of a month, or all the last."""
    return bool((_day_of_month(days) == 1).all() or (_day_of_month(days + 1) == 1).all())


def _is_half_month_edge(days: np.ndarray) -> np.ndarray:
    return np.asarray(np.isin(_day_of_month(days), (1, 15, 16)) | (_day_of_month(days + 1) == 1))


def _day_of_month(days: np.ndarray) -> np.ndarray:
    return np.asarray((days - days.astype("datetime64[M]")).astype(int) + 1)


def _is_usual(fits: np.ndarray) -> bool:
    return bool(fits.mean() >= _USUAL_SHARE)
