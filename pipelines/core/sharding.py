"""Cut a large catalog into shards, work on each here or on a cluster, and gather the results.

A part is an array with a row per series, or a dataclass or tuple of parts. Anything else in it
holds for all series, and is left as it is. `take` also cuts a table with a row per series.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from .calendar import Period

Part = TypeVar("Part")
Other = TypeVar("Other")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""A function like the built-in `map`, which may run its calls on other machines."""

SHARD_SERIES: dict[Period, int] = {"day": 512, "week": 2048, "month": 4096}
"""The series in a shard. It is fixed, so that neither the number of workers nor the length of the
history can change a result."""


@dataclass(frozen=True)
class Sharded(Generic[Part]):
    """A catalog's data as one part per shard. A part is in memory only while it is needed."""

    rows: Sequence[np.ndarray]
    """Each part's series, in rising order."""
    read: Callable[[int], Part]
    """Returns the part of the shard with that number."""

    @staticmethod
    def of(whole: Other, series: int) -> "Sharded[Other]":
        """Wrap data that is in memory already, as a single shard."""
        return Sharded([np.arange(series)], lambda _: whole)

    def __iter__(self) -> Iterator[tuple[np.ndarray, Part]]:
        return ((rows, self.read(number)) for number, rows in enumerate(self.rows))

    def map(self, change: Callable[[np.ndarray, Part], Other]) -> "Sharded[Other]":
        """Return the parts with `change(rows, part)` applied to each when it is read."""
        return Sharded(self.rows, lambda number: change(self.rows[number], self.read(number)))

    def whole(self) -> Part:
        """Read all parts, and join them into one."""
        return gather(self, sum(map(len, self.rows)))

    def take(self, series: np.ndarray) -> Part:
        """Return one part for those series, in the order given. There must be at least one."""
        located = list(self.locate(series))
        number, _, in_shard = located[0]
        if len(located) == 1 and np.array_equal(in_shard, np.arange(len(self.rows[number]))):
            return self.read(number)
        pieces = ((places, take(self.read(number), rows)) for number, places, rows in located)
        return gather(pieces, len(series))

    def locate(self, series: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield the number of each shard that has some of `series`, and their two positions.

        The first are among `series`, and the second within the shard.
        """
        owner = self._owner[series]
        order = np.argsort(owner, kind="stable")
        numbers, starts = np.unique(owner[order], return_index=True)
        for number, places in zip(numbers.tolist(), np.split(order, starts[1:]), strict=False):
            yield number, places, np.searchsorted(self.rows[number], series[places])

    @cached_property
    def _owner(self) -> np.ndarray:
        """Per series: the number of its shard."""
        owner = np.empty(sum(map(len, self.rows)), np.int32)
        for number, rows in enumerate(self.rows):
            owner[rows] = number
        return owner


def cut(category: np.ndarray, period: Period, *related: np.ndarray) -> list[np.ndarray]:
    """Return the series of each shard. Shards are of about one size, and go category by category.

    All arrays are codes per series. Series that share one of the `related` codes share a shard.
    """
    order = np.argsort(category, kind="stable")
    shard_count = math.ceil(len(order) / SHARD_SERIES[period])
    shard_size = math.ceil(len(order) / shard_count)
    component = _components(len(order), [codes[order] for codes in related])
    grouped = order[np.argsort(component, kind="stable")]
    return [np.sort(rows) for rows in _split(grouped, np.bincount(component), shard_size)]


def together(series: int, links: list[np.ndarray]) -> list[np.ndarray]:
    """Return the connected components of the series, in the order of their first rows.

    Each of the `links` is a code per series, and connects the series that share a code.
    """
    component = _components(series, links)
    if not links:
        return list(component[:, None])
    return np.split(np.argsort(component, kind="stable"), np.bincount(component).cumsum()[:-1])


def in_batches(groups: list[np.ndarray], size: int) -> list[np.ndarray]:
    """Join the groups into batches of about `size` rows, without splitting a group."""
    return _split(np.concatenate(groups), np.array([len(group) for group in groups]), size)


def _components(series: int, links: list[np.ndarray]) -> np.ndarray:
    """Return each series' number among the groups of `together`."""
    rows = np.arange(series)
    if not links:
        return rows
    graph = sparse.csr_array((series, series))
    for codes in links:
        _, first, group = np.unique(codes, return_index=True, return_inverse=True)
        graph += sparse.csr_array((np.ones(series), (rows, first[group])), shape=graph.shape)
    _, component = csgraph.connected_components(graph, directed=False)
    return component


def _split(grouped: np.ndarray, lengths: np.ndarray, size: int) -> list[np.ndarray]:
    """Split rows into batches of about `size`, between their groups of those `lengths`."""
    starts = lengths.cumsum() - lengths
    return np.split(grouped, starts[1:][np.diff(starts // size) > 0])


def in_shards(
    work: Callable[[Any], Part],
    inputs: Callable[[np.ndarray], Any],
    shards: Sequence[np.ndarray],
    mapper: Mapper,
) -> Iterator[tuple[np.ndarray, Part]]:
    """Yield each shard's rows with `work(inputs(rows))`. A lone shard is worked on here."""
    if len(shards) <= 1:
        mapper = map
    return zip(shards, mapper(work, map(inputs, shards)), strict=True)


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
    """Join pairs of rows and their part into one part for all `series`.

    Each part is copied to its rows as it comes, so that the parts are never all in memory.
    """

    def allocate(values: np.ndarray) -> np.ndarray:
        return np.empty((series, *values.shape[1:]), values.dtype)

    def copy_to(rows: np.ndarray, target: np.ndarray, values: np.ndarray) -> None:
        target[rows] = values

    whole = None
    placed = 0
    for rows, part in parts:
        if whole is None:
            whole = map_arrays(allocate, part)
        map_arrays(partial(copy_to, rows), whole, part)
        placed += len(rows)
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
