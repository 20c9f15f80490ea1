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
_SHORT_CYCLE = 8
"""Periods. Arrays that cover twice as many are cheap enough."""
_USUAL_QUANTILE = 0.9


@dataclass(frozen=True, kw_only=True)
class ShardPlan:
    """The series that one shard simulates, and the draws that it makes of them."""

    rows: np.ndarray
    """Their positions among all the series that are evaluated."""
    seed: tuple[int, ...]
    is_single_draw: bool
    """Whether it is one draw of series under shared limits, rather than all the draws of some."""

    def draws(self, *, is_random: bool) -> int:
        """Return how many sample paths it holds of each series. One will do if none can differ."""
        return DRAWS if is_random and not self.is_single_draw else 1


def plan_shards(
    groups: list[np.ndarray],
    members: np.ndarray,
    limits: LimitsConfig,
    seed: int,
    *,
    is_random: bool,
    cycles: np.ndarray | None = None,
) -> list[ShardPlan]:
    """Divide the `groups`, each of rows that must be simulated together, among shards.

    Under shared limits every order depends on all the others, so the draws are divided instead.
    `members` numbers the rows. The number of a shard's first row is a part of its seed. Rows whose
    order `cycles` are far longer than most get shards of their own, and widen no other.
    """
    if limits.given:
        all_rows = np.concatenate(groups)
        return [
            ShardPlan(rows=all_rows, seed=(seed, draw), is_single_draw=True)
            for draw in range(DRAWS if is_random else 1)
        ]
    if len(members) <= _LARGE_SHARD:
        size = _SMALL_SHARD
    else:
        size = _LARGE_SHARD if is_random else _LARGE_SHARD * DRAWS
    kinds = [groups] if cycles is None else _usual_and_slow(groups, cycles)
    return [
        ShardPlan(rows=rows, seed=(seed, int(members[rows[0]])), is_single_draw=False)
        for kind in kinds
        if kind
        for rows in in_batches(kind, size)
    ]


def plan_single_draws(members: np.ndarray, seed: int, draws: int) -> list[ShardPlan]:
    """Plan each draw of one of several parts of a catalog that share limits."""
    rows = np.arange(len(members))
    return [
        ShardPlan(rows=rows, seed=(seed, draw, int(members[0])), is_single_draw=True)
        for draw in range(draws)
    ]


def is_far_longer(cycle: np.ndarray | int, usual: float) -> np.ndarray:
    """Return whether an order cycle is so long that arrays for `usual` ones should not cover it."""
    return np.asarray(cycle > 2 * max(usual, _SHORT_CYCLE))


def _usual_and_slow(groups: list[np.ndarray], cycles: np.ndarray) -> list[list[np.ndarray]]:
    is_slow = is_far_longer(cycles, np.quantile(cycles, _USUAL_QUANTILE, method="lower"))
    if not is_slow.any():
        return [groups]
    usual = [rows for rows in groups if not is_slow[rows].any()]
    return [usual, [rows for rows in groups if is_slow[rows].any()]]
