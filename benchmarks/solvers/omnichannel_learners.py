"""Training of ML-PPO on Liu et al.'s two-channel market, and evaluation by simulation."""

import math
from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.learned.ml_ppo import (
    ActionSet,
    HeadName,
    MlPpo,
    MlPpoParams,
    TwoLevelActor,
)
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from backstock.pipelines.simulate.pricing.menu import pick
from backstock.pipelines.simulate.rollout import roll_out
from solvers.omnichannel import figures

_PERIODS_A_ROUND = 3_000
_EVALUATION_SERIES = 4096
_EVALUATION_SEED = 1000


def learn(case: OmnichannelMarket, seed: int, forecast_length: int = 3, rounds: int = 60) -> MlPpo:
    """Train ML-PPO from an untuned rule. A `forecast_length` of 0 makes it plain PPO.

    Demand is fresh in every draw, so there is no limit on the passes.
    """
    batch = _PERIODS_A_ROUND // case.horizon
    schedule = MlPpoParams(
        rounds=rounds, batch=batch, forecast_length=forecast_length, passes=999, redraw=2
    )
    return MlPpo.fit(case.scenario(3 * batch), Training(seed, done=(PricedQuantile(),)), schedule)


@torch.no_grad()
def evaluate(case: OmnichannelMarket, policy: Policy, periods: int = 600_000) -> dict[str, float]:
    """Simulate at least that many fresh periods, with the same customers for every policy.

    Returns the `figures`, the profit's `standard_error`, and the count of `masked` actions taken.
    """
    masked_counts = []

    def choose_and_count(head: HeadName, menu: ActionSet, logits: torch.Tensor) -> torch.Tensor:
        choice = logits.argmax(1)
        masked_counts.append(int((~pick(menu.valid, choice)).sum()))
        return choice

    actor = getattr(policy, "_actor", policy)
    if isinstance(actor, TwoLevelActor):
        actor = replace(actor, choose=choose_and_count)
    scenario = case.scenario(_EVALUATION_SERIES)
    generator = np.random.default_rng(_EVALUATION_SEED)
    profits = []
    sales = np.zeros(2)
    demand = np.zeros(2)
    for _ in range(math.ceil(periods / scenario.size)):
        path = scenario.draw(generator)
        outcome = roll_out(actor, scenario.outlook, path, scenario.recorded_state()).outcome
        profits.append(outcome.reward.sum(1).double().numpy())
        sales += outcome.channel_sales.sum((0, 1)).numpy()
        demand += outcome.channel_demand.sum((0, 1)).numpy()
    profit = np.concatenate(profits)
    return figures(float(profit.mean()), sales, demand) | {
        "standard_error": float(profit.std() / len(profit) ** 0.5),
        "masked": sum(masked_counts),
    }
