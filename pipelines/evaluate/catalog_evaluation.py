"""Score policies on a whole catalog, for a backtest or a backfill, without ever holding all of it.

| Catalog | Each job is |
|---|---|
| several shards | a shard: its worker builds it, and scores it batch by batch |
| one shard | a batch. The shard is built here, and scored here too if that is quick |
| up to four shards, under limits | a draw of all the series |
| more, under limits | a draw of a shard, whose orders `lock_step` has settled here |
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Protocol

import numpy as np

from ..core.calendar import Period
from ..core.config_schema import LimitsConfig
from ..core.sharding import SHARD_SERIES, Mapper
from ..simulate.scenario import Scenario
from .evaluation import RolloutAllotment, SampledShard, evaluate_policies
from .lock_step import LockStep
from .sampled_folds import Rollout
from .scores import Score, join_shards
from .shards import DRAWS

_SHARDS_AS_ONE = 4
"""One draw of this many shards is as large as the usual batch with all its draws."""
_FEW_BATCHES = 2


@dataclass(frozen=True, kw_only=True)
class Workers:
    """Where an evaluation's work is done."""

    mapper: Mapper = map
    quick_mapper: Mapper = map
    """For work that takes less time than local workers take to start."""
    scratch: Path
    """A folder for what waits on disk. The caller removes it."""


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Series that are simulated together."""

    rows: np.ndarray
    """Their positions in their shard."""
    sample: Callable[[], SampledShard]
    """Makes their draws. It can travel to a worker."""
    is_plain: bool


class ShardSource(Protocol):
    """All that some series are built from. It can travel to a worker."""

    def batches(self) -> list[Batch]:
        """Build them. Under limits, each batch is one draw of all of them."""

    def single_draws(self, draws: int) -> list[SampledShard]:
        """Build them, and make so many draws with seeds that no other shard has."""


def is_plain(scenario: Scenario, limits: LimitsConfig) -> bool:
    """Return whether there are no prices, channels or limits, so that rules are quick to score."""
    outlook = scenario.outlook
    return outlook.pricing is None and outlook.channels is None and not limits.given


def evaluate_catalog(
    shards: list[np.ndarray],
    source: Callable[[np.ndarray], ShardSource],
    limits: LimitsConfig,
    period: Period,
    workers: Workers,
) -> Iterator[tuple[np.ndarray, dict[str, Score]]]:
    """Yield series and their scores. The `shards` number all that are evaluated from 0."""
    series = sum(map(len, shards))
    most_as_one = _SHARDS_AS_ONE * SHARD_SERIES[period]
    if len(shards) == 1 or (limits.given and series <= most_as_one):
        rows = np.arange(series)
        batches = source(rows).batches()
        is_quick = len(batches) <= _FEW_BATCHES or batches[0].is_plain
        yield rows, _score_batches(batches, workers.quick_mapper if is_quick else workers.mapper)
    elif limits.given:
        # The noise in a total goes by series x draws, which stays about that of the case above.
        draws = max(round(DRAWS * most_as_one / series), 1)
        yield from _in_lock_step(shards, source, limits, draws, workers)
    else:
        yield from zip(shards, workers.mapper(_score_source, map(source, shards)), strict=True)


def _in_lock_step(
    shards: list[np.ndarray],
    source: Callable[[np.ndarray], ShardSource],
    limits: LimitsConfig,
    draws: int,
    workers: Workers,
) -> Iterator[tuple[np.ndarray, dict[str, Score]]]:
    catalogs = [LockStep(limits, workers.scratch / f"draw_{draw}") for draw in range(draws)]
    sampled = workers.mapper(partial(_draw_source, draws), map(source, shards))
    for rows, shard_draws in zip(shards, sampled, strict=True):
        for catalog, shard in zip(catalogs, shard_draws, strict=True):
            catalog.add(rows, shard)
    for catalog in catalogs:
        catalog.settle()
    by_shard = zip(*(catalog.settled() for catalog in catalogs), strict=True)
    scores = workers.mapper(_score_settled, (job for jobs in by_shard for job in jobs))
    for rows in shards:
        yield rows, join_shards(list(islice(scores, draws)), [np.arange(len(rows))] * draws)


def _score_batches(batches: list[Batch], mapper: Mapper) -> dict[str, Score]:
    return join_shards(list(mapper(_score_batch, batches)), [batch.rows for batch in batches])


def _score_batch(batch: Batch) -> dict[str, Score]:
    return evaluate_policies(batch.sample())


def _score_source(source: ShardSource) -> dict[str, Score]:
    return _score_batches(source.batches(), map)


def _draw_source(draws: int, source: ShardSource) -> list[SampledShard]:
    return source.single_draws(draws)


def _score_settled(
    job: tuple[SampledShard, Mapping[Rollout, RolloutAllotment]],
) -> dict[str, Score]:
    return evaluate_policies(*job)
