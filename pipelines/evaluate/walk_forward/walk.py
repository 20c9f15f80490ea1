"""One shard of the catalog through all the folds, in which each policy carries its own stock."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.sharding import take
from ...core.tensors import Window
from ...policies.base import Policy
from ...simulate.scenario import Scenario
from ...simulate.state import State
from ...supply.terms import Terms
from ..evaluation import EvaluationSettings, SampledShard, joined_path
from ..sampled_folds import SampledFold
from ..shards import ShardPlan
from .retailer import RetailerRecord, retailer_results

CHAMPION = "champion"
"""The name of the policy that is, in each fold, the winner of that fold's own retrain."""


@dataclass(frozen=True)
class Fold:
    """The periods from one retrain until the next, and the policies that it trained."""

    scenario: Scenario
    policies: dict[str, Policy]


@dataclass(frozen=True, kw_only=True)
class WalkForwardShard:
    """One worker's part of a walk-forward. All of it is cut to the plan's series."""

    plan: ShardPlan
    folds: list[Fold]
    true_terms: Terms
    """Lead times and short deliveries are drawn from these. Policies see only their fold's."""
    opening: State
    record: RetailerRecord
    settings: EvaluationSettings


def sample_walk(shard: WalkForwardShard) -> SampledShard:
    """Make the shard's draws. The retailer's results are valid only where its stock is known."""
    has_random_demand = any(fold.scenario.process.is_random for fold in shard.folds)
    draws = shard.plan.draws(is_random=has_random_demand or shard.true_terms.is_unreliable)
    rows = np.tile(np.arange(len(shard.plan.rows)), draws)
    true_terms = Window.of(rows).select(shard.true_terms)
    opening = Window.of(rows).select(shard.opening)

    generator = np.random.default_rng(shard.plan.seed)
    folds = []
    for fold in shard.folds:
        scenario = fold.scenario.part(rows)
        path = scenario.process.sample(replace(scenario.outlook, terms=true_terms), generator)
        folds.append(
            SampledFold(outlook=scenario.outlook, path=path, policies=fold.policies, draws=draws)
        )
    record = take(shard.record, rows)
    return SampledShard(
        folds=folds,
        terms=true_terms,
        opening=opening,
        settings=shard.settings,
        by_fold=True,
        retailer=retailer_results(record, joined_path(folds), true_terms, shard.settings.salvage),
    )
