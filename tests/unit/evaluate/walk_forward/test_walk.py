"""One shard through the folds of a walk-forward."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.config_schema import NO_LIMITS
from backstock.pipelines.evaluate.evaluation import EvaluationSettings, evaluate_policies
from backstock.pipelines.evaluate.shards import ShardPlan
from backstock.pipelines.evaluate.walk_forward.retailer import RetailerRecord
from backstock.pipelines.evaluate.walk_forward.walk import (
    Fold,
    WalkForwardShard,
    sample_walk,
)
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from scenarios import random_scenario, random_state, without_lost_sales


def deterministic_scenario(seed):
    """Return a scenario with no hidden demand, whose orders all come in full and on time."""
    scenario = random_scenario(seed)
    terms = scenario.outlook.terms
    always_longest = torch.zeros_like(terms.lead_time_pmf)
    always_longest[:, -1] = 1
    in_full = torch.ones_like(terms.fill_outcomes)
    terms = replace(terms, lead_time_pmf=always_longest, fill_outcomes=in_full)
    return without_lost_sales(replace(scenario, outlook=replace(scenario.outlook, terms=terms)))


def empty_record(scenario):
    zeros = np.zeros((scenario.series, scenario.periods))
    return RetailerRecord(
        known=np.zeros(scenario.series, bool),
        opening_stock=zeros[:, 0],
        ending_stock=zeros,
        channel_sales=zeros[..., None],
        censored=zeros[..., None].astype(bool),
        received=zeros,
        unit_cost=zeros,
    )


@pytest.mark.slow
@given(st.integers(0, 10_000), st.sets(st.integers(1, 13), max_size=4), st.sampled_from([0.5, 1.0]))
def test_cutting_into_folds_changes_nothing_for_an_unchanged_policy(seed, cuts, salvage):
    scenario = deterministic_scenario(seed)
    rows = np.arange(scenario.series)

    def scores(cuts):
        parts = [scenario.part(rows, first, stop) for first, stop in pairwise([0, *cuts, None])]
        shard = WalkForwardShard(
            plan=ShardPlan(rows=rows, seed=(0, 0), is_single_draw=False),
            folds=[Fold(part, {"rule": TunedQuantile()}) for part in parts],
            true_terms=scenario.outlook.terms,
            opening=random_state(seed, scenario),
            record=empty_record(scenario),
            settings=EvaluationSettings(salvage=salvage, limits=NO_LIMITS),
        )
        return evaluate_policies(sample_walk(shard))

    whole = scores([])
    cut = scores(sorted(cuts))
    assert cut["rule"].by_period == pytest.approx(whole["rule"].by_period, abs=1e-3)
    assert cut["rule"].lost.sum(1) == pytest.approx(whole["rule"].lost[:, 0])
    assert (cut["rule"].reward.sum(1) <= cut["oracle"].reward.sum(1) + 1e-2).all()
