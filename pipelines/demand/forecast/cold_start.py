"""Cold start: a new series, which has no sales to forecast from, takes its category's forecast."""

from dataclasses import replace

import numpy as np

from ...data.sales_history import SalesHistory
from .forecasts import Forecasts

_RECENT_WEEKS = 13


def is_cold_start(history: SalesHistory) -> np.ndarray:
    """Return, per series, whether it is new and in a category that has sold recently."""
    products = history.catalog.products
    selling_categories = set(products.category[_is_selling(history)]) - {""}
    return (products.new & products.category.isin(selling_categories)).to_numpy()


def has_forecast(history: SalesHistory) -> np.ndarray:
    """Return, per series, whether it has a forecast tonight: from its past, or by cold start."""
    return (history.observations.launch < history.periods) | is_cold_start(history)


def with_cold_start(history: SalesHistory, tonight: Forecasts) -> Forecasts:
    """Give each new series the median forecast of the selling series of its category.

    Only those at its location count, if there are any. The variance is that of a Poisson count
    whose rate has a standard deviation as large as its mean, since products differ that much.
    """
    products = history.catalog.products
    selling = _is_selling(history)
    cold_start = is_cold_start(history)
    mean = tonight.mean.copy()
    variance = tonight.variance.copy()
    for (category, location), new in products[cold_start].groupby(["category", "location"]):
        peers = selling & (products.category == category).to_numpy()
        local_peers = peers & (products.location == location).to_numpy()
        median = np.median(tonight.mean[local_peers if local_peers.any() else peers], axis=0)
        mean[new.index] = median
        variance[new.index] = median * (1 + median)
    return replace(tonight, mean=mean, variance=variance, cold_start=cold_start)


def _is_selling(history: SalesHistory) -> np.ndarray:
    """Return, per series, whether it has sold recently and is not discontinued."""
    recent = history.observations.units[:, -history.calendar.weeks(_RECENT_WEEKS) :]
    return (recent > 0).any(axis=1) & ~history.catalog.products.discontinued.to_numpy()
