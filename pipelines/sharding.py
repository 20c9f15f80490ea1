"""A large catalog, worked through a part at a time: here, or on the workers of a cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .periods import Period

Part = TypeVar("Part")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like the built-in `map`."""

SHARD_SERIES: dict[Period, int] = {"day": 512, "week": 2048, "month": 4096}
"""Fixed, so that neither the workers nor the length of the history can change a result."""


def cut(series: np.ndarray, period: Period) -> list[np.ndarray]:
    """In that order, into shards of about one size."""
    return np.array_split(series, max(-(-len(series) // SHARD_SERIES[period]), 1))


def gather(parts: Iterable[Part], rows: Sequence[np.ndarray]) -> Part:
    """Dataclasses of arrays by series, as one. `rows` are each part's places in the whole. Each
    is copied as it comes, so that they are never all in memory."""
    count, whole = sum(map(len, rows)), None
    for part, places in zip(parts, rows, strict=True):
        if whole is None:
            whole = _each_array(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
        _each_array(lambda x, own, places=places: x.__setitem__(places, own), whole, part)
    assert whole is not None
    return whole


def _each_array(change: Callable[..., Any], *alike: Any) -> Any:
    first = alike[0]
    if isinstance(first, tuple):
        return tuple(_each_array(change, *each) for each in zip(*alike, strict=True))
    if is_dataclass(first) and not isinstance(first, type):
        fields = {
            name: _each_array(change, *(vars(x)[name] for x in alike)) for name in vars(first)
        }
        return replace(first, **fields)
    return change(*alike) if isinstance(first, np.ndarray) else first
