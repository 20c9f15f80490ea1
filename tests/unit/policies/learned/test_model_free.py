"""The baselines that Stable-Baselines3 trains. They have no rule to fall back on."""

import numpy as np
import pytest

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from solvers.lost_sales import optimal_cost, policy_cost


@pytest.mark.parametrize(("name", "gap"), [("a2c", 0.05), ("sac", 0.5), ("ars", 0.05)])
@pytest.mark.slow
def test_a_model_free_baseline_learns_zipkins_case(name, gap):
    """Untrained, each costs over twice the optimum. SAC needs far more steps than it gets here."""
    case = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=19, lead_time=1)
    global_state = np.random.get_state()[1].copy()
    policy = POLICIES[name].fit(case.scenario(256, 60), Training(), effort=0.15)
    assert policy.weights
    assert policy_cost(case, policy) < (1 + gap) * optimal_cost(case)
    assert np.array_equal(np.random.get_state()[1], global_state)
