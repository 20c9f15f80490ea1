"""How a series borrows evidence about its supplier from the purchase orders of others.

A series' distribution is a blend of three things: its own deliveries from its present supplier;
those of its pool; and, until these come to ten, the stated terms. The pool's extreme deliveries are
winsorised, so that no one record moves another series.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..data.catalog import Catalog
from ..data.inventory import Inventory

_PRIOR_DELIVERIES = 10
"""The pool counts as at most this many deliveries, and the stated terms make up what is lacking."""


@dataclass(frozen=True, kw_only=True)
class OrderRecords:
    """Some past orders, with an entry for each in every array."""

    series: np.ndarray
    pool: np.ndarray
    value: np.ndarray
    """A whole number: the time taken or waited so far, or the percentage delivered."""
    from_present_supplier: np.ndarray
    """Whether the order's supplier is still its series'."""

    def counts_by_series(self, first: int, stop: int, width: int) -> np.ndarray:
        """Return series x values: counts of the own records of series `first` to before `stop`."""
        chosen = self.from_present_supplier & (self.series >= first) & (self.series < stop)
        return _histogram(self.series[chosen] - first, self.value[chosen], (stop - first, width))


@dataclass(frozen=True)
class Pools:
    """The code of the pool that each series, and each purchase order, belongs to."""

    of_series: np.ndarray
    of_orders: np.ndarray

    def records(self, inventory: Inventory, value: np.ndarray, chosen: np.ndarray) -> OrderRecords:
        """Return the `chosen` orders with their `value`, rounded. Both have an entry per order."""
        series = inventory.orders.series.to_numpy(int)[chosen]
        return OrderRecords(
            series=series,
            pool=self.of_orders[chosen],
            value=value[chosen].round().astype(int),
            from_present_supplier=self.of_orders[chosen] == self.of_series[series],
        )

    def counts(self, records: OrderRecords, width: int) -> np.ndarray:
        """Return pools x values: counts of the records."""
        return _histogram(records.pool, records.value, (self._count, width))

    def prior_weights(
        self, catalog: Catalog, records: OrderRecords
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return, per series, as how many deliveries its pool counts, and its stated terms.

        Each other product in the pool counts as one, however many it has had. More of them count
        only to make up a series' own to ten, and only if they are known to come from the same
        supplier or to be of the same product.
        """
        pool = self.of_series
        own_series = records.series[records.from_present_supplier]
        own_records = np.bincount(own_series, minlength=catalog.series)
        other_records = np.bincount(records.pool, minlength=self._count)[pool] - own_records

        sku = catalog.group("sku")
        by_sku = pd.DataFrame({"pool": records.pool, "sku": sku[records.series]}).value_counts()
        sku_records = by_sku.reindex(
            pd.MultiIndex.from_arrays([pool, sku]), fill_value=0
        ).to_numpy()
        pool_of_sku = by_sku.index.get_level_values("pool").to_numpy(int)
        other_skus = np.bincount(pool_of_sku, minlength=self._count)[pool] - (sku_records > 0)
        unnamed_supplier = (catalog.products.supplier == "").to_numpy()
        available = np.where(
            unnamed_supplier, sku_records - own_records + other_skus, other_records
        )

        top_up = np.minimum(available, _PRIOR_DELIVERIES - own_records)
        pool_weight = np.maximum(top_up, other_skus).clip(0, _PRIOR_DELIVERIES)
        stated_weight = (_PRIOR_DELIVERIES - own_records - pool_weight).clip(0)
        return pool_weight, stated_weight

    @property
    def _count(self) -> int:
        return max(self.of_series.max(), self.of_orders.max(initial=0)) + 1


def winsorised(records: OrderRecords, stated: np.ndarray) -> OrderRecords:
    """Move each pool's highest and lowest value in to the next one, but not past the stated one.

    `stated` is the value that each record would have had on the stated terms.
    """
    order = np.lexsort((records.value, records.pool))
    pool = records.pool[order]
    value = records.value[order]
    is_lowest = np.diff(pool, prepend=-1) != 0
    is_highest = np.diff(pool, append=-1) != 0
    next_lower = np.where(is_lowest, -np.inf, np.roll(value, 1))
    next_higher = np.where(is_highest, np.inf, np.roll(value, -1))
    upper_bound = np.where(is_highest, np.maximum(next_lower, stated[order]), np.inf)
    lower_bound = np.where(is_lowest, np.minimum(next_higher, stated[order]), -np.inf)
    clipped = np.empty_like(value)
    clipped[order] = value.clip(lower_bound, upper_bound)
    return replace(records, value=clipped)


def _histogram(row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return how often each pair of row and column occurs, as floats of that shape."""
    rows, columns = shape
    counts = np.bincount(row * columns + column, minlength=rows * columns)
    return counts.reshape(rows, -1).astype(float)
