"""The backtest of one shard."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.scores import IDLE, ORACLE, totals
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


def test_the_three_starts_differ():
    sales = {}
    for start in STARTS:
        (shard,) = cut_shards(random_scenario(0), WARM_UP, BacktestConfig(start=start), seed=0)
        sales[start] = score_shard(shard, {})[IDLE].sales.sum()
    assert sales["empty"] == 0
    assert len(set(sales.values())) == 3
