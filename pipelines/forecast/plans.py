"""Prices and promotions as they were known at each origin.

The past holds every promotion, but tonight knows only those that the retailer has planned. So
training and backtest may see as many periods ahead as tonight's plans reach, and no further.
"""

import numpy as np

from ..ingest.history import History
from ..trailing import decayed_mean, last_seen


def plan_reach(history: History, field: str) -> int:
    """Periods ahead, tonight's included, up to the last for which `field` is planned."""
    values = getattr(history, field)
    if values is None:
        return 0
    planned = np.flatnonzero(~np.isnan(values[:, history.periods :]).all(axis=0))
    return int(planned[-1]) + 1 if len(planned) else 0


def extended(values: np.ndarray, length: int) -> np.ndarray:
    """Exactly `length` columns, NaN past the end."""
    missing = max(0, length - values.shape[1])
    return np.pad(values, ((0, 0), (0, missing)), constant_values=np.nan)[:, :length]


def in_force(history: History, field: str, length: int) -> np.ndarray:
    """Price or unit cost in each period: the last on record, else the product's, else 0."""
    stated = np.nan_to_num(history.products[field].to_numpy(float))[:, None]
    values = getattr(history, field)
    if values is None:
        return np.repeat(stated, length, axis=1)
    recorded = last_seen(extended(values, length))[:, 1:]
    return np.where(np.isnan(recorded), stated, recorded)


def promoted(history: History, length: int) -> np.ndarray:
    """Series x periods: whether a promotion ran, or is planned."""
    if history.promo is None:
        return np.zeros((history.series, length), bool)
    return extended(history.promo, length) > 0


def usual_price(history: History) -> np.ndarray:
    """Series x origins: the recent average price, NaN before the first is seen."""
    price = in_force(history, "price", history.periods)
    return decayed_mean(np.where(price > 0, price, np.nan), history.calendar.weeks(6))
