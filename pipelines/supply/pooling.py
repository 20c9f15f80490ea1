"""How a series borrows evidence about its supplier from the purchase orders of others.

A series' distribution is a blend of three things: its own deliveries from its present supplier;
those of its pool; and, until these come to ten, the stated terms. The pool's extreme deliveries are
winsorised, so that no one record moves another series.
"""

from dataclasses import dataclass

import numpy as np

from ..core.counts import Counts, Tally

_PRIOR_DELIVERIES = 10
"""The pool counts as at most this many deliveries, and the stated terms make up what is lacking."""


@dataclass(frozen=True, kw_only=True)
class PoolMembers:
    """Some series, as their pools see them. Each array has an entry per series."""

    pool: np.ndarray
    sku: np.ndarray
    """The code of its product, among the whole catalog's."""
    has_named_supplier: np.ndarray
    stated: np.ndarray
    """The value that a delivery would have on the stated terms. A pool's series share it."""


@dataclass(frozen=True, kw_only=True)
class Blend:
    """The evidence on some series' deliveries, as counts of the values that occur in it."""

    support: np.ndarray
    """Those values in rising order, and one more beyond them."""
    pools: np.ndarray
    """The codes of the series' pools, in rising order."""
    pool_counts: np.ndarray
    """Pools x support, winsorised."""
    own_counts: np.ndarray
    """Series x support: its deliveries, and the weight of its stated terms."""
    pool: np.ndarray
    """Per series: a position in `pools`."""
    pool_weight: np.ndarray
    """Per series: as how many deliveries its pool counts."""

    def counts(self, pool_pmf: np.ndarray) -> np.ndarray:
        """Return series x support: all its evidence, given the pmf of each of the `pools`."""
        return self.own_counts + self.pool_weight[:, None] * pool_pmf[self.pool]


class PoolTally:
    """Counts each pool's deliveries, shard by shard, by their value and by their product."""

    def __init__(self) -> None:
        self.values = Tally()
        self.skus = Tally()

    def add(self, pool: np.ndarray, sku: np.ndarray, value: np.ndarray) -> None:
        self.values.add(pool, value)
        self.skus.add(pool, sku)


class PoolRecords:
    """The deliveries of all of a catalog's pools.

    A value is a whole number: the time taken, or the percentage delivered.
    """

    def __init__(self, values: Counts, skus: Counts) -> None:
        self._values = values
        self._sku_pools = skus.group
        self._sku_count = int(skus.value.max(initial=0)) + 2
        # The last entry matches nothing, and is where a search beyond the others ends.
        self._sku_keys = np.append(skus.group * self._sku_count + skus.value, np.iinfo(int).max)
        self._sku_records = np.append(skus.count, 0)

    def blend(self, members: PoolMembers, own: Counts) -> Blend:
        """Join the members' `own` deliveries from their present suppliers with their pools'."""
        series = len(members.pool)
        pools, first_member, pool = np.unique(members.pool, return_index=True, return_inverse=True)
        pooled = _winsorised(self._values.among(pools), members.stated[first_member])
        support = np.unique(np.concatenate([pooled.value, own.value, members.stated]))
        support = np.append(support, support[-1] + 1)

        own_records = own.totals(series)
        other_records = pooled.totals(len(pools))[pool] - own_records
        pool_weight = self._pool_weight(members, own_records, other_records)
        stated_weight = (_PRIOR_DELIVERIES - own_records - pool_weight).clip(0)
        own_counts = own.histogram(series, support)
        own_counts[np.arange(series), np.searchsorted(support, members.stated)] += stated_weight
        return Blend(
            support=support,
            pools=pools,
            pool_counts=pooled.histogram(len(pools), support),
            own_counts=own_counts,
            pool=pool,
            pool_weight=pool_weight,
        )

    def _pool_weight(
        self, members: PoolMembers, own_records: np.ndarray, other_records: np.ndarray
    ) -> np.ndarray:
        """Return, per series, as how many deliveries its pool counts.

        Each other product in the pool counts as one, however many it has had. More of them count
        only to make up a series' own to ten, and only if they are known to come from the same
        supplier or to be of the same product.
        """
        key = members.pool * self._sku_count + members.sku.clip(max=self._sku_count - 1)
        entry = np.searchsorted(self._sku_keys, key)
        sku_records = np.where(self._sku_keys[entry] == key, self._sku_records[entry], 0)
        first, stop = np.searchsorted(self._sku_pools, [members.pool, members.pool + 1])
        other_skus = stop - first - (sku_records > 0)
        available = np.where(
            members.has_named_supplier, other_records, sku_records - own_records + other_skus
        )
        top_up = np.minimum(available, _PRIOR_DELIVERIES - own_records)
        return np.maximum(top_up, other_skus).clip(0, _PRIOR_DELIVERIES)


def _winsorised(pools: Counts, stated: np.ndarray) -> Counts:
    """Move each pool's highest and lowest value in to the next one, but not past the `stated` one.

    So a value that occurs twice stays where it is.
    """
    value = pools.value
    is_lowest = np.diff(pools.group, prepend=-1) != 0
    is_highest = np.diff(pools.group, append=-1) != 0
    next_lower = np.where(is_lowest, -np.inf, np.roll(value, 1))
    next_higher = np.where(is_highest, np.inf, np.roll(value, -1))
    upper_bound = np.where(is_highest, np.maximum(next_lower, stated[pools.group]), np.inf)
    lower_bound = np.where(is_lowest, np.minimum(next_higher, stated[pools.group]), -np.inf)
    clipped = value.clip(lower_bound, upper_bound).astype(int)
    return pools.with_values(np.where(pools.count == 1, clipped, value))
