"""One shard of the catalog through all the folds, in which each policy carries its own stock."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.sharding import take
from ...core.tensors import Window
from ...policies.base import Policy
from ...simulate.scenario import Scenario
from ...simulate.state import State
from ...supply.terms import Terms
from ..evaluation import EvaluationSettings, SampledFold, evaluate_policies, joined_path
from ..period_results import PeriodResults
from ..scores import Score
from ..shards import ShardPlan
from .retailer import RetailerRecord, retailer_results

CHAMPION = "champion"
"""The name of the policy that is, in each fold, the winner of that fold's own retrain."""
RETAILER = "retailer"
"""The name of the score of what the retailer really did."""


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

    @property
    def rows(self) -> np.ndarray:
        return self.plan.rows


def score_walk_forward_shard(shard: WalkForwardShard) -> dict[str, Score]:
    """Return scores of series x folds. The retailer's is valid only where its stock is known."""
    has_random_demand = any(fold.scenario.process.is_random for fold in shard.folds)
    draws = shard.plan.draws(is_random=has_random_demand or shard.true_terms.is_unreliable)
    rows = np.tile(np.arange(len(shard.rows)), draws)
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
    lengths = np.array([fold.scenario.periods for fold in shard.folds])

    def sum_by_fold(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, lengths.cumsum() - lengths, axis=1)

    def score(results: PeriodResults) -> Score:
        average_stock = sum_by_fold(results.ending_stock / lengths.repeat(lengths))
        return results.score(total=sum_by_fold, average_stock=average_stock, draws=draws)

    record = take(shard.record, rows)
    retailer = retailer_results(record, joined_path(folds), true_terms, shard.settings.salvage)
    scores = evaluate_policies(folds, true_terms, opening, shard.settings, score)
    return scores | {RETAILER: score(retailer)}
