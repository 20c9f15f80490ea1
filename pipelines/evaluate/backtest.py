"""The backtest: every policy on the held-out periods, one shard of the catalog at a time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch

from ..core.config_schema import NO_LIMITS, BacktestConfig, LimitsConfig
from ..core.tensors import Window
from ..model.time_split import ORDER_CYCLES
from ..policies.base import Policy
from ..simulate.scenario import Scenario
from .evaluation import EvaluationSettings, SampledShard, evaluate_policies
from .sampled_folds import SampledFold
from .scores import Score
from .shards import ShardPlan, is_far_longer, plan_shards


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
    def seed(self) -> tuple[int, ...]:
        return self.plan.seed


def cut_shards(
    scenario: Scenario,
    warm_up: int,
    config: BacktestConfig,
    seed: int,
    limits: LimitsConfig = NO_LIMITS,
) -> list[BacktestShard]:
    """Cut a scenario into shards that keep related series together.

    The scenario may itself be a part of the catalog, so seeds go by positions in the catalog. A
    shard whose order cycles are far shorter than the longest has shorter arrays and warm-up.
    """
    settings = EvaluationSettings(salvage=config.salvage, limits=limits)
    groups = scenario.groups(settings.constraints())
    cycles = scenario.outlook.terms.longest_cycle.numpy()
    plans = plan_shards(
        groups, scenario.members, limits, seed, is_random=scenario.is_random, cycles=cycles
    )
    # This goes by the terms alone, which an incumbent's replay shares with the candidates'.
    longest_cycle = max(cycles.max(), scenario.outlook.terms.lead_time_pmf.shape[1])
    shards = []
    for plan in plans:
        part = scenario
        skipped = 0
        if not plan.is_single_draw:
            cycle = int(cycles[plan.rows].max())
            if is_far_longer(longest_cycle, cycle):
                part = scenario.narrowed(plan.rows)
                skipped = max(warm_up - ORDER_CYCLES * cycle, 0)
            part = part.part(plan.rows, skipped)
        shard = BacktestShard(
            plan=plan,
            scenario=part,
            warm_up=warm_up - skipped,
            start=config.start,
            settings=settings,
        )
        shards.append(shard)
    return shards


def score_shard(shard: BacktestShard, policies: dict[str, Policy]) -> dict[str, Score]:
    """Return the scores of the `policies`, of the oracle and of never ordering, per series."""
    return evaluate_policies(sample_shard(shard, policies))


@torch.no_grad()
def sample_shard(shard: BacktestShard, policies: dict[str, Policy]) -> SampledShard:
    """Make the shard's draws, and split them into the warm-up and the held-out periods."""
    scenario = shard.scenario
    draws = shard.plan.draws(is_random=scenario.is_random)
    rows = np.tile(np.arange(scenario.series), draws)
    periods = range(scenario.periods)
    repeated = scenario if draws == 1 else _without_past(scenario).part(rows)
    path = repeated.draw(np.random.default_rng(shard.seed))

    def sampled(stretch: range) -> SampledFold:
        fold = partial(SampledFold, policies=policies, draws=draws)
        if draws == 1 and stretch == periods:
            return fold(outlook=scenario.outlook, path=path)
        outlook = Window.of(rows, stretch).select(scenario.outlook)
        return fold(outlook=outlook, path=Window.of(np.arange(len(rows)), stretch).select(path))

    held_out = sampled(periods[shard.warm_up :])
    warm_up = sampled(periods[: shard.warm_up]) if shard.start == "warm" and shard.warm_up else None
    first = shard.warm_up if warm_up is None else 0
    at_start = repeated.part(np.arange(len(rows)), first, first + 1)
    opening = at_start.empty_state() if shard.start == "empty" else at_start.recorded_state()
    return SampledShard(
        folds=[held_out],
        terms=held_out.outlook.terms,
        opening=opening,
        settings=shard.settings,
        warm_up=warm_up,
    )


def _without_past(scenario: Scenario) -> Scenario:
    """Drop the features that only a policy reads, which are the largest part of a scenario."""
    outlook = scenario.outlook
    return replace(scenario, outlook=replace(outlook, past=outlook.past[:, :, :0]))
