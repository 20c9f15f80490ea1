"""What a unit that is ordered at each origin is expected to sell for."""

import numpy as np

from ..core.trailing import last_seen
from ..data.sales_history import SalesHistory
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.plans import effective_values, promoted
from ..demand.forecast.schema import FeatureSchema
from ..supply.terms import Terms

_LEAST_MARGIN_SHARE = 0.25
"""A sale in a promotion is valued at no less than this share of the regular margin, because a
retailer who promotes at a loss still wants the shelf filled."""


def expected_price(
    history: SalesHistory,
    schema: FeatureSchema,
    forecasts: Forecasts,
    origins: np.ndarray,
    terms: Terms,
    unit_cost: np.ndarray,
    usual_price: np.ndarray,
) -> np.ndarray:
    """Return series x origins: the demand-weighted mean price of the periods that an order covers.

    Those are one review period from its arrival. A period has its planned price where plans reach,
    and the usual price beyond. `history` holds the forecasts' series only. `unit_cost` is series
    x `origins`, and `usual_price` series x every origin.
    """
    lead_time = terms.median_lead_time.numpy()
    review_period = terms.review_period.long().numpy()[:, None]
    price = effective_values(
        history, "price", history.periods + int((lead_time + review_period).max())
    )
    usual = usual_price[:, origins]
    usual = np.where(np.isnan(usual), price[:, origins], usual)

    is_promoted = promoted(history.observations, history.periods)
    unpromoted_price = np.where(is_promoted, np.nan, price[:, : history.periods])
    regular_margin = np.fmax(last_seen(unpromoted_price)[:, origins], usual) - unit_cost
    price_floor = np.where(
        regular_margin > 0, unit_cost + _LEAST_MARGIN_SHARE * regular_margin, 0.0
    )

    planned_horizons = schema.plan_horizon(history.observations).price[:, None]
    mean_demand = forecasts.mean[:, : len(origins)]
    revenue = np.zeros(usual.shape)
    units = np.zeros(usual.shape)
    for since_arrival in range(review_period.max()):
        horizon = lead_time + np.minimum(since_arrival, review_period - 1)
        planned = np.take_along_axis(price, origins + horizon, axis=1)
        period_price = np.maximum(np.where(horizon < planned_horizons, planned, usual), price_floor)
        forecast_horizon = horizon.clip(max=mean_demand.shape[2] - 1)[:, :, None]
        demand = np.take_along_axis(mean_demand, forecast_horizon, axis=2)[:, :, 0]
        covered_demand = demand.clip(1e-6) * (since_arrival < review_period)
        revenue += covered_demand * period_price
        units += covered_demand
    return revenue / units
