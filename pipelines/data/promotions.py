"""A promotion calendar that lists only the promoted products."""

import numpy as np

from ..core.calendar import Calendar

_FEWEST_PRODUCTS = 3
_USUAL_SHARE = 0.5


def complete_calendar(
    promo: np.ndarray, sku: np.ndarray, periods: int, calendar: Calendar
) -> np.ndarray:
    """`promo` is series x periods, and runs on past `periods` as plans.

    A coming period is planned for the whole catalog if three or more products are promoted in it,
    and at least half as many series as usual. Up to the last such period, a series without a row
    is then known to have no promotion.
    """
    planned = promo[:, periods:] > 0
    usual = (promo[:, :periods][:, -calendar.per_year :] > 0).sum(axis=0).mean()
    products = np.array([len(np.unique(sku[column])) for column in planned.T], int)
    whole = (products >= _FEWEST_PRODUCTS) & (planned.sum(axis=0) >= _USUAL_SHARE * usual)
    stop = periods + np.flatnonzero(whole).max(initial=-1) + 1
    promo = promo.copy()
    promo[:, periods:stop] = np.nan_to_num(promo[:, periods:stop])
    return promo
