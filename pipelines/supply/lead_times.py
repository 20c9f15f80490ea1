"""Each series' lead-time distribution, by Kaplan-Meier on its purchase orders.

An open order is a right-censored observation: its lead time is at least its age. `pooling.py` says
how a series borrows from its pool, which here is the series with the same supplier and stated lead
time. Time is counted in ticks: days, or periods if every delivery took a whole number of those.
"""

from collections.abc import Iterator

import numpy as np

from ..core.config_schema import MAX_PERIODS_AHEAD
from ..core.counts import Counts, Tally
from ..data.past_orders import OrderPools, PastOrders
from ..data.shardable import ShardableHistory
from .fill_rates import FillRates, tally_fills
from .model import CatalogSupply, SupplyModel
from .pooling import PoolMembers, PoolRecords, PoolTally

_TAIL_QUANTILE = 0.99
"""The tail of a series' lead time is cut at this quantile."""
_DAYS_PER_PERIOD = {"day": 1, "week": 7, "month": 30}
_LEAST_FRACTION = 0.05
"""A mean lead time that is within this share of a period of a whole number counts as whole."""


def fit_supply_model(history: ShardableHistory, period: int | None = None) -> CatalogSupply:
    """Estimate the lead times and fill rates from the purchase orders and the stated terms.

    With a `period`, only what was on record when it began counts. The orders are read twice, a
    shard at a time: for the counts of each pool, and then to blend each series' own with those.
    """
    now = history.periods if period is None else min(period, history.periods)
    pools = OrderPools(history)
    sku = history.catalog.group("sku")
    cutoff = None if period == history.periods else period
    lone_shard = list(pools.read(cutoff)) if pools.shards == 1 else None

    times = _LeadTimeTally(sku, now)
    fills = PoolTally()
    for orders in lone_shard or pools.read(cutoff):
        times.add(orders)
        tally_fills(fills, orders, sku)
    lead_times = _LeadTimes(pools, times, _DAYS_PER_PERIOD[history.calendar.period])
    fill_rates = FillRates(pools, sku, fills)

    def by_shard() -> Iterator[tuple[np.ndarray, SupplyModel]]:
        for orders in lone_shard or pools.read(cutoff):
            pmf, head_start = lead_times.distribution(orders)
            yield orders.rows, SupplyModel(pmf, head_start, fill_rates.outcomes(orders))

    return CatalogSupply.of(by_shard())


class _LeadTimeTally:
    """Counts each pool's lead times, and the ages of its open orders at the start of `now`."""

    def __init__(self, sku: np.ndarray, now: int) -> None:
        self.sku = sku
        self.now = now
        self.believed = PoolTally()
        self.known = Tally()
        """The lead times of the suspects, too."""
        self.waiting = Tally()
        self.suspects: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        """The pool, product and lead time of those that only the whole pool can judge."""

    def add(self, orders: PastOrders) -> None:
        sku = self.sku[orders.rows][orders.series]
        known = ~np.isnan(orders.lead_time)
        suspect = orders.is_suspect
        believed = known & ~suspect
        self.known.add(orders.pool[known], orders.lead_time[known])
        self.believed.add(orders.pool[believed], sku[believed], orders.lead_time[believed])
        self.suspects.append((orders.pool[suspect], sku[suspect], orders.lead_time[suspect]))
        is_open, age = _open_orders(orders, self.now)
        self.waiting.add(orders.pool[is_open], age[is_open])


class _LeadTimes:
    """The lead times of a catalog's pools, from the tally of all its shards."""

    def __init__(self, pools: OrderPools, tally: _LeadTimeTally, days_per_period: int) -> None:
        self._pools = pools
        self._sku = tally.sku
        self._now = tally.now
        self._known = tally.known.total()
        pool, sku, lead_time = map(np.concatenate, zip(*tally.suspects, strict=True))
        cleared = ~pools.are_freaks(pool, lead_time, self._known)
        tally.believed.add(pool[cleared], sku[cleared], lead_time[cleared])

        delivered = tally.believed.values.total()
        any_fraction = (delivered.value.clip(0, MAX_PERIODS_AHEAD).round(6) % 1).any()
        self._ticks_per_period = days_per_period if any_fraction else 1
        in_ticks = delivered.with_values(self._ticks_taken(delivered.value))
        self._records = PoolRecords(in_ticks, tally.believed.skus.total())
        waiting = tally.waiting.total()
        self._waiting = waiting.with_values(self._ticks_waited(waiting.value))

    def distribution(self, orders: PastOrders) -> tuple[np.ndarray, np.ndarray]:
        """Return a shard's pmf of the lead time and head start, as `SupplyModel` defines them."""
        pools = self._pools
        rows = orders.rows
        members = PoolMembers(
            pool=pools.pool[rows],
            sku=self._sku[rows],
            has_named_supplier=pools.supplier[rows] > 0,
            stated=self._ticks_per_period * pools.stated_lead_time[rows].astype(int),
        )
        suspect = orders.is_suspect
        is_freak = suspect.copy()
        is_freak[suspect] = pools.are_freaks(
            orders.pool[suspect], orders.lead_time[suspect], self._known
        )
        own = orders.from_present_supplier & ~np.isnan(orders.lead_time) & ~is_freak
        delivered = Counts.of(orders.series[own], self._ticks_taken(orders.lead_time[own]))
        is_open, age = _open_orders(orders, self._now)
        is_open = is_open & orders.from_present_supplier
        waiting = Counts.of(orders.series[is_open], self._ticks_waited(age[is_open]))

        blend = self._records.blend(members, delivered)
        pool_waiting = self._waiting.among(blend.pools).histogram(len(blend.pools), blend.support)
        pool_pmf = _kaplan_meier(blend.pool_counts, pool_waiting, tail_quantile=1.0)
        by_tick = _kaplan_meier(
            blend.counts(pool_pmf), waiting.histogram(len(rows), blend.support), _TAIL_QUANTILE
        )
        return _in_periods(by_tick, blend.support / self._ticks_per_period)

    def _ticks_taken(self, lead_time: np.ndarray) -> np.ndarray:
        return (self._ticks_per_period * lead_time.clip(0, MAX_PERIODS_AHEAD)).round().astype(int)

    def _ticks_waited(self, age: np.ndarray) -> np.ndarray:
        return np.ceil(self._ticks_per_period * age - 1e-6).astype(int)


def _open_orders(orders: PastOrders, now: int) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each order is open and of a known age, and that age in periods."""
    table = orders.table
    is_open = (table.dated & table.received.isna()).to_numpy(bool)
    return is_open, now - table.ordered_at.to_numpy(float)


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


def _in_periods(by_tick: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn a pmf over ticks into one over whole periods, and a head start per series.

    `periods` is each tick's time. The whole periods less the head start have the same mean.
    """
    # The circular mean: the moment within a period around which deliveries fall.
    phase = np.angle(np.einsum("st,t", by_tick, np.exp(2j * np.pi * periods))) / (2 * np.pi)
    whole_periods = np.floor(periods - phase[:, None] + 0.5).astype(int).clip(0)
    mean_remainder = (by_tick * (periods - whole_periods)).sum(axis=1)
    mean_remainder = np.where(np.abs(mean_remainder) < _LEAST_FRACTION, 0.0, mean_remainder)
    whole_periods += (mean_remainder > 0)[:, None]
    width = whole_periods.max() + 1
    cells = whole_periods + width * np.arange(len(by_tick))[:, None]
    pmf = np.bincount(cells.ravel(), by_tick.ravel(), len(by_tick) * width).reshape(-1, width)
    return pmf, (-mean_remainder % 1).round(4)


def _reverse_cumsum(counts: np.ndarray) -> np.ndarray:
    """Return the sum of each column and all later ones."""
    return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
