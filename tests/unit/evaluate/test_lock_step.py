"""Shards that share limits period by period get the scores of one draw of the whole catalog."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
import torch

from backstock.pipelines.core.config_schema import BacktestConfig, LimitsConfig
from backstock.pipelines.core.tensors import Window
from backstock.pipelines.evaluate.backtest import cut_shards, sample_shard
from backstock.pipelines.evaluate.evaluation import evaluate_policies
from backstock.pipelines.evaluate.lock_step import LockStep
from backstock.pipelines.evaluate.scores import add_to_totals, join_shards
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from scenarios import priced_scenario, random_scenario, with_channels


def cut_fold(fold, rows, periods=None):
    window = Window.of(rows, periods or range(fold.outlook.periods))
    return replace(fold, outlook=window.select(fold.outlook), path=window.select(fold.path))


def sized(scenario):
    terms = replace(scenario.outlook.terms, volume=torch.linspace(0.5, 3, scenario.series))
    return replace(scenario, outlook=replace(scenario.outlook, terms=terms))


@pytest.mark.parametrize(
    ("scenario", "policy", "limits"),
    [
        (sized(random_scenario(1, 24, 8)), TunedQuantile(), {"arrivals": 70.0, "volume": 500.0}),
        (with_channels(priced_scenario(2, 24, 8)), PricedQuantile(), {"budget": 90.0}),
    ],
    ids=["plain", "priced"],
)
def test_shards_in_lock_step_score_as_the_whole_does(tmp_path, scenario, policy, limits):
    limits = LimitsConfig(**limits)
    whole = sample_shard(cut_shards(scenario, 3, BacktestConfig(), 0, limits)[0], {"ours": policy})
    everyone = np.arange(scenario.series)
    folds = [cut_fold(whole.folds[0], everyone, periods) for periods in (range(2), range(2, 5))]
    whole = replace(whole, folds=folds, by_fold=True)
    groups = scenario.groups()
    shards = [np.sort(np.concatenate(groups[first::2])) for first in range(2)]

    lock_step = LockStep(limits, tmp_path)
    for rows in shards:
        part = replace(
            whole,
            folds=[cut_fold(fold, rows) for fold in whole.folds],
            warm_up=cut_fold(whole.warm_up, rows),
            terms=Window.of(rows).select(whole.terms),
            opening=Window.of(rows).select(whole.opening),
        )
        lock_step.add(rows, part)
    lock_step.settle()
    scores = [evaluate_policies(*settled) for settled in lock_step.settled()]

    expected = evaluate_policies(whole)
    for name, score in join_shards(scores, shards).items():
        assert score.by_period == pytest.approx(expected[name].by_period, abs=1e-3)
    total = reduce(add_to_totals, scores, {})["ours"]
    assert total.limits == pytest.approx(expected["ours"].limits, rel=1e-4)
    assert total.limits[:, 1].any()
    for field in ("at_retailers_prices", "elasticity_stressed") if policy.sets_prices else ():
        theirs = getattr(expected["ours"].total, field)
        assert getattr(total, field).by_period == pytest.approx(theirs.by_period, abs=1e-3)
