"""Liu et al.'s two-channel market: expected profit and service levels.

python benchmarks/omnichannel.py --cases FILE --methods exact,observed,ml_ppo
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.learned.ml_ppo.agents import Head, Menu, TwoLevelActor
from backstock.pipelines.policies.learned.ml_ppo.policy import MlPpo
from backstock.pipelines.policies.learned.ml_ppo.trainer import Schedule
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from backstock.pipelines.simulate.pricing.menu import pick
from backstock.pipelines.simulate.rollout import roll_out
from cases import solve_cases
from solvers.omnichannel import METHODS, service
from solvers.omnichannel import solve as solve_exactly

_PERIODS_A_ROUND = 3_000


def learn(case: OmnichannelMarket, seed: int, forecast_length: int = 3, rounds: int = 60) -> MlPpo:
    """From an untuned rule. Demand is fresh in every draw, so there is no limit on the passes."""
    batch = _PERIODS_A_ROUND // case.horizon
    schedule = Schedule(rounds, batch, forecast_length=forecast_length, passes=999, redraw=2)
    return MlPpo.fit(case.scenario(3 * batch), Training(seed, done=(PricedQuantile(),)), schedule)


@torch.no_grad()
def evaluate(case: OmnichannelMarket, policy: Policy, periods: int = 600_000) -> dict[str, float]:
    """By a fresh simulation of so many periods, with the same customers for every policy."""
    masked = []

    def checked(head: Head, menu: Menu, logits: torch.Tensor) -> torch.Tensor:
        masked.append(int((~pick(menu.valid, logits.argmax(1))).sum()))
        return logits.argmax(1)

    actor = getattr(policy, "_actor", policy)
    actor = replace(actor, choose=checked) if isinstance(actor, TwoLevelActor) else actor
    scenario = case.scenario(4096)
    generator = np.random.default_rng(1000)
    profits = []
    sales = np.zeros(2)
    demand = np.zeros(2)
    for _ in range(-(-periods // scenario.size)):
        rollout = roll_out(
            actor, scenario.outlook, scenario.draw(generator), scenario.recorded_state()
        )
        outcome = rollout.outcome
        profits.append(outcome.reward.sum(1).double().numpy())
        sales += outcome.channel_sales.sum((0, 1)).numpy()
        demand += outcome.channel_demand.sum((0, 1)).numpy()
    profit = np.concatenate(profits)
    error = {"standard_error": float(profit.std() / len(profit) ** 0.5)}
    return service(float(profit.mean()), sales, demand) | error | {"masked": sum(masked)}


def solve(params: dict[str, Any], method: str, seed: int) -> dict[str, float]:
    case = OmnichannelMarket(**params)
    if method in METHODS:
        return solve_exactly(case, method)
    if method == "rule":
        return evaluate(case, PricedQuantile())
    return evaluate(case, learn(case, seed, forecast_length=3 * (method == "ml_ppo")))


if __name__ == "__main__":
    torch.set_num_threads(1)
    solve_cases("omnichannel", solve, [*METHODS, "rule", "ml_ppo", "ppo"], "exact,observed,ml_ppo")
