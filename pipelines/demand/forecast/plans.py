"""Prices and promotions as they were known at each origin.

The past holds every promotion, but tonight knows only those that the retailer has planned. So in
the past too, a series is shown only as many periods ahead as its own plans cover tonight.
"""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import decayed_mean, first_seen, last_seen
from ...data.observations import Observations
from ...data.sales_history import SalesHistory


@dataclass(frozen=True)
class PlanHorizon:
    """The plan horizon: the periods ahead, tonight's included, up to the last that has a plan.

    Each array has a number per series, which is 0 without a plan.
    """

    price: np.ndarray
    promo: np.ndarray

    @staticmethod
    def of(observations: Observations) -> "PlanHorizon":
        """Return how far ahead each series' prices and promotions are planned tonight."""
        return PlanHorizon(
            price=_periods_planned(observations, observations.price),
            promo=_periods_planned(observations, observations.promo),
        )

    @property
    def has_plan(self) -> np.ndarray:
        return (self.price > 0) | (self.promo > 0)

    @property
    def planned_share(self) -> float:
        """The share of the series that have any plan."""
        return float(self.has_plan.mean())


def _periods_planned(observations: Observations, values: np.ndarray | None) -> np.ndarray:
    if values is None:
        return np.zeros(observations.series, int)
    planned = ~np.isnan(values[:, observations.periods :])
    periods_ahead = np.arange(1, planned.shape[1] + 1)
    return np.where(planned, periods_ahead, 0).max(axis=1, initial=0)


def pad_or_cut(values: np.ndarray, length: int) -> np.ndarray:
    """Return exactly `length` columns: the values cut short, or padded with NaN on the right."""
    missing = max(0, length - values.shape[1])
    return np.pad(values, ((0, 0), (0, missing)), constant_values=np.nan)[:, :length]


def effective_values(history: SalesHistory, field: str, length: int) -> np.ndarray:
    """Return series x `length` periods: the "price" or "unit_cost" that applies in each.

    It is the last on record. Before the first record it is the catalog's; failing that, from the
    launch on, the first on record; and otherwise 0.
    """
    from_catalog = np.nan_to_num(history.catalog.products[field].to_numpy(float))[:, None]
    values = getattr(history.observations, field)
    if values is None:
        return np.repeat(from_catalog, length, axis=1)
    last_recorded = last_seen(pad_or_cut(values, length))[:, 1:]
    launched = np.arange(length) >= history.observations.launch[:, None]
    first_recorded = np.where(launched, np.nan_to_num(first_seen(values))[:, None], 0.0)
    fallback = np.where(from_catalog > 0, from_catalog, first_recorded)
    return np.where(np.isnan(last_recorded), fallback, last_recorded)


def promoted(observations: Observations, length: int) -> np.ndarray:
    """Return series x `length` periods: whether a promotion ran, or is planned."""
    if observations.promo is None:
        return np.zeros((observations.series, length), bool)
    return pad_or_cut(observations.promo, length) > 0


def usual_price(history: SalesHistory) -> np.ndarray:
    """Return series x origins: the recent average price; NaN before the first is seen."""
    price = effective_values(history, "price", history.periods)
    return decayed_mean(np.where(price > 0, price, np.nan), history.calendar.weeks(6))
