"""Every policy on one shard of the catalog, with the same luck for all."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ..config import Backtest
from ..policies.policy import BaseStock, Policy
from ..policies.tuned_quantile import TunedQuantile
from ..simulate import starts
from ..simulate.outlook import Outlook
from ..simulate.rollout import roll_out
from ..simulate.scenario import Scenario, market_window
from ..simulate.step import Market, State
from .oracle import hindsight_plan

ORACLE = "oracle"
IDLE = "no orders"

SHARD_SERIES = 256
"""Fixed, like each shard's seed, so that the number of workers cannot change a result."""
DRAWS = 8
"""Of hidden demand and lead times; scores are their mean."""


@dataclass(frozen=True)
class Score:
    """One policy, per series; in a backfill, per series and leg."""

    reward: np.ndarray
    sales: np.ndarray
    lost: np.ndarray
    average_stock: np.ndarray
    by_period: np.ndarray
    """Series x periods; adds up to the reward."""


@dataclass(frozen=True)
class Shard:
    scenario: Scenario
    warm_up: int
    """Periods of the scenario that come before the test."""
    settings: Backtest
    seed: tuple[int, int]


class Idle(BaseStock):
    def prepare(self, outlook: Outlook) -> Tensor:
        return torch.zeros_like(outlook.mean[:, :, :1])


def cut_shards(scenario: Scenario, warm_up: int, settings: Backtest, seed: int) -> list[Shard]:
    everyone = np.arange(scenario.series)
    return [
        Shard(scenario.part(everyone[first:][:SHARD_SERIES]), warm_up, settings, (seed, first))
        for first in range(0, scenario.series, SHARD_SERIES)
    ]


@torch.no_grad()
def score_shard(shard: Shard, policies: dict[str, Policy]) -> dict[str, Score]:
    """The candidates' scores, the oracle's, and that of never ordering."""
    draws, salvage = DRAWS if shard.scenario.is_random else 1, shard.settings.salvage
    scenario = shard.scenario.part(np.tile(np.arange(shard.scenario.series), draws))
    outlook, market, state = _opening(shard, scenario)

    def score(by_period: np.ndarray, sales: np.ndarray, left: np.ndarray) -> Score:
        lost = (market.demand.double().numpy() - sales).clip(0)
        each = (by_period.sum(1), sales.sum(1), lost.sum(1), left.mean(1), by_period)
        return Score(*(values.reshape(draws, -1, *values.shape[1:]).mean(0) for values in each))

    scores = {}
    for name, policy in (policies | {IDLE: Idle()}).items():
        rollout = roll_out(policy, outlook, market, state)
        outcome = rollout.outcome
        profit, sales, left = (
            tensor.double().numpy() for tensor in (outcome.profit, outcome.sales, outcome.left)
        )
        profit[:, -1] -= (1 - salvage) * rollout.states[-1].cost.numpy()
        scores[name] = score(profit, sales, left)
    plan = hindsight_plan(outlook.terms, outlook.may_order, market, state, salvage)
    return scores | {ORACLE: score(plan.by_period, plan.sales, plan.left.clip(0))}


def _opening(shard: Shard, scenario: Scenario) -> tuple[Outlook, Market, State]:
    """The tested periods, and the stock that every policy starts them with."""
    market = scenario.draw(np.random.default_rng(shard.seed))
    tested = scenario.part(np.arange(scenario.series), shard.warm_up)
    if shard.settings.start == "warm":
        before = roll_out(TunedQuantile(), scenario.outlook, market, starts.recorded(scenario))
        state = before.states[shard.warm_up]
    else:
        state = starts.empty(tested) if shard.settings.start == "empty" else starts.recorded(tested)
    series = torch.arange(scenario.series)
    first = torch.full_like(series, shard.warm_up)
    return tested.outlook, market_window(market, series, first, tested.periods), state
