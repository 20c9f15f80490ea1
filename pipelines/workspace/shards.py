"""A sharded result on disk: a folder for each shard."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.sharding import Part, Sharded
from . import store


def save_shard(rows: np.ndarray, part: Any, folder: Path) -> None:
    """Store the `part` that holds those series."""
    store.save(rows, store.save(part, folder / f"{rows[0]:09}") / "rows")


def load_shards(
    kind: type[Part],
    folder: Path,
    field: str | None = None,
    *,
    stored_as: Mapping[type, type] | None = None,
) -> Sharded[Part]:
    """What `save_shard` has put in the folder. With a `field`, only that one of each part."""
    places = sorted(folder.iterdir())
    rows = [store.load(np.ndarray, place / "rows") for place in places]
    return Sharded(
        rows, lambda number: store.load(kind, places[number], field, stored_as=stored_as)
    )
