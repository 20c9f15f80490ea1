"""The profit of a policy that sets prices, by simulation. Every policy meets the same customers."""

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy
from backstock.pipelines.simulate.markets.competitor import CompetitorMarket
from backstock.pipelines.simulate.rollout import Trajectory, roll_out
from backstock.pipelines.simulate.scenario import Scenario

_COMPETITOR_WARM_UP = 40
_SHOP_WARM_UP = 20


def competitor_profit(case: CompetitorMarket, policy: Policy, series: int = 1024) -> float:
    """Return the profit per period in the competitor market, over 200 periods of each series."""
    scenario = case.scenario(series, _COMPETITOR_WARM_UP + 200)
    trajectory = _simulate(policy, scenario, seed=1000)
    return float(case.profit(trajectory)[:, _COMPETITOR_WARM_UP:].mean())


def shop_profit(policy: Policy, scenario: Scenario) -> float:
    """Return the profit per shop and period in a scenario of `three_products`."""
    outcome = _simulate(policy, scenario, seed=1000).outcome
    return 3 * float(outcome.profit[:, _SHOP_WARM_UP:].mean())


def profit_by_period(policy: Policy, scenario: Scenario) -> np.ndarray:
    """Return each period's profit, summed over the series."""
    return _simulate(policy, scenario, seed=1).outcome.profit.sum(0).numpy()


@torch.no_grad()
def _simulate(policy: Policy, scenario: Scenario, seed: int) -> Trajectory:
    path = scenario.draw(np.random.default_rng(seed))
    return roll_out(policy, scenario.outlook, path, scenario.recorded_state())
