"""How late and how complete each series' deliveries are, from its purchase orders."""

from dataclasses import dataclass

import numpy as np

from ..config import MAX_PERIODS_AHEAD
from ..ingest.history import History
from ..trailing import group_sum

_STATED_WEIGHT = 1.0
"""The stated lead time counts as this many deliveries in its pool."""
_POOL_WEIGHT = 10.0
"""The pool counts as this many deliveries in each of its series."""
_REACH = 0.99
_FILL_OUTCOMES = 20


@dataclass(frozen=True)
class Suppliers:
    lead_time: np.ndarray
    """Series x lead times from 0: the chance of each."""
    fill: np.ndarray
    """Series x equally likely outcomes: the share of an order that is delivered."""


def learn_suppliers(history: History) -> Suppliers:
    return Suppliers(lead_time_chances(history), fill_outcomes(history))


def fill_outcomes(history: History) -> np.ndarray:
    """A series' own deliveries, its supplier's, and one complete one, in slices of equal chance."""
    known = history.orders[history.orders.received.notna() & history.orders.fill.notna()]
    if (known.fill == 1).all():
        return np.ones((history.series, 1))
    shares = np.linspace(0, 1, 101)
    own = np.zeros((history.series, len(shares)))
    np.add.at(own, (known.series.to_numpy(), (100 * known.fill).round().to_numpy(int)), 1)
    pool = group_sum(own, history.group("supplier")) + _STATED_WEIGHT * (shares == 1)
    counts = own + _POOL_WEIGHT * pool / pool.sum(axis=1, keepdims=True)
    chances = counts / counts.sum(axis=1, keepdims=True)
    below = chances.cumsum(axis=1) - chances
    edges = np.linspace(0, 1, _FILL_OUTCOMES + 1)
    partial_means = np.column_stack([(edge - below).clip(0, chances) @ shares for edge in edges])
    return (np.diff(partial_means) * _FILL_OUTCOMES).round(6).clip(0, 1)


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
