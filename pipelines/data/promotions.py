"""Complete a promotion calendar that lists only the promoted products."""

import numpy as np

from ..core.calendar import Calendar

_MIN_PRODUCTS = 3
_MIN_SHARE_OF_USUAL = 0.5


def complete_calendar(
    promo: np.ndarray, sku: np.ndarray, periods: int, calendar: Calendar
) -> np.ndarray:
    """Return `promo` with 0 for the blanks in its plans, which are the columns from `periods` on.

    A coming period is planned for the whole catalog if three or more products are promoted in it,
    and at least half as many series as usual. Up to the last such period, a series without a row
    is then known to have no promotion. `sku` is a product code per series.
    """
    planned = promo[:, periods:] > 0
    usual = (promo[:, :periods][:, -calendar.per_year :] > 0).sum(axis=0).mean()
    products = np.array([len(np.unique(sku[column])) for column in planned.T], int)
    is_planned = (products >= _MIN_PRODUCTS) & (planned.sum(axis=0) >= _MIN_SHARE_OF_USUAL * usual)
    stop = periods + np.flatnonzero(is_planned).max(initial=-1) + 1
    promo = promo.copy()
    promo[:, periods:stop] = np.nan_to_num(promo[:, periods:stop])
    return promo
