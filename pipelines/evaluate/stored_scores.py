"""Keep an evaluation's scores on disk, shard by shard, with their sums."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.sharding import Sharded
from ..workspace import store
from ..workspace.shards import load_shards, save_shard
from .scores import Score, ShardedScore, add_to_totals


@dataclass(frozen=True)
class StoredScores:
    """The folder of every policy's score on a catalog."""

    folder: Path

    def load(self) -> dict[str, ShardedScore]:
        """Read the sums. A policy's shard is read only when it is needed."""
        totals = store.load(dict[str, Score], self.folder)
        scores: dict[str, ShardedScore] = {}
        rows = None
        for name, total in totals.items():
            shards = load_shards(Score, self.folder / "shards", name)
            rows = rows or shards.rows  # All policies share one copy.
            scores[name] = ShardedScore(total, Sharded(rows, shards.read))
        return scores


class ScoreWriter:
    """Fills a `StoredScores`, in which nothing has been stored yet."""

    def __init__(self, stored: StoredScores) -> None:
        self._stored = stored
        self._totals: dict[str, Score] = {}

    def add(self, rows: np.ndarray, scores: dict[str, Score]) -> None:
        """Store the scores of the series `rows`, which are in rising order."""
        per_series = {name: replace(score, limits=None) for name, score in scores.items()}
        save_shard(rows, per_series, self._stored.folder / "shards")
        self._totals = add_to_totals(self._totals, scores)

    def finish(self) -> dict[str, ShardedScore]:
        """Store the sums of all the shards, and open the result."""
        store.save(self._totals, self._stored.folder)
        return self._stored.load()
