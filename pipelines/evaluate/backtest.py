"""Every policy on one shard of the catalog, with the same luck for all."""

from dataclasses import dataclass

import numpy as np
import torch

from ..core.config_schema import NO_LIMITS, BacktestConfig, LimitsConfig
from ..core.sharding import in_batches
from ..core.tensors import Window
from ..policies.base import Policy
from ..policies.rules.tuned_quantile import TunedQuantile
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.outlook import Outlook
from ..simulate.rollout import roll_out
from ..simulate.sample_path import SamplePath
from ..simulate.scenario import Scenario
from ..simulate.state import State
from .evaluation import Played, Round, evaluate_policies
from .scores import Score

_SMALL_BATCH = 256
_LARGE_BATCH = 1024
"""Series, in a catalog of up to the latter and in a larger one. They are fixed, like each shard's
seed, so that the number of workers cannot change a result."""
DRAWS = 8
"""Of hidden demand and lead times; scores are their mean."""


@dataclass(frozen=True)
class Shard:
    rows: np.ndarray
    """Its place in the whole scenario. Related series share a shard."""
    scenario: Scenario
    warm_up: int
    """Periods of the scenario that come before the test."""
    settings: BacktestConfig
    limits: LimitsConfig
    seed: tuple[int, int]


def shard_rows(
    groups: list[np.ndarray], limits: LimitsConfig, *, random: bool
) -> dict[int, np.ndarray]:
    """By the number that seeds each shard. Under limits every order depends on all the others, so a
    shard is one draw of the whole catalog, and not all draws of a part."""
    series = sum(map(len, groups))
    if limits.given:
        return dict.fromkeys(range(DRAWS if random else 1), np.concatenate(groups))
    size = _LARGE_BATCH * (1 if random else DRAWS) if series > _LARGE_BATCH else _SMALL_BATCH
    return {int(rows[0]): rows for rows in in_batches(groups, size)}


def draws_in_shard(limits: LimitsConfig, *, random: bool) -> int:
    return DRAWS if random and not limits.given else 1


def cut_shards(
    scenario: Scenario,
    warm_up: int,
    settings: BacktestConfig,
    seed: int,
    limits: LimitsConfig = NO_LIMITS,
) -> list[Shard]:
    """The scenario may itself be a part of the catalog: seeds go by the series' places in that."""
    cuts = shard_rows(
        scenario.groups((*CONSTRAINTS, SharedLimits(limits))), limits, random=scenario.is_random
    )
    if limits.given:
        return [Shard(x, scenario, warm_up, settings, limits, (seed, n)) for n, x in cuts.items()]
    return [
        Shard(rows, scenario.part(rows), warm_up, settings, limits, (seed, scenario.members[first]))
        for first, rows in cuts.items()
    ]


@torch.no_grad()
def score_shard(shard: Shard, policies: dict[str, Policy]) -> dict[str, Score]:
    draws = draws_in_shard(shard.limits, random=shard.scenario.is_random)
    scenario = shard.scenario.repeated(draws)
    outlook, market, state = _opening(shard, scenario)

    def score(played: Played) -> Score:
        sums = (played.reward.sum(1), played.sales.sum(1), played.lost.sum(1))
        online = (values.sum(1) for values in played.online)
        return Score.of_draws(draws, *sums, played.left.mean(1), played.reward, *online)

    rounds = [Round(outlook, market, policies, draws)]
    return evaluate_policies(
        rounds, outlook.terms, state, shard.settings.salvage, score, shard.limits
    )


def _opening(shard: Shard, scenario: Scenario) -> tuple[Outlook, SamplePath, State]:
    """The tested periods, and the stock that every policy starts them with."""
    market = scenario.draw(np.random.default_rng(shard.seed))
    tested = scenario.part(np.arange(scenario.series), shard.warm_up)
    series = torch.arange(scenario.series)
    if shard.settings.start == "warm" and shard.warm_up:
        warming = Window.of(series, range(shard.warm_up))
        state = roll_out(
            TunedQuantile(),
            warming.select(scenario.outlook),
            warming.select(market),
            scenario.recorded_state(),
            (*CONSTRAINTS, SharedLimits(shard.limits)),
            copies=scenario.series // shard.scenario.series,
        ).states[-1]
    else:
        state = tested.empty_state() if shard.settings.start == "empty" else tested.recorded_state()
    return (
        tested.outlook,
        Window.of(series, range(shard.warm_up, scenario.periods)).select(market),
        state,
    )
