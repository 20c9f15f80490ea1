"""What a unit that is ordered at each origin is expected to sell for."""

import numpy as np

from ..core.trailing import last_seen
from ..data.sales_history import SalesHistory
from ..demand.forecast.features import FeatureSchema
from ..demand.forecast.model import Forecasts
from ..demand.forecast.plans import in_force, promoted, usual_price
from ..supply.terms import Terms

_LEAST_MARGIN = 0.25
"""Of the regular margin. A retailer who promotes at a loss still wants the shelf filled, so a sale
in a promotion is taken to be worth at least this."""


def expected_price(
    history: SalesHistory,
    schema: FeatureSchema,
    forecasts: Forecasts,
    origins: np.ndarray,
    terms: Terms,
    unit_cost: np.ndarray,
) -> np.ndarray:
    """Series x origins: the mean price over the periods that an order covers, weighed by demand.

    A period has its planned price where plans reach, and the usual price beyond. `history` holds
    the forecasts' series only, and `unit_cost` is series x origins.
    """
    arrival = terms.median_lead_time.numpy()
    review = terms.review_period.long().numpy()[:, None]
    price = in_force(history, "price", history.periods + int((arrival + review).max()))
    usual = usual_price(history)[:, origins]
    usual = np.where(np.isnan(usual), price[:, origins], usual)
    past = price[:, : history.periods]
    regular = last_seen(np.where(promoted(history.observations, history.periods), np.nan, past))[
        :, origins
    ]
    regular_margin = np.fmax(regular, usual) - unit_cost
    least = np.where(regular_margin > 0, unit_cost + _LEAST_MARGIN * regular_margin, 0.0)

    reach = schema.reach(history.observations).price[:, None]
    total = np.zeros(usual.shape)
    weights = np.zeros(usual.shape)
    for later in range(review.max()):
        horizon = arrival + np.minimum(later, review - 1)
        planned = np.take_along_axis(price, origins + horizon, axis=1)
        known = horizon.clip(max=forecasts.mean.shape[2] - 1)[:, :, None]
        demand = np.take_along_axis(forecasts.mean[:, : len(origins)], known, axis=2)[:, :, 0]
        weight = demand.clip(1e-6) * (later < review)
        total += weight * np.maximum(np.where(horizon < reach, planned, usual), least)
        weights += weight
    return total / weights
