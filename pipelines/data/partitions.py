"""Sort rows that come in any order into parts that each fit into memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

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
        return map(self.read, range(self._parts))

    def add(self, rows: np.ndarray, part: np.ndarray) -> None:
        """Add each row to its `part`."""
        if (part[1:] < part[:-1]).any():
            # NumPy sorts small integers by counting.
            rows = rows.take(
                np.argsort(part.astype(np.min_scalar_type(self._parts)), kind="stable")
            )
        sizes = np.bincount(part, minlength=self._parts) * self._dtype.itemsize
        self._bounds.append(self.spill.append(rows) + np.append(0, sizes.cumsum()))

    def read(self, part: int) -> np.ndarray:
        """Return a part's rows, in an array that is the caller's to change."""
        stretches = [bounds[part : part + 2].tolist() for bounds in self._bounds]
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
        for rows in parts:
            place = first_of_key[rows["key"]]
            if not is_one_to_one:
                repeats = copies_of_key[rows["key"]]
                original = np.repeat(np.arange(len(rows)), repeats)
                copy = np.arange(len(original)) - (repeats.cumsum() - repeats)[original]
                place = place[original] + copy
                rows = rows.take(original)
            rows["key"] = position[place]
            target.add(rows, shard[place])


def structured(columns: Mapping[str, Any], dtype: np.dtype) -> np.ndarray:
    """Return the columns, which are those of `dtype`, as one array of rows."""
    rows = np.empty(len(columns["key"]), dtype)
    for name in dtype.names or ():
        rows[name] = columns[name]
    return rows
