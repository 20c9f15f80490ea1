"""The backtest: every policy on the held-out periods, one shard of the catalog at a time."""

from dataclasses import dataclass

import numpy as np
import torch

from ..core.config_schema import NO_LIMITS, BacktestConfig, LimitsConfig
from ..core.tensors import Window
from ..policies.base import Policy
from ..policies.rules.tuned_quantile import TunedQuantile
from ..simulate.replay import Replay
from ..simulate.sample_path import SamplePath
from ..simulate.scenario import Scenario
from ..simulate.state import State
from .evaluation import EvaluationSettings, SampledFold, evaluate_policies
from .period_results import PeriodResults
from .scores import Score
from .shards import ShardPlan, plan_shards


@dataclass(frozen=True, kw_only=True)
class BacktestShard:
    """One worker's part of a backtest."""

    plan: ShardPlan
    scenario: Scenario
    """The plan's series, in the warm-up and then in the held-out periods."""
    warm_up: int
    """The number of periods before the held-out ones."""
    start: str
    """Where the opening stock comes from: `BacktestConfig.start`."""
    settings: EvaluationSettings

    @property
    def rows(self) -> np.ndarray:
        return self.plan.rows

    @property
    def seed(self) -> tuple[int, int]:
        return self.plan.seed


def cut_shards(
    scenario: Scenario,
    warm_up: int,
    config: BacktestConfig,
    seed: int,
    limits: LimitsConfig = NO_LIMITS,
) -> list[BacktestShard]:
    """Cut a scenario into shards that keep related series together.

    The scenario may itself be a part of the catalog, so seeds go by positions in the catalog.
    """
    settings = EvaluationSettings(salvage=config.salvage, limits=limits)
    groups = scenario.groups(settings.constraints())
    plans = plan_shards(groups, scenario.members, limits, seed, is_random=scenario.is_random)
    return [
        BacktestShard(
            plan=plan,
            scenario=scenario if plan.is_whole_catalog else scenario.part(plan.rows),
            warm_up=warm_up,
            start=config.start,
            settings=settings,
        )
        for plan in plans
    ]


@torch.no_grad()
def score_shard(shard: BacktestShard, policies: dict[str, Policy]) -> dict[str, Score]:
    """Return the scores of the `policies`, of the oracle and of never ordering, per series."""
    draws = shard.plan.draws(is_random=shard.scenario.is_random)
    scenario = shard.scenario.repeated(draws)
    path = scenario.draw(np.random.default_rng(shard.seed))
    window = Window.of(np.arange(scenario.series), range(shard.warm_up, scenario.periods))
    held_out = window.select(scenario)
    if shard.start == "warm" and shard.warm_up:
        opening = _warm_state(shard, scenario, path, draws)
    elif shard.start == "empty":
        opening = held_out.empty_state()
    else:
        opening = held_out.recorded_state()

    def score(results: PeriodResults) -> Score:
        return results.score(
            total=lambda values: values.sum(1),
            average_stock=results.ending_stock.mean(1),
            draws=draws,
        )

    fold = SampledFold(
        outlook=held_out.outlook, path=window.select(path), policies=policies, draws=draws
    )
    return evaluate_policies([fold], held_out.outlook.terms, opening, shard.settings, score)


def _warm_state(shard: BacktestShard, scenario: Scenario, path: SamplePath, draws: int) -> State:
    """Return the state after a plain rule has run the warm-up, which all policies start from."""
    window = Window.of(np.arange(scenario.series), range(shard.warm_up))
    replay = Replay(window.select(scenario.outlook), window.select(path), draws)
    constraints = shard.settings.constraints()
    trajectory = replay.trajectory(TunedQuantile(), scenario.recorded_state(), constraints)
    return trajectory.states[-1]
