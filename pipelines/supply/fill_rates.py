"""How complete each series' deliveries are, from its purchase orders and its supplier's."""

import numpy as np

from ..core.counts import Counts
from ..data.past_orders import OrderPools, PastOrders
from .pooling import PoolMembers, PoolRecords, PoolTally

_OUTCOMES = 20
_IN_FULL = 100
"""Deliveries are counted in whole percent of the order."""


class FillRates:
    """The fill rates of a catalog, whose pools are its suppliers. `sku` is a code per series."""

    def __init__(self, pools: OrderPools, sku: np.ndarray, tally: PoolTally) -> None:
        """The `tally` is what `tally_fills` made of all the shards."""
        fills = tally.values.total()
        self._supplier = pools.supplier
        self._sku = sku
        self._all_in_full = bool((fills.value == _IN_FULL).all())
        self._records = PoolRecords(fills, tally.skus.total())

    def outcomes(self, orders: PastOrders) -> np.ndarray:
        """Return series x equally likely outcomes: the share of an order that is delivered.

        The distribution is cut into slices of equal probability, and an outcome is a slice's mean.
        There is only one if every delivery of the catalog was complete, to the percent.
        """
        rows = orders.rows
        if self._all_in_full:
            return np.ones((len(rows), 1))
        members = PoolMembers(
            pool=self._supplier[rows],
            sku=self._sku[rows],
            has_named_supplier=self._supplier[rows] > 0,
            stated=np.full(len(rows), _IN_FULL),
        )
        fill = _known_fill(orders)
        own = ~np.isnan(fill) & orders.from_present_supplier
        blend = self._records.blend(members, Counts.of(orders.series[own], _percent(fill[own])))
        pool_pmf = blend.pool_counts / blend.pool_counts.sum(axis=1, keepdims=True).clip(1)
        return _slice_means(blend.counts(pool_pmf), blend.support / _IN_FULL).round(6).clip(0, 1)


def tally_fills(tally: PoolTally, orders: PastOrders, sku: np.ndarray) -> None:
    """Count one shard's deliveries by supplier. `sku` is a code per series of the catalog."""
    fill = _known_fill(orders)
    known = ~np.isnan(fill)
    products = sku[orders.rows][orders.series[known]]
    tally.add(orders.supplier[known], products, _percent(fill[known]))


def _known_fill(orders: PastOrders) -> np.ndarray:
    """Return the share of each order that was delivered; NaN if it is open, or that is unknown."""
    return orders.table.fill.where(orders.table.received.notna()).to_numpy(float)


def _percent(fill: np.ndarray) -> np.ndarray:
    return (_IN_FULL * fill).round().astype(int)


def _slice_means(counts: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Return rows x slices of equal probability: each one's mean. `counts` is rows x `support`."""
    rows = len(counts)
    pmf = counts / counts.cumsum(axis=1)[:, -1:]
    probability_below = np.pad(pmf.cumsum(axis=1), ((0, 0), (1, 0)))
    mean_below = np.pad((pmf * support).cumsum(axis=1), ((0, 0), (1, 0)))

    # The value that each edge of a slice falls in comes after all that end by that edge.
    next_edge = np.ceil(probability_below[:, 1:-1] * _OUTCOMES).astype(int).clip(max=_OUTCOMES)
    cells = next_edge + (_OUTCOMES + 1) * np.arange(rows)[:, None]
    ending = np.bincount(cells.ravel(), minlength=rows * (_OUTCOMES + 1))
    column = ending.reshape(rows, -1).cumsum(axis=1)
    into_value = np.linspace(0, 1, _OUTCOMES + 1) - np.take_along_axis(probability_below, column, 1)
    partial_means = np.take_along_axis(mean_below, column, 1) + into_value * support[column]
    return np.diff(partial_means) * _OUTCOMES
