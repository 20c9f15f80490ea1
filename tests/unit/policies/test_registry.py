from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats

from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.direct_backprop.policy import DirectBackprop
from backstock.pipelines.policies.learned.direct_backprop.trainer import Schedule
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.policies.rules.newsvendor import (
    Myopic,
    Newsvendor,
    PlanningHorizonNormalised,
)
from backstock.pipelines.policies.rules.quantiles import gamma_quantile
from backstock.pipelines.policies.tuning import can_learn
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.workspace import store
from lost_sales import optimal_cost, policy_cost
from scenarios import priced_scenario, random_scenario, with_channels

PLAIN = random_scenario(3, series=30, periods=40)
PRICED = priced_scenario(3, series=30, periods=16)
SCENARIOS = {"plain": PLAIN, "priced": with_channels(PRICED), "shared": with_channels(PLAIN)}
FITS = [
    *((name, "priced" if kind.needs_pricing else "plain") for name, kind in POLICIES.items()),
    *(("direct_backprop", "priced"), ("ml_ppo", "priced"), ("a2c", "shared")),
    ("fixed_split", "shared"),
]
ZIPKIN = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=2)


def decisions(policy, scenario):
    market = scenario.draw(np.random.default_rng(0))
    outcome = roll_out(policy, scenario.outlook, market, scenario.recorded_state()).outcome
    return torch.stack([outcome.order, outcome.price, outcome.sales])


@pytest.fixture(scope="module", params=FITS, ids=str)
def fitted(request, rules):
    """The policy, its scenario and its training. A rule that others build on is tuned once."""
    name, kind = request.param
    training = Training(seed=1, done=tuple(rules[kind]))
    rules[kind].append(POLICIES[name].fit(SCENARIOS[kind], training))
    return rules[kind][-1], SCENARIOS[kind], training


@pytest.fixture(scope="module")
def rules():
    return {kind: [] for kind in SCENARIOS}


def test_a_seed_repeats_the_fit(fitted):
    policy, scenario, training = fitted
    assert can_learn(scenario)
    assert store.digest(type(policy).fit(scenario, training)) == store.digest(policy)


def test_a_saved_policy_decides_as_before(fitted, tmp_path):
    policy, scenario, _ = fitted
    loaded = store.load(type(policy), store.save(policy, tmp_path))
    before = decisions(*fitted[:2])
    assert before[0].any() and torch.equal(decisions(loaded, scenario), before)


def test_what_is_prepared_owes_nothing_to_later_periods_or_other_series(fitted):
    some = torch.tensor([4, 2])
    policy = fitted[0]
    outlook = fitted[1].outlook
    part = Window.of(some, range(7, 12)).select(outlook)
    whole = policy.prepare(outlook)[some, 7:12]
    assert torch.allclose(policy.prepare(part), whole, atol=1e-4, rtol=1e-4)


def test_gamma_quantiles_are_close_to_scipys():
    mean, variance, level = torch.tensor([[3, 40, 500], [4, 300, 9000], [0.6, 0.95, 0.99]])
    exact = stats.gamma.ppf(level, mean**2 / variance, scale=variance / mean)
    assert gamma_quantile(mean, variance, level).numpy() == pytest.approx(exact, rel=0.01)


def test_the_papers_baselines_order_up_to_the_critical_quantile():
    outlook = ZIPKIN.scenario(1, 1).outlook
    assert Myopic().prepare(outlook).item() == pytest.approx(stats.gamma.ppf(0.9, 15), rel=0.01)
    late = replace(
        outlook, terms=replace(outlook.terms, lead_time_pmf=torch.tensor([[0.3, 0.4, 0.3]]))
    )
    level = Newsvendor().prepare(late).item()
    assert level == pytest.approx(stats.gamma.ppf(0.9, 100 / 25, scale=2.5), rel=0.01)
    assert PlanningHorizonNormalised(3.0).prepare(late).item() == pytest.approx(1.5 * level)


def test_the_exact_solver_reproduces_zipkin_poisson_p9_lead_time_2():
    assert optimal_cost(ZIPKIN) == pytest.approx(6.09, abs=0.005)


@pytest.mark.parametrize(
    ("name", "gap"), [("cover", 0.04), ("capped_base_stock", 0.01), ("tuned_quantile", 0.01)]
)
def test_tuned_rules_come_close_to_zipkins_optimum(name, gap, full_tuning):
    policy = POLICIES[name].fit(ZIPKIN.scenario(1024, 64), Training())
    assert 1 - 1e-5 <= policy_cost(ZIPKIN, policy) / optimal_cost(ZIPKIN) < 1 + gap


def test_direct_backprop_reaches_zipkins_optimum():
    policy = DirectBackprop.fit(ZIPKIN.scenario(2048, 48), Training(), Schedule(steps=200))
    assert policy_cost(ZIPKIN, policy) < min(
        1.0025 * optimal_cost(ZIPKIN), policy_cost(ZIPKIN, policy.rule)
    )


def test_the_simulator_agrees_with_the_exact_evaluation():
    scenario = ZIPKIN.scenario(2000, 120)
    policy = Myopic()
    market = scenario.draw(np.random.default_rng(0))
    reward = roll_out(policy, scenario.outlook, market, scenario.empty_state()).outcome.reward
    assert -reward[:, 20:].mean().item() == pytest.approx(policy_cost(ZIPKIN, policy), rel=0.01)


@pytest.mark.parametrize("rule", ["pack_size", "min_order"])
def test_a_lot_far_above_a_weeks_demand_is_still_ordered_in_time(rule):
    scenario = LostSalesMarket("poisson", 5, 0.02, 9, 2).scenario(50, 200)
    terms = replace(scenario.outlook.terms, **{rule: torch.full((50,), 100.0)})
    scenario = replace(scenario, outlook=replace(scenario.outlook, terms=terms))
    market = scenario.draw(np.random.default_rng(0))
    policy = POLICIES["tuned_quantile"]()
    outcome = roll_out(policy, scenario.outlook, market, scenario.recorded_state()).outcome
    assert outcome.sales.sum() / market.demand.sum() > 0.98
    assert outcome.ending_stock.mean() < 65


def test_min_max_orders_about_the_economic_quantity(full_tuning):
    scenario = LostSalesMarket("poisson", 5, 0.1, 9, 1).scenario(100, 100)
    terms = replace(scenario.outlook.terms, order_cost=torch.full((100,), 16.0))
    scenario = replace(scenario, outlook=replace(scenario.outlook, terms=terms))
    policy = POLICIES["ss"].fit(scenario, Training())
    market = scenario.draw(np.random.default_rng(1))
    placed = roll_out(policy, scenario.outlook, market, scenario.recorded_state()).outcome.order
    assert placed[placed > 0].mean().item() == pytest.approx(40, rel=0.2)
