"""Every policy on the same sample paths (common random numbers), from the same opening state."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from ..core.config_schema import LimitsConfig
from ..core.tensors import Tree, as_array, map_tensors
from ..policies.rules.tuned_quantile import TunedQuantile
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.decision import Constraint, Decision, Observation
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..supply.terms import Terms
from .oracle import hindsight_plan
from .period_results import PeriodResults, best_by_series
from .sampled_folds import Rollout, SampledFold, plan_rollouts
from .scores import ORACLE, RETAILER, Score

WARM_UP_RULE = TunedQuantile()


@dataclass(frozen=True, kw_only=True)
class EvaluationSettings:
    """The conditions under which all policies are scored."""

    salvage: float
    """The share of its cost that the stock left at the end is worth."""
    limits: LimitsConfig
    """If any is given, a shard must be one draw of the whole catalog, or have its allotments."""

    def constraints(self) -> tuple[Constraint, ...]:
        """Return the constraints on a decision, with shared limits that have no record yet."""
        return (*CONSTRAINTS, SharedLimits(self.limits))


@dataclass(frozen=True, kw_only=True)
class SampledShard:
    """Some series with all their chance drawn: all that it takes to score policies on them."""

    folds: list[SampledFold]
    terms: Terms
    """Those that the deliveries were drawn from."""
    opening: State
    """Before the warm-up, or else before the first fold."""
    settings: EvaluationSettings
    warm_up: SampledFold | None = None
    """Periods that `WARM_UP_RULE` runs first. All policies start from the stock that it leaves."""
    by_fold: bool = False
    """Whether the scores are series x folds."""
    retailer: PeriodResults | None = None
    """The retailer's own results on the same paths, if they are to be scored too."""

    def score(self, results: PeriodResults) -> Score:
        """Return the mean over the draws of the results in all the folds."""
        lengths = np.array([fold.outlook.periods for fold in self.folds])
        return results.score(self.folds[0].draws, lengths if self.by_fold else None)


@dataclass(frozen=True)
class RolloutAllotment:
    """What the catalog's shared limits allowed one shard in one rollout."""

    orders: Tensor
    """Series x the periods of all the folds."""
    shadow_prices: np.ndarray
    """Limits x those periods."""


@dataclass(frozen=True)
class _AllottedOrders(Constraint):
    """Stands in for the shared limits, where what they allow has been settled already."""

    orders: Tensor

    def project(self, decision: Decision, observation: Observation) -> Decision:
        return decision.with_order(self.orders[:, observation.period].to(decision.order))


@torch.no_grad()
def evaluate_policies(
    shard: SampledShard, allotments: Mapping[Rollout, RolloutAllotment] | None = None
) -> dict[str, Score]:
    """Return the scores of the folds' policies, of never ordering, and of the oracle.

    The oracle does not choose prices. For each series it takes the best of those that any policy
    charged, the retailer's included. Nor does it keep to the shared limits. A shard that shares
    those with others needs its `allotments`, and must have been warmed up.
    """
    path = joined_path(shard.folds)
    opening = _after_warm_up(shard).valued_at(path.unit_cost[:, 0])
    may_order = torch.cat([fold.outlook.may_order for fold in shard.folds], 1)

    def oracle_on(path: SamplePath) -> PeriodResults:
        plan = hindsight_plan(shard.terms, may_order, path, opening, shard.settings.salvage)
        return PeriodResults(
            reward=plan.by_period,
            sales=plan.sales,
            lost=plan.lost,
            ending_stock=plan.ending_stock.clip(0),
            channel_sales=plan.channel_sales,
            path=path,
        )

    plain_oracle = oracle_on(path)
    best_oracle = plain_oracle
    stand_ins, rollouts = plan_rollouts(shard.folds)
    scored = {}
    for rollout in rollouts:
        allotment = None if allotments is None else allotments[rollout]
        results = _simulate(rollout, shard, path, opening, allotment)
        scored[rollout] = shard.score(results)
        if rollout.prices == "free":
            scored[rollout] = replace(scored[rollout], limits=results.limits)
            if Rollout(rollout.name, "fixed") in rollouts:
                best_oracle = best_by_series(best_oracle, oracle_on(results.path))
    scores = {
        name: replace(
            scored[Rollout(stand_in)],
            at_retailers_prices=scored.get(Rollout(stand_in, "fixed")),
            elasticity_stressed=scored.get(Rollout(stand_in, "stressed")),
        )
        for name, stand_in in stand_ins.items()
    }
    scores[ORACLE] = shard.score(best_oracle)
    if best_oracle is not plain_oracle:
        scores[ORACLE] = replace(scores[ORACLE], at_retailers_prices=shard.score(plain_oracle))
    if shard.retailer is not None:
        scores[RETAILER] = shard.score(shard.retailer)
    return scores


def joined_path(folds: list[SampledFold]) -> SamplePath:
    """Return the folds' sample paths as one, without their response to prices."""
    return _join_periods(replace(fold.path, customers=None) for fold in folds)


def _after_warm_up(shard: SampledShard) -> State:
    fold = shard.warm_up
    if fold is None:
        return shard.opening
    trajectory = fold.replay.trajectory(WARM_UP_RULE, shard.opening, shard.settings.constraints())
    return trajectory.states[-1]


def _simulate(
    rollout: Rollout,
    shard: SampledShard,
    path: SamplePath,
    opening: State,
    allotment: RolloutAllotment | None,
) -> PeriodResults:
    """Make the rollout through the folds, one after another. `path` is their `joined_path`."""
    settings = shard.settings
    shared_limits = SharedLimits(settings.limits)
    limiter: Constraint = shared_limits
    state = opening
    outcomes = []
    first = 0
    for fold in map(rollout.conditions, shard.folds):
        if allotment is not None:
            limiter = _AllottedOrders(allotment.orders[:, first:])
        constraints = (*CONSTRAINTS, limiter)
        trajectory = fold.replay.trajectory(rollout.policy(fold), state, constraints, carried=True)
        state = trajectory.states[-1]
        outcomes.append(trajectory.outcome)
        first += fold.outlook.periods
    outcome = _join_periods(outcomes)

    reward = as_array(outcome.profit)
    reward[:, -1] -= (1 - settings.salvage) * state.cost.numpy()
    sales = as_array(outcome.sales)
    limits = None
    if settings.limits.given:
        terms = shard.folds[0].outlook.terms
        used = shared_limits.realised_use(outcome, opening.on_hand, path.unit_cost, terms)
        limits = np.stack([used, (allotment or shared_limits).shadow_prices])[None]
    return PeriodResults(
        reward=reward,
        sales=sales,
        lost=(as_array(outcome.sales + outcome.lost) - sales).clip(0),
        ending_stock=as_array(outcome.ending_stock),
        channel_sales=as_array(outcome.channel_sales),
        path=replace(path, demand=outcome.channel_demand, price=outcome.price),
        limits=limits,
    )


def _join_periods(stretches: Iterable[Tree]) -> Tree:
    """Join dataclasses of tensors of series x periods along the periods."""
    first, *rest = stretches
    return map_tensors(lambda *parts: torch.cat(parts, 1), first, *rest) if rest else first
