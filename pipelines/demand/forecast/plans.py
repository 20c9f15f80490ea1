"""Prices and promotions as they were known at each origin.

The past holds every promotion, but tonight knows only those that the retailer has planned. So in
the past too, a series is shown only as many periods ahead as its own plans reach tonight.
"""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import decayed_mean, first_seen, last_seen
from ...data.observations import Observations
from ...data.sales_history import SalesHistory


@dataclass(frozen=True)
class Reach:
    """Per series: the periods ahead, tonight's included, up to the last that has a plan."""

    price: np.ndarray
    promo: np.ndarray

    @staticmethod
    def of(observations: Observations) -> "Reach":
        return Reach(
            _reach(observations, observations.price), _reach(observations, observations.promo)
        )

    @property
    def planned_share(self) -> float:
        """Of the series, those with any plan."""
        return float(((self.price > 0) | (self.promo > 0)).mean())


def _reach(observations: Observations, values: np.ndarray | None) -> np.ndarray:
    if values is None:
        return np.zeros(observations.series, int)
    planned = ~np.isnan(values[:, observations.periods :])
    return (planned * np.arange(1, planned.shape[1] + 1)).max(axis=1, initial=0)


def extended(values: np.ndarray, length: int) -> np.ndarray:
    """Exactly `length` columns, NaN past the end."""
    missing = max(0, length - values.shape[1])
    return np.pad(values, ((0, 0), (0, missing)), constant_values=np.nan)[:, :length]


def in_force(history: SalesHistory, field: str, length: int) -> np.ndarray:
    """Price or unit cost in each period: the last on record, else the product's, else, from the
    launch on, the first on record, else 0."""
    stated = np.nan_to_num(history.catalog.products[field].to_numpy(float))[:, None]
    values = getattr(history.observations, field)
    if values is None:
        return np.repeat(stated, length, axis=1)
    recorded = last_seen(extended(values, length))[:, 1:]
    launched = np.arange(length) >= history.observations.launch[:, None]
    first = launched * np.nan_to_num(first_seen(values))[:, None]
    return np.where(np.isnan(recorded), np.where(stated > 0, stated, first), recorded)


def promoted(observations: Observations, length: int) -> np.ndarray:
    """Series x periods: whether a promotion ran, or is planned."""
    if observations.promo is None:
        return np.zeros((observations.series, length), bool)
    return extended(observations.promo, length) > 0


def usual_price(history: SalesHistory) -> np.ndarray:
    """Series x origins: the recent average price, NaN before the first is seen."""
    price = in_force(history, "price", history.periods)
    return decayed_mean(np.where(price > 0, price, np.nan), history.calendar.weeks(6))
