"""The (s, S, p) solver and its learner, in the market of Chen et al. and in the product."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.policies.pricing.ssp.curve import Prior, fit_curve
from backstock.pipelines.policies.pricing.ssp.policy import MinMaxPrice
from backstock.pipelines.policies.pricing.ssp.solver import solve
from backstock.pipelines.policies.pricing.ssp.ucb import UcbSsp
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.rollout import roll_out
from generators.fixed_cost_cases import CASES
from generators.priced_scenarios import untried_prices
from solvers.fixed_cost_learners import LearnerSettings, SspLearner, run_learners
from solvers.fixed_cost_market import PRICES, FixedCostCase, SspRule
from solvers.simulated_profit import profit_by_period


def solved(case):
    """The optimal rule for the case's true demand."""
    problems = case.problems(PRICES, case.mean(PRICES), case.true_noise(40))
    return SspRule(solve(problems, 600), PRICES)


def test_the_solver_reproduces_table_1_of_chen_et_al():
    best = solved(CASES["quadratic"])
    assert best.solver_reward == pytest.approx(1.1954, rel=0.002)
    assert best.reorder_point == pytest.approx(1.95, abs=0.2)
    assert best.order_up_to == pytest.approx(51.4, abs=1)


@given(st.floats(2, 6), st.floats(0.5, 10), st.floats(0.02, 0.2), st.floats(0.3, 3))
def test_the_solver_earns_what_it_promises_and_no_nearby_rule_more(noise, order, holding, backlog):
    case = FixedCostCase([20, -14, 0], noise, order, 0.2, holding, backlog)
    rule = solved(case)
    best = case.evaluate(rule, 200)
    assert best == pytest.approx(rule.solver_reward, abs=0.01)
    rule.reorder_point = rule.reorder_point - 2
    rule.order_up_to = rule.order_up_to + 3
    assert case.evaluate(rule, 200) < best + 0.003


@pytest.mark.parametrize(
    "method",
    [LearnerSettings(), LearnerSettings(every_epoch=True), LearnerSettings(link="exponential")],
    ids=str,
)
def test_each_algorithm_nears_the_optimum_and_the_second_solves_few_programs(method):
    case = CASES["linear"]
    learner = SspLearner(case, method, 300, 0)
    run_learners(case, [learner], [0])
    assert case.evaluate(learner.rule, 400) > 0.97 * 1.0263
    if method.every_epoch:
        assert learner.programs > 30
    else:
        assert learner.programs < 25


def test_optimism_has_less_regret_than_exploring_first():
    case = CASES["linear"]
    methods = [LearnerSettings(), LearnerSettings(explores=1 / 2), LearnerSettings(explores=2 / 3)]
    learners = [SspLearner(case, method, 2500, 0) for method in methods]
    assert run_learners(case, learners, [0, 0, 0]).sum(1).argmax() == 0


@pytest.mark.parametrize("link", ["linear", "exponential"])
def test_a_curve_is_recovered_from_sales_that_stock_cut_short(link):
    random = np.random.default_rng(0)
    features = np.stack([np.ones((1, 3000)), random.random((1, 3000))], 2)
    index = features @ [1.0, -0.6]
    demand = (index if link == "linear" else np.exp(index)) + random.uniform(-0.3, 0.3, index.shape)
    stock = np.quantile(demand, 0.7)
    prior = Prior(mean=np.zeros(2), spread=np.full(2, 3.0), noise=0.1)
    sales = demand.clip(max=stock)
    corrected = fit_curve(features, sales, demand > stock, link, prior)
    raw = fit_curve(features, sales, np.zeros(sales.shape, bool), link, prior)
    assert corrected.weights[0] == pytest.approx([1, -0.6], abs=0.03)
    assert raw.weights[0, 1] > -0.52
    assert corrected.noise(np.full(3, 1 / 3), 10)[0] == pytest.approx([-0.2, 0, 0.2], abs=0.03)


@pytest.mark.parametrize(("order_cost", "min_order", "lot"), [(16.0, 0.0, 40), (0.0, 60.0, 60)])
def test_ssp_orders_in_lots_and_in_time(order_cost, min_order, lot):
    scenario = LostSalesMarket("poisson", 5, 0.1, 9, 2).scenario(50, 100)
    one = torch.ones(50)
    terms = replace(scenario.outlook.terms, order_cost=order_cost * one, min_order=min_order * one)
    outlook = replace(scenario.outlook, terms=terms)
    path = scenario.draw(np.random.default_rng(0))
    outcome = roll_out(MinMaxPrice(), outlook, path, scenario.recorded_state()).outcome
    assert outcome.order[outcome.order > 0].mean().item() == pytest.approx(lot, rel=0.15)
    assert outcome.sales.sum() / path.demand.sum() > 0.97


@pytest.mark.parametrize("demand", ["exponential", "linear"])
def test_with_lost_sales_and_a_lead_time_it_learns_prices_that_have_never_moved(demand):
    scenario = untried_prices(30, 50, 100)
    unpriced = profit_by_period(MinMaxPrice(), scenario.at_retailers_prices)[30:].sum()
    informed = profit_by_period(MinMaxPrice(), scenario)[30:].sum()
    learnt = profit_by_period(UcbSsp(link=demand), scenario)[30:].sum()
    share_of_gain = 0.65 if demand == "exponential" else 0.25
    assert informed > learnt > unpriced + (informed - unpriced) * share_of_gain
