"""The figures that tonight's order lines are judged against when they are flagged."""

import numpy as np
import pandas as pd

from ..core.trailing import ratio
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.forecast.plans import PlanHorizon, effective_values
from ..simulate.outlook import Outlook
from ..supply.open_orders import OpenOrders

_RECENT_WEEKS = 13
_MIN_RECENT_PERIODS = 12
_MIN_PAST_ORDERS = 4


def measure_lines(
    history: SalesHistory,
    inventory: Inventory,
    point_in_time: PointInTimeDemand,
    outlook: Outlook,
    supply: OpenOrders,
    lot: np.ndarray,
) -> pd.DataFrame:
    """Return a row per series of a shard, with what flags and warnings need besides its order.

    `lot` is each series' smallest sensible order. Quantities are in units, and times in periods.
    """
    terms = outlook.terms
    calendar = history.calendar
    cycle = (terms.mean_lead_time + terms.review_period).numpy()
    recent_periods = max(calendar.weeks(_RECENT_WEEKS), _MIN_RECENT_PERIODS)
    recent_rate = np.nan_to_num(_latest_mean(point_in_time.units, recent_periods))
    yearly_rate = np.nan_to_num(_latest_mean(point_in_time.units, calendar.per_year))
    rate = np.maximum(recent_rate, yearly_rate)

    usual_purchase = _usual_purchase(inventory, history.observations)
    usual_order = np.maximum(usual_purchase, yearly_rate * terms.review_period.numpy())
    # Without past orders to go by, one may fill an empty shelf for its whole cycle.
    usual_order = np.where(np.isnan(usual_order), rate * cycle, usual_order)
    periods_out, units_short = _stockout_before_arrival(inventory, outlook, supply)
    plans = PlanHorizon.of(history.observations)
    return pd.DataFrame(
        {
            "usual_order": np.maximum(usual_order, lot),
            "yearly_demand": rate * calendar.per_year,
            "periods_out": periods_out,
            "units_short": units_short,
            "lowest_price": _lowest_price(history, np.minimum(plans.price, np.ceil(cycle))),
            "mean_lead_time": terms.mean_lead_time.numpy(),
            "past_due": supply.to_chase >= 0,
            "placed_now": supply.placed_now,
            "fill_rate": terms.fill_rate.numpy(),
            "planned_prices": plans.price.astype(np.int16),
            "planned_promotions": plans.promo.astype(np.int16),
        }
    )


def _latest_mean(values: np.ndarray, periods: int) -> np.ndarray:
    """Return each series' mean in the last `periods`; NaN if none was observed."""
    latest = values[:, -periods:]
    return ratio(np.nansum(latest, axis=1, dtype=float), (~np.isnan(latest)).sum(axis=1))


def _usual_purchase(inventory: Inventory, observations: Observations) -> np.ndarray:
    """Return the 90th percentile of each series' orders of the last year; NaN with too few."""
    orders = inventory.orders
    last_year = observations.periods - observations.calendar.per_year
    is_recent = (orders.received.notna() & (orders.ordered >= last_year)).to_numpy()
    series = orders.series.to_numpy(int)[is_recent]
    quantity = orders.quantity.to_numpy(float)[is_recent]
    count = np.bincount(series, minlength=inventory.series)
    position = count.cumsum() - count + (0.9 * (count - 1)).astype(int)
    has_enough = count >= _MIN_PAST_ORDERS
    usual = np.full(inventory.series, np.nan)
    usual[has_enough] = quantity[np.lexsort([quantity, series])[position[has_enough]]]
    return usual


def _stockout_before_arrival(
    inventory: Inventory, outlook: Outlook, supply: OpenOrders
) -> tuple[np.ndarray, np.ndarray]:
    """Return each series' periods without stock, and units lost, until tonight's order arrives.

    Demand is taken to be as forecast, and the lead time to be the median.
    """
    arrival = outlook.terms.median_lead_time.numpy()[:, 0]
    stock = inventory.stock.copy()
    periods_out = np.zeros(inventory.series)
    units_short = np.zeros(inventory.series)
    for horizon in range(arrival.max()):
        stock += supply.arriving[:, horizon]
        demand = outlook.mean[:, 0, horizon].numpy() * (horizon < arrival)
        periods_out += (stock <= 0) & (demand > 0)
        units_short += (demand - stock).clip(0)
        stock = (stock - demand).clip(0)
    return periods_out, units_short


def _lowest_price(history: SalesHistory, periods: np.ndarray) -> np.ndarray:
    """Return the lowest of each series' price tonight and those planned within its `periods`."""
    ahead = periods.clip(1).astype(int)
    price = effective_values(history, "price", history.periods + ahead.max())[:, history.periods :]
    return np.where(np.arange(ahead.max()) < ahead[:, None], price, np.inf).min(axis=1)
