import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.comparison import compare, winner
from backstock.pipelines.evaluate.oracle import hindsight_plan
from backstock.pipelines.evaluate.scores import IDLE, ORACLE, Score, totals
from backstock.pipelines.policies.rules.capped_base_stock import CappedBaseStock
from backstock.pipelines.policies.rules.cover import Cover
from backstock.pipelines.policies.rules.newsvendor import Newsvendor
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from scenarios import random_scenario, random_state

RULES = {"cover": Cover(), "news": Newsvendor(), "cap": CappedBaseStock(), "tq": TunedQuantile()}
seeds = st.integers(0, 10_000)
salvages = st.sampled_from([0.0, 0.7, 1.0])


def linear_program(outlook, market, state, salvage):
    """For one series: how much of each lot is sold in each period, and how much is left over."""
    demand = market.demand[0, :, 0].numpy()
    price = market.price[0].numpy()
    cost = market.unit_cost[0].numpy()
    lead_time = market.lead_time[0].numpy()
    holding = outlook.terms.holding_cost.item()
    stockout = outlook.terms.stockout_cost.item()
    periods = len(demand)
    lots = [(0, cost[0], state.on_hand.item())]
    for age, (units, wait) in enumerate(
        zip((state.on_order * state.fill)[0], state.lead_time[0], strict=True), 1
    ):
        lots.append((int(wait) - age, cost[0], float(units)))
    opening = len(lots)
    lots += [(t + lead_time[t], cost[t], None) for t in range(periods) if outlook.may_order[0, t]]

    gain = np.zeros((len(lots), periods + 1))
    bounds = []
    for lot, (arrival, paid, _) in enumerate(lots):
        gain[lot, :-1] = price + stockout - paid - holding * (np.arange(periods) - arrival)
        gain[lot, -1] = (salvage - 1) * paid - holding * max(periods - arrival, 0)
        bounds += [(0, None if t >= arrival else 0) for t in range(periods)] + [(0, None)]
    per_period = np.tile(np.eye(periods + 1)[:-1], len(lots))
    per_lot = np.repeat(np.eye(len(lots)), periods + 1, axis=1)[:opening]
    stock = [units for *_, units in lots[:opening]]
    solved = linprog(-gain.ravel(), per_period, demand, per_lot, stock, bounds)
    return -solved.fun - stockout * demand.sum()


@given(seeds, salvages)
def test_the_oracle_solves_the_linear_program(seed, salvage):
    scenario = random_scenario(seed, series=1, periods=9, dtype=torch.float64)
    case = (
        scenario.outlook,
        scenario.draw(np.random.default_rng(seed)),
        random_state(seed, scenario),
    )
    plan = hindsight_plan(case[0].terms, case[0].may_order, *case[1:], salvage)
    assert plan.reward[0] == pytest.approx(linear_program(*case, salvage), abs=1e-6)
    assert plan.by_period.sum() == pytest.approx(plan.reward[0])
    assert (plan.left > -1e-9).all() and (plan.sales <= case[1].demand.sum(2).numpy() + 1e-9).all()


@given(seeds, salvages, st.sampled_from(["warm", "on_hand", "empty"]))
def test_no_policy_beats_the_oracle(seed, salvage, start):
    (shard,) = cut_shards(
        random_scenario(seed), 4, BacktestConfig(start=start, salvage=salvage), seed
    )
    scores = score_shard(shard, RULES)
    for score in scores.values():
        assert (score.reward <= scores[ORACLE].reward + 1e-3).all()
        assert score.sales + score.lost == pytest.approx(scores[IDLE].sales + scores[IDLE].lost)
    assert totals(scores)[ORACLE].share_of_oracle == 1


def test_the_three_starts_differ():
    sold = {}
    for start in ("warm", "on_hand", "empty"):
        (shard,) = cut_shards(random_scenario(0), 4, BacktestConfig(start=start), 0)
        sold[start] = score_shard(shard, {})[IDLE].sales.sum()
    assert sold["empty"] == 0 and len(set(sold.values())) == 3


def score(by_period):
    zero = np.zeros(len(by_period))
    return Score(by_period.sum(1), zero, zero, zero, by_period)


def test_the_interval_holds_its_level_when_luck_is_shared_in_time_and_by_series():
    random = np.random.default_rng(0)
    hits = 0
    for _ in range(400):
        luck = sum(random.normal(size=shape) for shape in ((50, 1), (1, 24), (50, 24)))
        found = compare(score(luck), score(0 * luck))
        hits += found.low <= 0 <= found.high
    assert 0.88 <= hits / 400 <= 0.99


@pytest.mark.parametrize(
    ("edge", "champion"), [(0.005, "tuned_quantile"), (0.5, "direct_backprop")]
)
def test_a_lead_must_be_clear_to_win(edge, champion):
    noise = np.random.default_rng(0).normal(size=(50, 24))
    rewards = {
        "cover": 0 * noise - 1,
        "direct_backprop": noise - noise.mean() + edge,
        "tuned_quantile": 0 * noise,
    }
    scores = {name: score(each) for name, each in rewards.items()}
    rules = set(scores) - {"direct_backprop"}
    assert winner(scores, list(scores), rules) == champion
    assert winner(scores, list(scores), rules, incumbent="direct_backprop") == "direct_backprop"
    assert winner(scores, list(scores), rules, incumbent="cover") == champion


@pytest.mark.parametrize(("edge", "champion"), [(0.005, "tuned_quantile"), (0.5, "ss")])
def test_the_soundest_rule_wins_unless_another_is_clearly_better(edge, champion):
    noise = np.random.default_rng(0).normal(size=(50, 24))
    scores = {"ss": score(noise - noise.mean() + edge), "tuned_quantile": score(0 * noise)}
    assert winner(scores, list(scores), list(scores)) == champion


def test_the_best_of_many_rules_needs_more_evidence_than_one_alone():
    noise = np.random.default_rng(0).normal(size=(50, 24))
    noise -= noise.mean()
    margin = compare(score(noise), score(0 * noise)).high / noise.size
    scores = {"ss": score(noise + 1.2 * margin), "tuned_quantile": score(0 * noise)}
    assert winner(scores, list(scores), list(scores)) == "ss"
    scores |= {name: score(0 * noise - 1) for name in ("cover", "myopic", "newsvendor", "phn")}
    assert winner(scores, list(scores), list(scores)) == "tuned_quantile"
