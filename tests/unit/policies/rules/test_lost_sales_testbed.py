"""The ordering rules on Zipkin's lost-sales market, whose optimum is known."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.policies.rules.newsvendor import (
    Myopic,
    Newsvendor,
    PlanningHorizonNormalised,
)
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.rollout import roll_out
from policy_checks import play
from scenarios import with_terms
from solvers.lost_sales import optimal_cost, policy_cost

ZIPKIN = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=2)


def test_the_exact_solver_reproduces_zipkin_poisson_p9_lead_time_2():
    assert optimal_cost(ZIPKIN) == pytest.approx(6.09, abs=0.005)


def test_the_simulator_agrees_with_the_exact_evaluation():
    scenario = ZIPKIN.scenario(2000, 120)
    policy = Myopic()
    path = scenario.draw(np.random.default_rng(0))
    reward = roll_out(policy, scenario.outlook, path, scenario.empty_state()).outcome.reward
    assert -reward[:, 20:].mean().item() == pytest.approx(policy_cost(ZIPKIN, policy), rel=0.01)


def test_the_papers_baselines_order_up_to_the_critical_quantile():
    scenario = ZIPKIN.scenario(1, 1)
    myopic_level = Myopic().prepare(scenario.outlook).item()
    assert myopic_level == pytest.approx(stats.gamma.ppf(0.9, 15), rel=0.01)
    unreliable = with_terms(scenario, lead_time_pmf=torch.tensor([[0.3, 0.4, 0.3]])).outlook
    level = Newsvendor().prepare(unreliable).item()
    assert level == pytest.approx(stats.gamma.ppf(0.9, 100 / 25, scale=2.5), rel=0.01)
    assert PlanningHorizonNormalised(3.0).prepare(unreliable).item() == pytest.approx(1.5 * level)


@pytest.mark.parametrize(
    ("name", "gap"), [("cover", 0.04), ("capped_base_stock", 0.01), ("tuned_quantile", 0.01)]
)
@pytest.mark.slow
def test_tuned_rules_come_close_to_zipkins_optimum(name, gap, full_tuning):
    policy = POLICIES[name].fit(ZIPKIN.scenario(1024, 64), Training())
    assert 1 - 1e-5 <= policy_cost(ZIPKIN, policy) / optimal_cost(ZIPKIN) < 1 + gap


@pytest.mark.parametrize("term", ["pack_size", "min_order"])
def test_a_lot_far_above_a_weeks_demand_is_still_ordered_in_time(term):
    scenario = replace(ZIPKIN, holding_cost=0.02).scenario(50, 200)
    scenario = with_terms(scenario, **{term: torch.full((50,), 100.0)})
    outcome = play(POLICIES["tuned_quantile"](), scenario)
    demand = scenario.draw(np.random.default_rng(0)).demand
    assert outcome.sales.sum() / demand.sum() > 0.98
    assert outcome.ending_stock.mean() < 65


@pytest.mark.slow
def test_min_max_orders_about_the_economic_quantity(full_tuning):
    scenario = replace(ZIPKIN, holding_cost=0.1, lead_time=1).scenario(100, 100)
    scenario = with_terms(scenario, order_cost=torch.full((100,), 16.0))
    orders = play(POLICIES["ss"].fit(scenario, Training()), scenario, seed=1).order
    assert orders[orders > 0].mean().item() == pytest.approx(40, rel=0.2)
