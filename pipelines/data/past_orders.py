"""A shard's purchase orders as plain arrays, with codes that hold for the whole catalog."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.counts import Counts
from .inventory import orders_before
from .shardable import ShardableHistory

_OUTLIER_FACTOR = 3
_OUTLIER_SLACK_WEEKS = 2
"""A delivery is an outlier beyond that factor times its peers' lead time, plus that many weeks."""
_POOL_QUANTILE = 0.9
_SERIES_QUANTILE = 0.5


@dataclass(frozen=True, kw_only=True)
class PastOrders:
    """The orders of some series. But for `rows`, each array has an entry per order."""

    rows: np.ndarray
    """The series' numbers in the catalog."""
    table: pd.DataFrame
    """As `Inventory.orders`."""
    series: np.ndarray
    """A position in `rows`."""
    supplier: np.ndarray
    pool: np.ndarray
    from_present_supplier: np.ndarray
    """Whether the order's supplier is still its series'."""
    lead_time: np.ndarray
    """The time to delivery, in periods with their fraction; NaN if not known."""
    stated_lead_time: np.ndarray
    slack: int

    @cached_property
    def is_suspect(self) -> np.ndarray:
        """Whether it took far longer than both the stated lead time and its series' median.

        Whether it is a freak then depends on its pool: see `are_freaks`.
        """
        is_late = _far_beyond(self.lead_time, self.stated_lead_time, self.slack)
        any_late = np.bincount(self.series[is_late], minlength=len(self.rows)) > 0
        peers = any_late[self.series] & ~np.isnan(self.lead_time)
        by_series = Counts.of(self.series[peers], self.lead_time[peers])
        median = _typical(by_series, len(self.rows), _SERIES_QUANTILE)
        return is_late & _far_beyond(self.lead_time, median[self.series], self.slack)


class OrderPools:
    """Reads a catalog's purchase orders, and gives each series and order its supplier and pool.

    Each pair of a supplier and a stated lead time is one pool. The case of a name is ignored.
    """

    def __init__(self, history: ShardableHistory) -> None:
        products = history.catalog.products
        self.slack = history.calendar.weeks(_OUTLIER_SLACK_WEEKS)
        self._inventories = history.inventories()
        self._codes = {"": 0}
        self.supplier = self._supplier_codes(products.supplier)
        """Per series. It is 0 for a supplier without a name."""
        self.stated_lead_time = products.lead_time.fillna(0).to_numpy(float)
        self._lead_time_code = history.catalog.group("lead_time") + 1
        self._lead_time_codes = self._lead_time_code.max() + 1
        self.pool = self.supplier * self._lead_time_codes + self._lead_time_code
        """Per series."""

    @property
    def shards(self) -> int:
        return len(self._inventories.rows)

    def read(self, period: int | None = None) -> Iterator[PastOrders]:
        """Yield each shard's orders: all of them, or as they stood when `period` began."""
        for rows, inventory in self._inventories:
            table = inventory.orders if period is None else orders_before(inventory.orders, period)
            series = table.series.to_numpy(int)
            supplier = self._supplier_codes(table.supplier)
            taken = table.received_at.to_numpy(float) - table.ordered_at.to_numpy(float)
            yield PastOrders(
                rows=rows,
                table=table,
                series=series,
                supplier=supplier,
                pool=supplier * self._lead_time_codes + self._lead_time_code[rows][series],
                from_present_supplier=supplier == self.supplier[rows][series],
                lead_time=np.where(table.dated.to_numpy(bool), taken, np.nan),
                stated_lead_time=self.stated_lead_time[rows][series],
                slack=self.slack,
            )

    def are_freaks(self, pool: np.ndarray, lead_time: np.ndarray, by_pool: Counts) -> np.ndarray:
        """Return whether each suspect delivery took so long that one of its dates must be wrong.

        That is far longer than its pool's slow ones, too. `by_pool` counts all known lead times.
        """
        pools, position = np.unique(pool, return_inverse=True)
        slow = _typical(by_pool.among(pools), len(pools), _POOL_QUANTILE)
        return _far_beyond(lead_time, slow[position], self.slack)

    def _supplier_codes(self, names: pd.Series) -> np.ndarray:
        positions, distinct = pd.factorize(names)
        codes = [self._codes.setdefault(name.casefold(), len(self._codes)) for name in distinct]
        return np.array([*codes, 0])[positions]


def _typical(lead_times: Counts, groups: int, level: float) -> np.ndarray:
    """Return each group's quantile, or 0 if it has no two deliveries to compare."""
    return np.where(lead_times.totals(groups) > 1, lead_times.quantiles(groups, level), 0.0)


def _far_beyond(lead_time: np.ndarray, reference: np.ndarray, slack: int) -> np.ndarray:
    return lead_time > _OUTLIER_FACTOR * reference + slack
