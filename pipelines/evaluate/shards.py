"""How an evaluation's series and random draws are divided among shards.

A shard's size and seed are fixed, so that the number of workers cannot change a result.
"""

from dataclasses import dataclass

import numpy as np

from ..core.config_schema import LimitsConfig
from ..core.sharding import in_batches

DRAWS = 8
"""Sample paths of hidden demand and lead times for each series. Its score is their mean."""
_SMALL_SHARD = 256
"""Series in a shard, if the catalog has no more than `_LARGE_SHARD`."""
_LARGE_SHARD = 1024
"""Series in a shard of a larger catalog, when each is drawn `DRAWS` times."""


@dataclass(frozen=True, kw_only=True)
class ShardPlan:
    """The series that one shard simulates, and the draws that it makes of them."""

    rows: np.ndarray
    """Their positions among all the series that are evaluated."""
    seed: tuple[int, int]
    is_whole_catalog: bool
    """Whether it is one draw of all the series, rather than all the draws of some."""

    def draws(self, *, is_random: bool) -> int:
        """Return how many sample paths it holds of each series. One will do if none can differ."""
        return DRAWS if is_random and not self.is_whole_catalog else 1


def plan_shards(
    groups: list[np.ndarray],
    members: np.ndarray,
    limits: LimitsConfig,
    seed: int,
    *,
    is_random: bool,
) -> list[ShardPlan]:
    """Divide the `groups`, each of rows that must be simulated together, among shards.

    Under shared limits every order depends on all the others, so the draws are divided instead.
    `members` numbers the rows. The number of a shard's first row is a part of its seed.
    """
    if limits.given:
        all_rows = np.concatenate(groups)
        return [
            ShardPlan(rows=all_rows, seed=(seed, draw), is_whole_catalog=True)
            for draw in range(DRAWS if is_random else 1)
        ]
    if len(members) <= _LARGE_SHARD:
        size = _SMALL_SHARD
    else:
        size = _LARGE_SHARD if is_random else _LARGE_SHARD * DRAWS
    return [
        ShardPlan(rows=rows, seed=(seed, int(members[rows[0]])), is_whole_catalog=False)
        for rows in in_batches(groups, size)
    ]
