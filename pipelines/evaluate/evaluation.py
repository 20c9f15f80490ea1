"""Every policy on the same sample paths (common random numbers), from the same opening state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from ..core.config_schema import LimitsConfig
from ..core.tensors import Tree, as_array, map_tensors
from ..policies.base import BaseStock, Policy
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.decision import Constraint
from ..simulate.outlook import Outlook
from ..simulate.replay import Replay
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..supply.terms import Terms
from .oracle import hindsight_plan
from .period_results import PeriodResults, best_by_series
from .scores import IDLE, ORACLE, Score


@dataclass(frozen=True, kw_only=True)
class EvaluationSettings:
    """The conditions under which all policies are scored."""

    salvage: float
    """The share of its cost that the stock left at the end is worth."""
    limits: LimitsConfig
    """If any is given, a shard must be one draw of the whole catalog."""

    def constraints(self) -> tuple[Constraint, ...]:
        """Return the constraints on a decision, with shared limits that have no record yet."""
        return (*CONSTRAINTS, SharedLimits(self.limits))


@dataclass(frozen=True, kw_only=True)
class SampledFold:
    """A stretch of periods, its sample path, and the policies as they were trained for it.

    Each policy carries its stock and prices from one fold into the next.
    """

    outlook: Outlook
    path: SamplePath
    policies: dict[str, Policy]
    draws: int
    """How many times the outlook and the path hold each series."""

    @cached_property
    def replay(self) -> Replay:
        return Replay(self.outlook, self.path, self.draws)

    def lets_set_prices(self, name: str) -> bool:
        """Whether the policy of that name sets prices in this fold."""
        return self.outlook.pricing is not None and self.policies[name].sets_prices

    def with_fixed_prices(self) -> "SampledFold":
        """Return the fold in which no policy may depart from the retailer's prices."""
        pricing = self.outlook.pricing
        if pricing is None:
            return self
        fixed = replace(pricing, free=torch.zeros_like(pricing.free))
        return replace(self, outlook=replace(self.outlook, pricing=fixed))

    def with_stressed_elasticities(self) -> "SampledFold":
        """Return the fold in which every elasticity is one standard error worse."""
        customers = self.path.customers
        if customers is None:
            return self
        return replace(self, path=replace(self.path, customers=customers.stressed(1.0)))


class NeverOrder(BaseStock):
    """A base stock of zero. Its reward is the floor that a share of the oracle's counts from."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return torch.zeros_like(outlook.mean[:, :, :1])


@torch.no_grad()
def evaluate_policies(
    folds: list[SampledFold],
    terms: Terms,
    opening: State,
    settings: EvaluationSettings,
    score: Callable[[PeriodResults], Score],
) -> dict[str, Score]:
    """Return the scores of the folds' policies, of never ordering, and of the oracle.

    The oracle does not choose prices. For each series it takes the best of those that any policy
    charged, the retailer's included. Nor does it keep to the shared limits.
    """
    path = joined_path(folds)
    opening = opening.valued_at(path.unit_cost[:, 0])
    may_order = torch.cat([fold.outlook.may_order for fold in folds], 1)

    def oracle_on(path: SamplePath) -> PeriodResults:
        plan = hindsight_plan(terms, may_order, path, opening, settings.salvage)
        return PeriodResults(
            reward=plan.by_period,
            sales=plan.sales,
            lost=(as_array(path.demand.sum(2)) - plan.sales).clip(0),
            ending_stock=plan.ending_stock.clip(0),
            channel_sales=plan.channel_sales,
            path=path,
        )

    scores = {}
    plain_oracle = oracle_on(path)
    best_oracle = plain_oracle
    for name in (*folds[0].policies, IDLE):
        results = _simulate(name, folds, opening, settings)
        scores[name] = replace(score(results), limits=results.limits)
        if name != IDLE and any(fold.lets_set_prices(name) for fold in folds):
            fixed_folds = [fold.with_fixed_prices() for fold in folds]
            stressed_folds = [fold.with_stressed_elasticities() for fold in folds]
            scores[name] = replace(
                scores[name],
                at_retailers_prices=score(_simulate(name, fixed_folds, opening, settings)),
                elasticity_stressed=score(_simulate(name, stressed_folds, opening, settings)),
            )
            best_oracle = best_by_series(best_oracle, oracle_on(results.path))
    scores[ORACLE] = score(best_oracle)
    if best_oracle is not plain_oracle:
        scores[ORACLE] = replace(scores[ORACLE], at_retailers_prices=score(plain_oracle))
    return scores


def joined_path(folds: list[SampledFold]) -> SamplePath:
    """Return the folds' sample paths as one, without their response to prices."""
    return _join_periods(replace(fold.path, customers=None) for fold in folds)


def _simulate(
    name: str, folds: list[SampledFold], opening: State, settings: EvaluationSettings
) -> PeriodResults:
    """Roll out the policy of that name through the folds, one after another."""
    shared_limits = SharedLimits(settings.limits)
    state = opening
    outcomes = []
    for fold in folds:
        trajectory = fold.replay.trajectory(
            NeverOrder() if name == IDLE else fold.policies[name],
            state,
            (*CONSTRAINTS, shared_limits),
            carried=True,
        )
        state = trajectory.states[-1]
        outcomes.append(trajectory.outcome)
    outcome = _join_periods(outcomes)

    reward = as_array(outcome.profit)
    reward[:, -1] -= (1 - settings.salvage) * state.cost.numpy()
    sales = as_array(outcome.sales)
    path = replace(joined_path(folds), demand=outcome.channel_demand, price=outcome.price)
    limits = None
    if settings.limits.given:
        terms = folds[0].outlook.terms
        used = shared_limits.realised_use(outcome, opening.on_hand, path.unit_cost, terms)
        limits = np.stack([used, shared_limits.shadow_prices])[None]
    return PeriodResults(
        reward=reward,
        sales=sales,
        lost=(as_array(outcome.sales + outcome.lost) - sales).clip(0),
        ending_stock=as_array(outcome.ending_stock),
        channel_sales=as_array(outcome.channel_sales),
        path=path,
        limits=limits,
    )


def _join_periods(stretches: Iterable[Tree]) -> Tree:
    """Join dataclasses of tensors of series x periods along the periods."""
    return map_tensors(lambda *parts: torch.cat(parts, 1), *stretches)
