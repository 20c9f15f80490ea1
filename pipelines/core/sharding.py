"""A large catalog, worked through a part at a time: here, or on the workers of a cluster.

A part is an array with a row per series, or a dataclass or tuple of parts. Anything else in it
holds for all series, and is left as it is. `take` also cuts a table with a row per series.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from .calendar import Period

Part = TypeVar("Part")
Other = TypeVar("Other")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like the built-in `map`."""

SHARD_SERIES: dict[Period, int] = {"day": 512, "week": 2048, "month": 4096}
"""Fixed, so that neither the workers nor the length of the history can change a result."""


@dataclass(frozen=True)
class Sharded(Generic[Part]):
    """Parts that are read only while they are needed."""

    rows: Sequence[np.ndarray]
    """Each part's series, in rising order."""
    read: Callable[[int], Part]

    @staticmethod
    def of(whole: Other, series: int) -> "Sharded[Other]":
        return Sharded([np.arange(series)], lambda _: whole)

    def __iter__(self) -> Iterator[tuple[np.ndarray, Part]]:
        return ((rows, self.read(number)) for number, rows in enumerate(self.rows))

    def map(self, change: Callable[[np.ndarray, Part], Other]) -> "Sharded[Other]":
        return Sharded(self.rows, lambda number: change(self.rows[number], self.read(number)))

    def whole(self) -> Part:
        return gather(self, sum(map(len, self.rows)))

    def take(self, series: np.ndarray) -> Part:
        """`series` must be in rising order."""

        def pieces() -> Iterator[tuple[np.ndarray, Part]]:
            for number, rows in enumerate(self.rows):
                _, places, own = np.intersect1d(series, rows, True, return_indices=True)
                if len(places):
                    yield places, take(self.read(number), own)

        return gather(pieces(), len(series))


def cut(category: np.ndarray, period: Period, *related: np.ndarray) -> list[np.ndarray]:
    """Shards of about one size, category by category. All are codes per series, and series that
    share one of the `related` codes share a shard."""
    order = np.argsort(category, kind="stable")
    count = -(-len(category) // SHARD_SERIES[period])
    groups = together(len(order), [codes[order] for codes in related])
    return [np.sort(order[rows]) for rows in in_batches(groups, -(-len(order) // count))]


def together(series: int, links: list[np.ndarray]) -> list[np.ndarray]:
    """The sets of rows that codes in the `links` join, in the order of their first rows."""
    rows = np.arange(series)
    graph = sparse.csr_array((series, series))
    for codes in links:
        _, first, group = np.unique(codes, return_index=True, return_inverse=True)
        graph += sparse.csr_array((np.ones(series), (rows, first[group])), shape=graph.shape)
    joined = csgraph.connected_components(graph, directed=False)[1]
    return np.split(np.argsort(joined, kind="stable"), np.bincount(joined).cumsum()[:-1])


def in_batches(groups: list[np.ndarray], size: int) -> list[np.ndarray]:
    """Whole groups, about `size` rows at a time."""
    lengths = np.array([len(group) for group in groups])
    starts = lengths.cumsum() - lengths
    return np.split(np.concatenate(groups), starts[1:][np.diff(starts // size) > 0])


def in_shards(
    work: Callable[[Any], Part],
    inputs: Callable[[np.ndarray], Any],
    shards: Sequence[np.ndarray],
    mapper: Mapper,
) -> Iterator[tuple[np.ndarray, Part]]:
    """Each shard, with the result of the `work` on its `inputs`. A lone shard is done here."""
    return zip(shards, (mapper if len(shards) > 1 else map)(work, map(inputs, shards)), strict=True)


def take(part: Part, rows: np.ndarray) -> Part:
    """Return the part with only those rows of each of its arrays and tables."""

    def take_rows(leaf: Any) -> Any:
        if isinstance(leaf, pd.DataFrame):
            return leaf.iloc[rows].reset_index(drop=True)
        return leaf[rows] if isinstance(leaf, np.ndarray) else leaf

    return _map_leaves(take_rows, part)


def positions_among(rows: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Return the number that each of `series` has after `take(..., rows)`; -1 if it is left out."""
    return pd.Index(rows).get_indexer(series)


def gather(parts: Iterable[tuple[np.ndarray, Part]], series: int) -> Part:
    """Each part is copied to its places as it comes, so that they are never all in memory."""
    whole = None
    placed = 0
    for places, part in parts:
        if whole is None:
            whole = map_arrays(lambda x: np.empty((series, *x.shape[1:]), x.dtype), part)
        map_arrays(lambda x, own, places=places: x.__setitem__(places, own), whole, part)
        placed += len(places)
    assert whole is not None and placed == series
    return whole


def map_arrays(change: Callable[..., Any], part: Part, *alike: Part) -> Part:
    """Return the part with `change` applied to each array in it, however deeply that is nested.

    With further parts of the same structure, `change` also gets their arrays in the same place.
    """

    def change_array(leaf: Any, *others: Any) -> Any:
        return change(leaf, *others) if isinstance(leaf, np.ndarray) else leaf

    return _map_leaves(change_array, part, *alike)


def _map_leaves(change: Callable[..., Any], *parts: Any) -> Any:
    """Rebuild the first part, with `change` applied to all that is no tuple or dataclass."""
    first = parts[0]
    if isinstance(first, tuple):
        return tuple(_map_leaves(change, *items) for items in zip(*parts, strict=True))
    if is_dataclass(first) and not isinstance(first, type):
        changed = {
            field.name: _map_leaves(change, *(getattr(part, field.name) for part in parts))
            for field in fields(first)
        }
        return replace(first, **changed)
    return change(*parts)
