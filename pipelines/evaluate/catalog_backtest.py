"""The backtest of a whole catalog: cut it into shards, score each, and join the scores."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.config import Config
from ..core.config_schema import BacktestConfig, LimitsConfig
from ..core.sharding import Mapper
from ..core.time_split import TimeSplit
from ..policies.base import Policy
from ..simulate.scenario import Scenario
from .backtest import cut_shards, score_shard
from .scores import Score, join_shards


@dataclass(frozen=True, kw_only=True)
class CatalogBacktest:
    """How policies are tested. Equal ones meet the same draws of demand and lead times."""

    warm_up: int
    """Periods of each scenario that come before the test."""
    settings: BacktestConfig
    limits: LimitsConfig
    seed: int

    @staticmethod
    def of(config: Config, time_split: TimeSplit) -> "CatalogBacktest":
        return CatalogBacktest(
            warm_up=time_split.split - time_split.warm,
            settings=config.backtest,
            limits=config.limits,
            seed=config.seed,
        )

    def score(
        self, scenarios: Iterable[Scenario], policies: dict[str, Policy], mapper: Mapper
    ) -> Iterator[tuple[np.ndarray, dict[str, Score]]]:
        """Yield the series and the scores of each of `scenarios`, the catalog's parts."""
        for part in scenarios:
            shards = cut_shards(part, self.warm_up, self.settings, self.seed, self.limits)
            scores = list(mapper(partial(score_shard, policies=policies), shards))
            yield part.members, join_shards(scores, [shard.rows for shard in shards])
