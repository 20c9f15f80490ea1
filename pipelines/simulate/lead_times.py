"""Each series' lead-time distribution, from its purchase orders."""

import numpy as np

from ..config import MAX_PERIODS_AHEAD
from ..ingest.history import History
from ..trailing import group_sum

_STATED_WEIGHT = 1.0
"""The stated lead time counts as this many deliveries in its pool."""
_POOL_WEIGHT = 10.0
"""The pool counts as this many deliveries in each of its series."""
_REACH = 0.99


def lead_time_chances(history: History) -> np.ndarray:
    """Series x lead times from 0: the chance of each.

    Kaplan-Meier, so an open order says that its lead time is at least its age. A pool is the
    series with the same supplier and stated lead time. Without a delivery on record in the pool,
    the stated lead time is certain.
    """
    stated = history.products.lead_time.to_numpy(int)
    orders = history.orders[history.orders.dated]
    arrived = orders.received.notna().to_numpy()
    waited = (orders.received.fillna(history.periods) - orders.ordered).to_numpy()
    waited = waited.clip(0, MAX_PERIODS_AHEAD).astype(int)
    series = orders.series.to_numpy()
    width = max(stated.max(), waited[arrived].max(initial=0)) + 1

    deliveries, pending = np.zeros((2, history.series, width + 1))
    np.add.at(deliveries, (series[arrived], waited[arrived]), 1)
    np.add.at(pending, (series[~arrived], waited[~arrived].clip(max=width)), 1)
    at_risk = _from_here_on(deliveries) + _from_here_on(pending) - pending

    pool = np.unique(history.group("supplier") * width + stated, return_inverse=True)[1]
    as_stated = 1.0 * (np.arange(width + 1) == stated[:, None])
    pool_deliveries = group_sum(deliveries, pool) + _STATED_WEIGHT * as_stated
    pool_at_risk = group_sum(at_risk, pool) + _STATED_WEIGHT * _from_here_on(as_stated)
    weight = _POOL_WEIGHT / pool_at_risk[:, :1]
    hazard = (deliveries + weight * pool_deliveries) / (at_risk + weight * pool_at_risk).clip(1e-12)

    # Orders that outwaited every delivery arrive with the slowest one, as does the far tail.
    reached = 1 - np.cumprod(1 - hazard, axis=1)
    reached[reached >= np.minimum(reached[:, -1:], _REACH)] = 1.0
    chances = np.diff(reached, axis=1, prepend=0.0)
    chances = np.where(group_sum(deliveries, pool).any(axis=1, keepdims=True), chances, as_stated)
    return chances[:, : np.flatnonzero(chances.any(axis=0))[-1] + 1]


def _from_here_on(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
