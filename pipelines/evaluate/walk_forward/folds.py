"""Build a walk-forward's folds from each date's models, and cut them into shards."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.config import Config
from ...core.config_schema import NO_LIMITS
from ...core.sharding import Sharded, take, together
from ...core.tensors import Window, as_float_tensor
from ...data.history import History
from ...data.rates import rated_catalog
from ...demand.censoring.correction import point_in_time_demand
from ...demand.censoring.demand import SmoothedDemand
from ...demand.elasticity.training import fit_response
from ...model.builder import OutlookBuilder, ScenarioBuilder
from ...model.bundle import load_bundled_policy, load_policies
from ...policies.registry import Registry
from ...supply.lead_times import fit_supply_model
from ...supply.model import SupplyModel
from ...supply.terms import Terms
from ..evaluation import EvaluationSettings
from ..shards import plan_shards
from .plan import BackfillPlan
from .retailer import opening_state, read_record
from .walk import CHAMPION, Fold, WalkForwardShard

_MIN_PROBABILITY = 1e-7
"""Policies give this to each lead time not yet seen, so that so late an order still counts."""


@dataclass(frozen=True)
class RetrainFolders:
    """The folders in which one date's retrain stored its champion and all its policies."""

    champion: Path
    policies: Path


def cut_walk_forward_shards(
    history: History,
    demand: SmoothedDemand,
    plan: BackfillPlan,
    dates: list[RetrainFolders],
    config: Config,
) -> list[WalkForwardShard]:
    """Return the shards of a walk-forward, given the retrain that begins each fold.

    Policies go by what was known at their date. The deliveries and the price response that they
    meet are learnt with hindsight.
    """
    history = replace(history, catalog=rated_catalog(history.sales, plan.span.start))
    supply_models = [fit_supply_model(history, edge).whole() for edge in plan.edges]
    # Stock is carried from fold to fold, so all of them need the same range of lead times.
    width = max(model.lead_time_pmf.shape[1] for model in supply_models)
    true_supply = _padded(supply_models[-1], width, floor=0.0)
    known_supply = [_padded(model, width, floor=_MIN_PROBABILITY) for model in supply_models[:-1]]
    folds = _build_folds(history, demand, plan, dates, known_supply, config)

    first_fold = folds[0].scenario
    record = read_record(history.sales, demand, plan.series, plan.span)
    opening = opening_state(history.inventory, first_fold, record, plan.span.start)
    true_terms = _with_supply(first_fold.outlook.terms, true_supply, plan.series)

    series = len(plan.series)
    limits = config.limits if series == history.series else NO_LIMITS
    settings = EvaluationSettings(salvage=config.backtest.salvage, limits=limits)
    constraints = settings.constraints()
    couplings = [codes for fold in folds for codes in fold.scenario.couplings(constraints)]
    groups = together(series, couplings)
    return [
        WalkForwardShard(
            plan=shard,
            folds=[Fold(fold.scenario.part(shard.rows), fold.policies) for fold in folds],
            true_terms=Window.of(shard.rows).select(true_terms),
            opening=Window.of(shard.rows).select(opening),
            record=take(record, shard.rows),
            settings=settings,
        )
        for shard in plan_shards(groups, np.arange(series), limits, config.seed, is_random=True)
    ]


def _build_folds(
    history: History,
    demand: SmoothedDemand,
    plan: BackfillPlan,
    dates: list[RetrainFolders],
    known_supply: list[SupplyModel],
    config: Config,
) -> list[Fold]:
    """Return a fold for each date, with all of the plan's series."""
    registry = Registry.of(config)
    last_champion, _ = load_bundled_policy(dates[-1].champion, registry)
    true_response = last_champion.model.response
    if true_response is not None:
        true_response = fit_response(
            history.sales,
            Sharded.of(demand, history.series),
            config.seed,
            config.forecast.holidays,
            earlier=true_response,
        )
    folds = []
    for periods, folders, supply in zip(plan.folds, dates, known_supply, strict=True):
        champion, policy = load_bundled_policy(folders.champion, registry)
        sales = history.sales.until(periods.stop)
        outlooks = OutlookBuilder(
            history=sales,
            demand=point_in_time_demand(sales, champion.correction),
            model=champion.model,
            supply=supply,
            pricing=config.pricing,
        )
        builder = ScenarioBuilder(outlooks, Sharded.of(demand, history.series), true_response)
        forecasts = outlooks.forecast(periods, plan.series)
        scenario = builder.scenario(forecasts, np.arange(history.series))
        policies = {CHAMPION: policy} | load_policies(folders.policies, registry)
        folds.append(Fold(scenario, policies))
    return folds


def _padded(supply: SupplyModel, width: int, *, floor: float) -> SupplyModel:
    """Return the model with a pmf over `width` lead times, each at least as likely as `floor`."""
    pmf = np.pad(supply.lead_time_pmf, ((0, 0), (0, width - supply.lead_time_pmf.shape[1])))
    return replace(supply, lead_time_pmf=pmf.clip(floor))


def _with_supply(terms: Terms, supply: SupplyModel, series: np.ndarray) -> Terms:
    """Return the terms of those series, with the lead times and short deliveries of `supply`."""
    head_start = as_float_tensor(supply.head_start[series])
    return replace(
        terms,
        lead_time_pmf=as_float_tensor(supply.lead_time_pmf[series]),
        head_start=head_start if head_start.any() else None,
        fill_outcomes=as_float_tensor(supply.fill_outcomes[series]),
    )
