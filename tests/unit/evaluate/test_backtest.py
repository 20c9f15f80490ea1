"""The backtest of one shard."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from torch.nn.functional import pad

from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import cut_shards, sample_shard, score_shard
from backstock.pipelines.evaluate.sampled_folds import plan_rollouts
from backstock.pipelines.evaluate.scores import IDLE, ORACLE, totals
from backstock.pipelines.policies.learned.direct_backprop.policy import DirectBackprop
from backstock.pipelines.policies.rules.capped_base_stock import CappedBaseStock
from backstock.pipelines.policies.rules.cover import Cover
from backstock.pipelines.policies.rules.newsvendor import Newsvendor
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from scenarios import random_scenario

RULES = {
    "cover": Cover(),
    "newsvendor": Newsvendor(),
    "capped_base_stock": CappedBaseStock(),
    "tuned_quantile": TunedQuantile(),
}
STARTS = ["warm", "on_hand", "empty"]
WARM_UP = 4


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.7, 1.0]), st.sampled_from(STARTS))
def test_no_policy_beats_the_oracle(seed, salvage, start):
    config = BacktestConfig(start=start, salvage=salvage)
    (shard,) = cut_shards(random_scenario(seed), WARM_UP, config, seed)
    scores = score_shard(shard, RULES)
    for score in scores.values():
        assert (score.reward <= scores[ORACLE].reward + 1e-3).all()
        assert score.sales + score.lost == pytest.approx(scores[IDLE].sales + scores[IDLE].lost)
    assert totals(scores)[ORACLE].share_of_oracle == 1


def test_a_slow_product_widens_only_its_own_shard():
    usual = random_scenario(0, 40, 20)
    outlook = usual.outlook
    pmf = pad(outlook.terms.lead_time_pmf, (0, 40))
    pmf[-1] = pmf[-1].flip(0)
    wide = replace(
        outlook,
        terms=replace(outlook.terms, lead_time_pmf=pmf),
        mean=pad(outlook.mean, (0, 40), value=9.0),
        variance=pad(outlook.variance, (0, 40), value=9.0),
    )
    others, slow = cut_shards(replace(usual, outlook=wide), WARM_UP, BacktestConfig(), 0)
    assert slow.rows.tolist() == [39] and slow.scenario.outlook.mean.shape[2] > 40
    assert others.scenario.outlook.mean.shape[2] <= outlook.mean.shape[2]
    unnarrowed = replace(others, scenario=replace(usual, outlook=wide).part(others.rows))
    expected = score_shard(unnarrowed, RULES)
    for name, score in score_shard(others, RULES).items():
        assert score.by_period == pytest.approx(expected[name].by_period, abs=1e-3)


def test_policies_that_act_alike_are_rolled_out_once():
    rule = TunedQuantile(shift=1.0)
    policies = {"rule": rule, "other": TunedQuantile(), "bare": DirectBackprop(rule, weights={})}
    (shard,) = cut_shards(random_scenario(0), WARM_UP, BacktestConfig(), 0)
    plan = plan_rollouts(sample_shard(shard, policies).folds)
    assert [rollout.name for rollout in plan.rollouts] == ["rule", "other", IDLE]
    alone = score_shard(shard, {"bare": policies["bare"]})["bare"]
    assert score_shard(shard, policies)["bare"].by_period.tolist() == alone.by_period.tolist()


def test_the_three_starts_differ():
    sales = {}
    for start in STARTS:
        (shard,) = cut_shards(random_scenario(0), WARM_UP, BacktestConfig(start=start), seed=0)
        sales[start] = score_shard(shard, {})[IDLE].sales.sum()
    assert sales["empty"] == 0
    assert len(set(sales.values())) == 3
