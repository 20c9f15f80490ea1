"""A catalog's past, as the code that goes through the whole catalog may know it.

Such code holds a row per series, and reaches the periods and the purchase orders only through
`take`, some series at a time. So it works alike on a history in memory and on one in shards.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np

from ..core.calendar import Calendar
from ..core.sharding import Part, Sharded, cut
from .catalog import Catalog
from .inventory import Inventory
from .observations import Observations
from .provenance import Provenance

if TYPE_CHECKING:
    from .history import History
    from .sales_history import SalesHistory


class Shardable(ABC):
    """The series and periods that a history covers."""

    catalog: Catalog

    @property
    @abstractmethod
    def outline(self) -> Observations:
        """The observations of no series: they show the periods, the fields and the channels."""

    @abstractmethod
    def observed(self) -> Sharded[Observations]:
        """Return the observations in the parts that they are kept in: the quickest way through."""

    @abstractmethod
    def until(self, period: int) -> Self:
        """Return what was on record when `period` began, without plans."""

    @property
    def series(self) -> int:
        return self.catalog.series

    @property
    def periods(self) -> int:
        return self.outline.periods

    @property
    def calendar(self) -> Calendar:
        return self.outline.calendar

    @property
    def as_of(self) -> date:
        """The first day of the period to decide for."""
        return self.outline.as_of

    def shards(self, *related: np.ndarray) -> list[np.ndarray]:
        """Return each shard's series. Those that share one of the `related` codes stay together."""
        return cut(self.catalog.group("category"), self.calendar.period, *related)

    def per_series(self, measure: Callable[[Observations], Part]) -> Part:
        """Return `measure` of all the series. It must judge each series on its own."""
        return self.observed().map(lambda _, part: measure(part)).whole()

    def with_catalog(self, catalog: Catalog) -> Self:
        """Return the history with another description of the same series."""
        return cast(Self, replace(cast(Any, self), catalog=catalog))


class ShardableSales(Shardable):
    """What each series is and how it sold: a `SalesHistory`, or a `ShardedSales`."""

    @abstractmethod
    def take(self, series: np.ndarray) -> "SalesHistory":
        """Return the history of those series, numbered from 0 in the order given."""


class ShardableHistory(Shardable):
    """All that the files say: a `History`, or a `ShardedHistory`."""

    provenance: Provenance
    """Only that of a `take` is sure to have its `origins`."""

    @property
    @abstractmethod
    def sales(self) -> ShardableSales:
        """The part that demand models get."""

    @property
    @abstractmethod
    def stock(self) -> np.ndarray:
        """Per series: the units on hand now."""

    @abstractmethod
    def take(self, series: np.ndarray) -> "History":
        """Return the history of those series, numbered from 0 in the order given."""

    @abstractmethod
    def inventories(self) -> Sharded[Inventory]:
        """Return the inventory in the parts of `observed`."""

    def with_provenance(self, provenance: Provenance) -> Self:
        """Return the history with other warnings and findings."""
        return cast(Self, replace(cast(Any, self), provenance=provenance))


AnyHistory = TypeVar("AnyHistory", bound=ShardableHistory)
"""For a function that returns the kind of history that it is given."""
