"""How late and how complete each series' deliveries are, from its purchase orders.

A series' distribution is a blend of three things: its own deliveries from its present supplier;
those of its pool; and, until these come to ten, the stated terms. The pool's earliest and latest
delivery, and its shortest, are winsorised, so that no one record moves another series.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.config_schema import MAX_PERIODS_AHEAD
from ..data.catalog import Catalog
from ..data.deliveries import freak_deliveries, lead_time_pools, lead_times, supplier_codes
from ..data.history import History
from ..data.inventory import Inventory

_PRIOR_DELIVERIES = 10
"""The pool counts as at most this many deliveries, and the stated terms make up what is lacking."""
_REACH = 0.99
"""The tail of the lead time is cut at this quantile."""
_FILL_OUTCOMES = 20
_DAYS = {"day": 1, "week": 7, "month": 30}
_LEAST_FRACTION = 0.05
"""Of a period: a lead time that is nearer than this to a whole number counts as whole."""
_BATCH = 4096


@dataclass(frozen=True)
class SupplyModel:
    lead_time: np.ndarray
    """Series x lead times from 0: the chance of each. A lead time is the periods from an order to
    the first period for all of which it is on the shelf."""
    head_start: np.ndarray
    """Per series: the share of the period before that one, at its end, in which it is there too."""
    fill: np.ndarray
    """Series x equally likely outcomes: the share of an order that is delivered."""


@dataclass(frozen=True)
class _Records:
    """Past orders, each with a whole-numbered value: days taken or waited, or percent delivered."""

    series: np.ndarray
    pool: np.ndarray
    value: np.ndarray
    own: np.ndarray
    """Whether the order's supplier is still its series'."""

    def by_series(self, first: int, stop: int, width: int) -> np.ndarray:
        """The series from `first` to before `stop` x values: counts of their own records."""
        chosen = self.own & (self.series >= first) & (self.series < stop)
        return _counts(self.series[chosen] - first, self.value[chosen], stop - first, width)


def fit_supply_model(history: History) -> SupplyModel:
    return SupplyModel(*_lead_times(history), fill_outcomes(history.catalog, history.inventory))


def lead_time_pmf(history: History) -> np.ndarray:
    """Series x lead times from 0: the chance of each."""
    return _lead_times(history)[0]


def fill_outcomes(catalog: Catalog, inventory: Inventory) -> np.ndarray:
    """Series x slices of equal chance: the mean share delivered in each. A pool is a supplier."""
    orders = inventory.orders
    known = (orders.received.notna() & orders.fill.notna()).to_numpy()
    if (orders.fill[known] == 1).all():
        return np.ones((catalog.series, 1))
    pool, of_orders = supplier_codes(catalog, inventory)
    records = _records(inventory, pool, of_orders, 100 * orders.fill.to_numpy(float), known)
    percent = np.arange(101)
    tamed = _winsorised(records, np.full(len(records.value), 100))
    pooled = _counts(records.pool, tamed, max(pool.max(), of_orders.max()) + 1, len(percent))
    pooled /= pooled.sum(axis=1, keepdims=True).clip(1)
    borrowed, stated = _prior_weights(catalog, records, pool)
    counts = records.by_series(0, catalog.series, len(percent))
    counts += borrowed[:, None] * pooled[pool]
    counts[:, 100] += stated

    chances = counts / counts.sum(axis=1, keepdims=True)
    below = chances.cumsum(axis=1) - chances
    edges = np.linspace(0, 1, _FILL_OUTCOMES + 1)
    partial_means = [(edge - below).clip(0, chances) @ percent / 100 for edge in edges]
    return (np.diff(np.column_stack(partial_means)) * _FILL_OUTCOMES).round(6).clip(0, 1)


def _lead_times(history: History) -> tuple[np.ndarray, np.ndarray]:
    """`SupplyModel.lead_time` and `SupplyModel.head_start`.

    They are measured in days, by Kaplan-Meier, so an open order says that its lead time is at least
    its age. A pool is the series with the same supplier and stated lead time.
    """
    orders = history.inventory.orders
    taken = lead_times(history.inventory).clip(0, MAX_PERIODS_AHEAD)
    arrived = ~np.isnan(taken) & ~freak_deliveries(history)
    steps = _DAYS[history.calendar.period] if (taken[arrived].round(6) % 1).any() else 1
    stated = steps * history.catalog.products.lead_time.to_numpy(int)
    pool, of_orders = lead_time_pools(history.catalog, history.inventory)
    delivered = _records(history.inventory, pool, of_orders, steps * taken, arrived)
    width = max(stated.max(), delivered.value.max(initial=0)) + 2
    age = np.ceil(steps * (history.periods - orders.ordered_at.to_numpy(float)) - 1e-6)
    is_open = (orders.dated & orders.received.isna()).to_numpy(bool)
    waiting = _records(history.inventory, pool, of_orders, age.clip(0, width - 1), is_open)

    pools = max(pool.max(), of_orders.max(initial=0)) + 1
    pooled = _kaplan_meier(
        _counts(delivered.pool, _winsorised(delivered, stated[delivered.series]), pools, width),
        _counts(waiting.pool, waiting.value, pools, width),
        reach=1.0,
    )
    borrowed, as_stated = _prior_weights(history.catalog, delivered, pool)
    chances = np.zeros((history.series, (width - 1) // steps + 3))
    head_start = np.zeros(history.series)
    for first in range(0, history.series, _BATCH):
        stop = min(first + _BATCH, history.series)
        rows = slice(first, stop)
        counts = delivered.by_series(first, stop, width) + borrowed[rows, None] * pooled[pool[rows]]
        counts[np.arange(stop - first), stated[rows]] += as_stated[rows]
        by_day = _kaplan_meier(counts, waiting.by_series(first, stop, width), reach=_REACH)
        chances[rows], head_start[rows] = _in_periods(by_day, steps, chances.shape[1])
    return chances[:, : np.flatnonzero(chances.any(axis=0))[-1] + 1], head_start


def _in_periods(by_day: np.ndarray, steps: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Chances of lead times in `steps` to a period, as chances of whole periods and one head start
    per series, with the same mean."""
    periods = np.arange(by_day.shape[1]) / steps
    # The circular mean: the moment within a period around which deliveries fall.
    phase = np.angle(by_day @ np.exp(2j * np.pi * periods)) / (2 * np.pi)
    whole = np.floor(periods - phase[:, None] + 0.5).astype(int).clip(0)
    beyond = (by_day * (periods - whole)).sum(axis=1)
    beyond = np.where(np.abs(beyond) < _LEAST_FRACTION, 0.0, beyond)
    whole += (beyond > 0)[:, None]
    chances = np.zeros((len(by_day), width))
    np.add.at(chances, (np.arange(len(by_day))[:, None], whole), by_day)
    return chances, (-beyond % 1).round(4)


def _kaplan_meier(deliveries: np.ndarray, waiting: np.ndarray, reach: float) -> np.ndarray:
    """Rows x lead times: chances, from counts of deliveries and of open orders by their age.

    Orders that outwaited every delivery arrive with the slowest one, as does the tail past `reach`.
    """
    at_risk = _from_here_on(deliveries) + _from_here_on(waiting) - waiting
    reached = 1 - np.cumprod(1 - deliveries / at_risk.clip(1e-12), axis=1)
    reached[reached >= np.minimum(reached[:, -1:], reach) - 1e-12] = 1.0
    return np.diff(reached, axis=1, prepend=0.0)


def _prior_weights(
    catalog: Catalog, records: _Records, pool: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per series: as how many deliveries its pool counts, and its stated terms.

    Each other product in the pool counts as one, however many it has had. More of them count only
    to make up a series' own to ten, and only if they are known to come from the same supplier or
    to be of the same product.
    """
    size = max(pool.max(), records.pool.max(initial=0)) + 1
    own = np.bincount(records.series[records.own], minlength=catalog.series)
    others = np.bincount(records.pool, minlength=size)[pool] - own

    sku = catalog.group("sku")
    by_sku = pd.DataFrame({"pool": records.pool, "sku": sku[records.series]}).value_counts()
    same_sku = by_sku.reindex(pd.MultiIndex.from_arrays([pool, sku]), fill_value=0).to_numpy()
    skus = np.bincount(by_sku.index.get_level_values("pool").to_numpy(int), minlength=size)[pool]
    other_skus = skus - (same_sku > 0)
    unnamed = (catalog.products.supplier == "").to_numpy()
    others = np.where(unnamed, same_sku - own + other_skus, others)

    making_up = np.minimum(others, _PRIOR_DELIVERIES - own)
    borrowed = np.maximum(making_up, other_skus).clip(0, _PRIOR_DELIVERIES)
    return borrowed, (_PRIOR_DELIVERIES - own - borrowed).clip(0)


def _winsorised(records: _Records, stated: np.ndarray) -> np.ndarray:
    """The values, with each pool's highest and lowest moved to the next, or to the stated one."""
    order = np.lexsort((records.value, records.pool))
    pool = records.pool[order]
    value = records.value[order]
    is_first = np.diff(pool, prepend=-1) != 0
    is_last = np.diff(pool, append=-1) != 0
    before = np.where(is_first, -np.inf, np.roll(value, 1))
    after = np.where(is_last, np.inf, np.roll(value, -1))
    highest = np.where(is_last, np.maximum(before, stated[order]), np.inf)
    lowest = np.where(is_first, np.minimum(after, stated[order]), -np.inf)
    tamed = np.empty_like(value)
    tamed[order] = value.clip(lowest, highest)
    return tamed


def _records(
    inventory: Inventory,
    pool: np.ndarray,
    of_orders: np.ndarray,
    value: np.ndarray,
    chosen: np.ndarray,
) -> _Records:
    series = inventory.orders.series.to_numpy(int)[chosen]
    own = of_orders[chosen] == pool[series]
    return _Records(series, of_orders[chosen], value[chosen].round().astype(int), own)


def _counts(row: np.ndarray, column: np.ndarray, rows: int, columns: int) -> np.ndarray:
    return np.bincount(row * columns + column, minlength=rows * columns).reshape(rows, -1) * 1.0


def _from_here_on(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
