"""Keep the shards of a history as they are read, and finish them once all have been seen."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ..core.sharding import Sharded, gather
from ..workspace.spill import Spill
from .catalog import Catalog
from .inventory import Inventory
from .observations import Channel, Observations
from .packed_orders import PackedOrders
from .promotions import PromotionCalendar
from .provenance import Origins, Provenance
from .screening import ShardScreening
from .shard_reading import SeriesFacts, ShardRead
from .sharded_history import ShardedHistory

_Fields = TypeVar("_Fields", Observations, Channel)
_ALWAYS_GIVEN = ("launch", "units")


class SpilledShards:
    """Each shard's periods and orders in a spill, and what is known of each series in memory."""

    def __init__(
        self, spill: Spill, shards: Sequence[np.ndarray], sku: np.ndarray, read: Iterable[ShardRead]
    ) -> None:
        self.screenings: list[ShardScreening] = []
        self._shards = shards
        self._observations: list[Callable[[], Observations]] = []
        self._origins: list[Callable[[], Origins]] = []
        self._orders: list[Callable[[], PackedOrders]] = []
        self._filled: list[set[str]] = [set(), set(), set()]
        """The fields that have a value in some shard: of the observations, and of each channel."""
        self._promotions = PromotionCalendar()

        def keep_each() -> Iterator[tuple[np.ndarray, SeriesFacts]]:
            for rows, shard in zip(shards, read, strict=True):
                self._observations.append(spill.keep(shard.observations))
                self._origins.append(spill.keep(shard.origins))
                self._orders.append(spill.keep(shard.orders))
                self.screenings.append(shard.screening)
                self._promotions.add(shard.observations, sku[rows])
                _note_filled(shard.observations, self._filled[0])
                for number, channel in enumerate(shard.observations.channels, 1):
                    _note_filled(channel, self._filled[number])
                yield rows, shard.facts

        self.facts = gather(keep_each(), len(sku))

    def history(
        self, catalog: Catalog, stock: np.ndarray, provenance: Provenance
    ) -> ShardedHistory:
        """Return the history, which reads its shards from the spill."""
        shards = self._shards
        kept_observations = self._observations
        kept_origins = self._origins
        kept_orders = self._orders
        filled = self._filled
        promotions = self._promotions
        order_rows = self.facts.order_rows

        def observations(number: int) -> Observations:
            part = kept_observations[number]()
            channels = tuple(map(_without_blanks, part.channels, filled[1:]))
            return promotions.complete(replace(_without_blanks(part, filled[0]), channels=channels))

        def inventory(number: int) -> Inventory:
            """Label the orders by their places among the whole catalog's, which go by series."""
            rows = shards[number]
            orders = kept_orders[number]().table()
            first_in_shard = order_rows[rows].cumsum() - order_rows[rows]
            orders.index += (first_label[rows] - first_in_shard)[orders.series.to_numpy()]
            return Inventory(stock[rows], orders)

        first_label = order_rows.cumsum() - order_rows
        return ShardedHistory(
            catalog=catalog,
            blank=observations(0).outline,
            on_hand=stock,
            provenance=provenance,
            shard_observations=Sharded(shards, observations),
            shard_inventory=Sharded(shards, inventory),
            shard_origins=Sharded(shards, lambda number: kept_origins[number]()),
        )


def _optional_arrays(part: Observations | Channel) -> dict[str, np.ndarray]:
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    return {
        name: array
        for name, array in values.items()
        if isinstance(array, np.ndarray) and name not in _ALWAYS_GIVEN
    }


def _note_filled(part: Observations | Channel, filled: set[str]) -> None:
    """Add the names of the optional fields that hold a number, or mark a period."""
    for name, values in _optional_arrays(part).items():
        if name not in filled and (values if values.dtype == bool else ~np.isnan(values)).any():
            filled.add(name)


def _without_blanks(part: _Fields, filled: set[str]) -> _Fields:
    """Leave out the optional fields that are blank throughout the catalog."""
    blank: dict[str, Any] = dict.fromkeys(_optional_arrays(part).keys() - filled)
    return replace(part, **blank)
