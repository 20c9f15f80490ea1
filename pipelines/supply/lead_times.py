"""Each series' lead-time distribution, by Kaplan-Meier on its purchase orders.

An open order is a right-censored observation: its lead time is at least its age. `pooling.py` says
how a series borrows from its pool, which here is the series with the same supplier and stated lead
time. Time is counted in ticks: days, or periods if every delivery took a whole number of those.
"""

import numpy as np

from ..core.config_schema import MAX_PERIODS_AHEAD
from ..data.deliveries import freak_deliveries, lead_time_pools, lead_times
from ..data.history import History
from ..data.shardable import ShardableHistory
from .fill_rates import fit_fill_outcomes
from .model import CatalogSupply, SupplyModel
from .pooling import Pools, winsorised

_TAIL_QUANTILE = 0.99
"""The tail of a series' lead time is cut at this quantile."""
_DAYS_PER_PERIOD = {"day": 1, "week": 7, "month": 30}
_LEAST_FRACTION = 0.05
"""A mean lead time that is within this share of a period of a whole number counts as whole."""
_BATCH_SERIES = 4096


def fit_supply_model(history: ShardableHistory, period: int | None = None) -> CatalogSupply:
    """Estimate the lead times and fill rates from the purchase orders and the stated terms.

    With a `period`, only what was on record when it began counts.
    """
    series = np.arange(history.series)
    whole = history.take(series)
    if period is not None and period != history.periods:
        whole = whole.until(period)
    pmf, head_start = _fit_lead_times(whole)
    model = SupplyModel(pmf, head_start, fit_fill_outcomes(whole.catalog, whole.inventory))
    return CatalogSupply.of([(series, model)])


def _fit_lead_times(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Return the pmf of the lead time and the head start, as `SupplyModel` defines them."""
    inventory = history.inventory
    orders = inventory.orders
    periods_taken = lead_times(inventory).clip(0, MAX_PERIODS_AHEAD)
    is_delivered = ~np.isnan(periods_taken) & ~freak_deliveries(history)
    any_fraction = (periods_taken[is_delivered].round(6) % 1).any()
    ticks_per_period = _DAYS_PER_PERIOD[history.calendar.period] if any_fraction else 1
    stated = ticks_per_period * history.catalog.products["lead_time"].to_numpy(int)

    of_series, of_orders = lead_time_pools(history.catalog, inventory)
    pools = Pools(of_series=of_series, of_orders=of_orders)
    delivered = pools.records(inventory, ticks_per_period * periods_taken, is_delivered)
    ticks = max(stated.max(), delivered.value.max(initial=0)) + 2
    age = np.ceil(ticks_per_period * (history.periods - orders.ordered_at.to_numpy(float)) - 1e-6)
    is_open = (orders.dated & orders.received.isna()).to_numpy(bool)
    waiting = pools.records(inventory, age.clip(0, ticks - 1), is_open)

    pool_pmf = _kaplan_meier(
        delivered=pools.counts(winsorised(delivered, stated[delivered.series]), ticks),
        waiting=pools.counts(waiting, ticks),
        tail_quantile=1.0,
    )
    pool_weight, stated_weight = pools.prior_weights(history.catalog, delivered)
    pmf = np.zeros((history.series, (ticks - 1) // ticks_per_period + 3))
    head_start = np.zeros(history.series)
    for first in range(0, history.series, _BATCH_SERIES):
        stop = min(first + _BATCH_SERIES, history.series)
        rows = slice(first, stop)
        counts = delivered.counts_by_series(first, stop, ticks)
        counts += pool_weight[rows, None] * pool_pmf[pools.of_series[rows]]
        counts[np.arange(stop - first), stated[rows]] += stated_weight[rows]
        by_tick = _kaplan_meier(
            counts, waiting.counts_by_series(first, stop, ticks), _TAIL_QUANTILE
        )
        pmf[rows], head_start[rows] = _in_periods(by_tick, ticks_per_period, pmf.shape[1])
    longest = np.flatnonzero(pmf.any(axis=0))[-1]
    return pmf[:, : longest + 1], head_start


def _kaplan_meier(delivered: np.ndarray, waiting: np.ndarray, tail_quantile: float) -> np.ndarray:
    """Return rows x ticks: the pmf, from counts of deliveries by lead time and open orders by age.

    P(lead time > t) is the product over s <= t of 1 - delivered[s] / at_risk[s]. At risk are the
    deliveries that took s or longer, and the open orders that are older than s. Orders that have
    outwaited every delivery arrive with the slowest one, and the tail arrives at `tail_quantile`.
    """
    at_risk = _reverse_cumsum(delivered) + _reverse_cumsum(waiting) - waiting
    cdf = 1 - np.cumprod(1 - delivered / at_risk.clip(1e-12), axis=1)
    cdf[cdf >= np.minimum(cdf[:, -1:], tail_quantile) - 1e-12] = 1.0
    return np.diff(cdf, axis=1, prepend=0.0)


def _in_periods(
    by_tick: np.ndarray, ticks_per_period: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Turn a pmf over ticks into one over `width` whole periods, and a head start per series.

    The whole periods less the head start have the same mean as the ticks.
    """
    periods = np.arange(by_tick.shape[1]) / ticks_per_period
    # The circular mean: the moment within a period around which deliveries fall.
    phase = np.angle(by_tick @ np.exp(2j * np.pi * periods)) / (2 * np.pi)
    whole_periods = np.floor(periods - phase[:, None] + 0.5).astype(int).clip(0)
    mean_remainder = (by_tick * (periods - whole_periods)).sum(axis=1)
    mean_remainder = np.where(np.abs(mean_remainder) < _LEAST_FRACTION, 0.0, mean_remainder)
    whole_periods += (mean_remainder > 0)[:, None]
    pmf = np.zeros((len(by_tick), width))
    np.add.at(pmf, (np.arange(len(by_tick))[:, None], whole_periods), by_tick)
    return pmf, (-mean_remainder % 1).round(4)


def _reverse_cumsum(counts: np.ndarray) -> np.ndarray:
    """Return the sum of each column and all later ones."""
    return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
