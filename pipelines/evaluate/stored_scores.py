"""Keep an evaluation's scores on disk, shard by shard, with their sums."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.sharding import Sharded
from ..workspace import store
from ..workspace.shards import load_shards, save_shard
from .scores import Score, ShardedScore, map_series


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
        for name, score in scores.items():
            so_far = self._totals.get(name)
            self._totals[name] = score.total if so_far is None else _add(so_far, score.total)

    def finish(self) -> dict[str, ShardedScore]:
        """Store the sums of all the shards, and open the result."""
        store.save(self._totals, self._stored.folder)
        return self._stored.load()


def _add(one: Score, other: Score) -> Score:
    """Add two shards' totals. Their use of a limit adds up, and its shadow price is common."""
    total = map_series(np.add, one, other)
    if one.limits is None or other.limits is None:
        return total
    used = one.limits[:, 0] + other.limits[:, 0]
    return replace(total, limits=np.stack([used, one.limits[:, 1]], axis=1))
