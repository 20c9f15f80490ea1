"""Store a sharded result as a folder for each shard, named after the shard's first series."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.sharding import Part, Sharded
from . import store


def save_shard(rows: np.ndarray, part: Any, folder: Path) -> None:
    """Store the `part` that holds the series `rows`."""
    shard_folder = folder / f"{rows[0]:09}"
    store.save(part, shard_folder)
    store.save(rows, shard_folder / "rows")


def load_shards(
    kind: type[Part],
    folder: Path,
    field: str | None = None,
    *,
    stored_as: Mapping[type, type] | None = None,
    rows: Sequence[np.ndarray] | None = None,
) -> Sharded[Part]:
    """Open what `save_shard` has put in `folder`. A part is read only when it is needed.

    `field` and `stored_as` apply to each part, as in `store.load`. `rows` spares reading each
    shard's series again.
    """
    shard_folders = sorted(folder.iterdir())
    if rows is None:
        rows = [store.load(np.ndarray, shard_folder / "rows") for shard_folder in shard_folders]

    def read(number: int) -> Part:
        return store.load(kind, shard_folders[number], field, stored_as=stored_as)

    return Sharded(rows, read)
