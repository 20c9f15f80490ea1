"""The backtest of a whole catalog: cut it into shards, score each, and join the scores."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.config import Config
from ..core.config_schema import BacktestConfig, LimitsConfig
from ..core.time_split import TimeSplit
from ..data.sales_history import SalesHistory
from ..model.scenarios import CatalogScenario, ScenarioSource
from ..policies.base import Policy
from ..simulate.scenario import Scenario
from .backtest import BacktestShard, cut_shards, sample_shard
from .catalog_evaluation import Batch, Workers, evaluate_catalog, is_plain
from .evaluation import EvaluationSettings, SampledShard
from .scores import Score
from .shards import plan_single_draws

ScenarioCheck = Callable[[SalesHistory, Scenario], None]
"""Raises if the scenario of a history is unsound. It runs where the scenario is built."""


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
        self,
        scenario: CatalogScenario,
        policies: dict[str, Policy],
        workers: Workers,
        check: ScenarioCheck | None = None,
    ) -> Iterator[tuple[np.ndarray, dict[str, Score]]]:
        """Score each policy on every series, and yield each shard's series with their scores."""

        def source(rows: np.ndarray) -> _BacktestSource:
            return _BacktestSource(self, scenario.source(rows), policies, check)

        period = scenario.builder.outlooks.history.calendar.period
        return evaluate_catalog(scenario.builder.shards(), source, self.limits, period, workers)


@dataclass(frozen=True)
class _BacktestSource:
    """The `ShardSource` of a backtest."""

    test: CatalogBacktest
    scenario: ScenarioSource
    policies: dict[str, Policy]
    check: ScenarioCheck | None

    def batches(self) -> list[Batch]:
        test = self.test
        scenario = self._build()
        return [
            Batch(
                rows=shard.rows,
                sample=partial(sample_shard, shard, self.policies),
                is_plain=is_plain(scenario, test.limits),
            )
            for shard in cut_shards(scenario, test.warm_up, test.settings, test.seed, test.limits)
        ]

    def single_draws(self, draws: int) -> list[SampledShard]:
        test = self.test
        scenario = self._build()
        shard = partial(
            BacktestShard,
            scenario=scenario,
            warm_up=test.warm_up,
            start=test.settings.start,
            settings=EvaluationSettings(salvage=test.settings.salvage, limits=test.limits),
        )
        plans = plan_single_draws(scenario.members, test.seed, draws)
        return [sample_shard(shard(plan=plan), self.policies) for plan in plans]

    def _build(self) -> Scenario:
        scenario = self.scenario.build()
        if self.check is not None:
            outlooks = self.scenario.builder.outlooks
            positions = outlooks.positions(scenario.members)
            self.check(outlooks.history, replace(scenario, members=positions))
        return scenario
