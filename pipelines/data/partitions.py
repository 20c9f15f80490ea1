"""Sort rows that come in any order into parts that each fit into memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.read_ahead import read_ahead
from ..workspace.spill import Spill


class Partitions:
    """Rows of one structured type in a spill, by part. A part's rows keep their order."""

    def __init__(self, spill: Spill, dtype: np.dtype, parts: int) -> None:
        self.spill = spill
        self._dtype = dtype
        self._parts = parts
        self._bounds: list[np.ndarray] = []
        """For each `add`: the offsets in the spill between which each part's rows lie."""

    def __iter__(self) -> Iterator[np.ndarray]:
        parts = map(self.read, range(self._parts))
        return read_ahead(parts) if self._parts > 1 else parts

    def add(self, rows: np.ndarray, part: np.ndarray) -> None:
        """Add each row to its `part`."""
        rows, part = _by_part(rows, part, self._parts)
        sizes = np.bincount(part, minlength=self._parts) * self._dtype.itemsize
        self._bounds.append(self.spill.append(rows) + np.append(0, sizes.cumsum()))

    def append(self, rows: np.ndarray) -> None:
        """Add the rows as one more part."""
        self._parts += 1
        self.add(rows, np.full(len(rows), self._parts - 1))

    def read(self, part: int) -> np.ndarray:
        """Return a part's rows, in an array that is the caller's to change."""
        stretches = [
            bounds[part : part + 2].tolist() for bounds in self._bounds if part + 1 < len(bounds)
        ]
        content = np.empty(sum(stop - start for start, stop in stretches), np.uint8)
        filled = 0
        for start, stop in stretches:
            if stop > start:
                self.spill.read_into(content[filled : filled + stop - start], start)
                filled += stop - start
        return content.view(self._dtype)


class ShardRouter:
    """Sends a source's rows to the shards that hold their series."""

    def __init__(self, shards: Sequence[np.ndarray]) -> None:
        self.shards = shards
        series = np.concatenate(shards)
        self._shard = np.empty(len(series), np.int32)
        self._shard[series] = np.repeat(np.arange(len(shards)), [len(rows) for rows in shards])
        self._position = np.empty(len(series), np.int32)
        self._position[series] = np.concatenate([np.arange(len(rows)) for rows in shards])

    def route(
        self,
        parts: Iterator[np.ndarray],
        target: Partitions,
        code_of_key: np.ndarray,
        code_of_series: np.ndarray | None = None,
    ) -> None:
        """Add each row to every shard with a series whose code is that of the row's `key`.

        There its key becomes the position of the first such series. By default a series' code is
        its number. A row whose code is -1 is left out.
        """
        if code_of_series is None:
            code_of_series = np.arange(len(self._shard))
        places = pd.DataFrame({"code": code_of_series, "shard": self._shard}).drop_duplicates()
        first_series = places.sort_values("code", kind="stable").index.to_numpy()
        shard = self._shard[first_series]
        position = self._position[first_series]
        copies = np.append(np.bincount(places.code), 0)
        copies_of_key = copies[code_of_key]
        first_of_key = (copies.cumsum() - copies)[code_of_key]
        is_one_to_one = (copies_of_key == 1).all()

        def locate(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            place = first_of_key[rows["key"]]
            if not is_one_to_one:
                repeats = copies_of_key[rows["key"]]
                original = np.repeat(np.arange(len(rows)), repeats)
                copy = np.arange(len(original)) - (repeats.cumsum() - repeats)[original]
                place = place[original] + copy
                rows = rows.take(original)
            rows["key"] = position[place]
            return _by_part(rows, shard[place], len(self.shards))

        for rows, part in read_ahead(map(locate, parts)):
            target.add(rows, part)


def _by_part(rows: np.ndarray, part: np.ndarray, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and their parts, in the order of the parts."""
    if not (part[1:] < part[:-1]).any():
        return rows, part
    # NumPy sorts small integers by counting.
    order = np.argsort(part.astype(np.min_scalar_type(parts)), kind="stable")
    return rows.take(order), part.take(order)


def structured(columns: Mapping[str, Any], dtype: np.dtype) -> np.ndarray:
    """Return the columns, which are those of `dtype`, as one array of rows."""
    rows = np.empty(len(columns["key"]), dtype)
    for name in dtype.names or ():
        rows[name] = columns[name]
    return rows
