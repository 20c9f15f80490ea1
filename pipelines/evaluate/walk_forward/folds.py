"""Build a walk-forward's folds from each date's models, one shard of the catalog at a time.

Policies go by what was known at their date. The deliveries and the price response that they meet
are learnt with hindsight.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.config import Config
from ...core.config_schema import NO_LIMITS
from ...core.sharding import Sharded, take, together
from ...core.tensors import Window, as_float_tensor
from ...data.inventory import Inventory
from ...data.shardable import ShardableHistory
from ...demand.censoring.correction import point_in_time_demand
from ...demand.censoring.demand import SmoothedDemand
from ...demand.elasticity.training import fit_response
from ...demand.forecast.catalog_inputs import CatalogInputs
from ...model.builder import OutlookBuilder, ScenarioBuilder
from ...model.bundle import load_bundled_policy, load_policies
from ...model.scenarios import ScenarioSource
from ...policies.base import Policy
from ...policies.registry import Registry
from ...supply.lead_times import fit_supply_model
from ...supply.model import SupplyModel
from ...supply.terms import Terms
from ..catalog_evaluation import Batch, Workers, is_plain
from ..evaluation import EvaluationSettings, SampledShard
from ..shards import ShardPlan, plan_shards, plan_single_draws
from .plan import BackfillPlan
from .retailer import opening_state, read_record
from .walk import CHAMPION, Fold, WalkForwardShard, sample_walk

_MIN_PROBABILITY = 1e-7
"""Policies give this to each lead time not yet seen, so that so late an order still counts."""


@dataclass(frozen=True)
class RetrainFolders:
    """The folders in which one date's retrain stored its champion and all its policies."""

    champion: Path
    policies: Path


@dataclass(frozen=True, kw_only=True)
class _CatalogFold:
    """One date's model, set to work on the catalog."""

    periods: range
    builder: ScenarioBuilder
    """Its history goes on beyond the fold."""
    inputs: CatalogInputs
    """They end with the fold."""
    policies: dict[str, Policy]


class CatalogWalk:
    """The folds of a catalog, given the retrain that begins each. It holds a row per series."""

    def __init__(
        self,
        history: ShardableHistory,
        demand: Sharded[SmoothedDemand],
        plan: BackfillPlan,
        dates: list[RetrainFolders],
        config: Config,
        workers: Workers,
    ) -> None:
        self._history = history
        self._plan = plan
        self._seed = config.seed
        limits = config.limits if len(plan.series) == history.series else NO_LIMITS
        self.settings = EvaluationSettings(salvage=config.backtest.salvage, limits=limits)
        self._folds = _catalog_folds(history, demand, plan, dates, config, workers)
        self._true_supply = fit_supply_model(history, plan.span.stop)

        related = [fold.inputs.related for fold in self._folds]
        true_response = self._folds[0].builder.response
        if true_response is not None:
            related.append(true_response.group_codes(history.catalog))
        shards = history.shards(*(codes for codes in related if codes is not None))
        self._catalog_shards = Sharded(shards, shards.__getitem__)

    def shards(self) -> list[np.ndarray]:
        """Return the positions among the plan's series of those that each shard has, if any."""
        return [places for _, places, _ in self._catalog_shards.locate(self._plan.series)]

    def source(self, places: np.ndarray) -> "WalkSource":
        """Read the plan's series at those `places`, with the rest of their shards."""
        series = self._plan.series[places]
        shards = self._catalog_shards
        rows = np.sort(np.hstack([shards.read(number) for number, _, _ in shards.locate(series)]))
        # Stock is carried from fold to fold, so all of them need the same range of lead times.
        supplies = [fold.builder.outlooks.supply for fold in self._folds]
        longest = max(supply.longest_lead_time for supply in (*supplies, self._true_supply))

        # All folds share one history and one demand, which so travel once.
        shared = self._folds[0].builder.take(rows)
        scenarios = []
        for fold in self._folds:
            outlooks = fold.builder.outlooks
            horizons = outlooks.horizons + longest - outlooks.supply.longest_lead_time
            known = outlooks.take(rows)
            known = replace(
                known,
                history=shared.outlooks.history,
                supply=_padded(known.supply, longest + 1, floor=_MIN_PROBABILITY),
            )
            forecaster = outlooks.model.shard_forecaster(fold.periods, rows, fold.inputs, horizons)
            scenarios.append(ScenarioSource(replace(shared, outlooks=known), forecaster))
        return WalkSource(
            places=places,
            chosen=np.searchsorted(rows, series),
            periods=self._plan.folds,
            scenarios=scenarios,
            policies=[fold.policies for fold in self._folds],
            inventory=self._history.take(rows).inventory,
            true_supply=_padded(self._true_supply.take(series), longest + 1, floor=0.0),
            settings=self.settings,
            seed=self._seed,
        )


@dataclass(frozen=True, kw_only=True)
class WalkSource:
    """The `ShardSource` of a walk-forward. Its lists have an item for each fold."""

    places: np.ndarray
    """The positions among the plan's series of those that it simulates."""
    chosen: np.ndarray
    """Their positions among those that it holds."""
    periods: list[range]
    scenarios: list[ScenarioSource]
    """Their history goes on beyond the fold, and is cut when they are built."""
    policies: list[dict[str, Policy]]
    inventory: Inventory
    true_supply: SupplyModel
    """Of the chosen series."""
    settings: EvaluationSettings
    seed: int

    def batches(self) -> list[Batch]:
        whole = self._build()
        limits = self.settings.limits
        constraints = self.settings.constraints()
        links = [codes for fold in whole.folds for codes in fold.scenario.couplings(constraints)]
        groups = together(len(self.places), links)
        return [
            Batch(
                rows=plan.rows,
                sample=partial(sample_walk, _cut(whole, plan)),
                is_plain=is_plain(whole.folds[0].scenario, limits),
            )
            for plan in plan_shards(groups, self.places, limits, self.seed, is_random=True)
        ]

    def single_draws(self, draws: int) -> list[SampledShard]:
        whole = self._build()
        plans = plan_single_draws(self.places, self.seed, draws)
        return [sample_walk(replace(whole, plan=plan)) for plan in plans]

    def _build(self) -> WalkForwardShard:
        """Return the walk of all its series, as one draw."""
        folds = []
        for periods, source, policies in zip(
            self.periods, self.scenarios, self.policies, strict=True
        ):
            outlooks = source.builder.outlooks
            outlooks = replace(outlooks, history=outlooks.history.until(periods.stop))
            source = replace(source, builder=replace(source.builder, outlooks=outlooks))
            folds.append(Fold(replace(source.build(self.chosen), members=self.chosen), policies))
        first_fold = folds[0].scenario
        hindsight = self.scenarios[0].builder
        span = range(self.periods[0].start, self.periods[-1].stop)
        record = read_record(hindsight.outlooks.history, hindsight.demand, self.chosen, span)
        return WalkForwardShard(
            plan=plan_single_draws(self.places, self.seed, 1)[0],
            folds=folds,
            true_terms=_with_supply(first_fold.outlook.terms, self.true_supply),
            opening=opening_state(self.inventory, first_fold, record, span.start),
            record=record,
            settings=self.settings,
        )


def _cut(whole: WalkForwardShard, plan: ShardPlan) -> WalkForwardShard:
    if plan.is_single_draw:
        return replace(whole, plan=plan)
    return WalkForwardShard(
        plan=plan,
        folds=[Fold(fold.scenario.part(plan.rows), fold.policies) for fold in whole.folds],
        true_terms=Window.of(plan.rows).select(whole.true_terms),
        opening=Window.of(plan.rows).select(whole.opening),
        record=take(whole.record, plan.rows),
        settings=whole.settings,
    )


def _catalog_folds(
    history: ShardableHistory,
    demand: Sharded[SmoothedDemand],
    plan: BackfillPlan,
    dates: list[RetrainFolders],
    config: Config,
    workers: Workers,
) -> list[_CatalogFold]:
    """Return a fold for each date. Costs that are given as rates stay those of the first."""
    registry = Registry.of(config)
    last_champion, _ = load_bundled_policy(dates[-1].champion, registry)
    true_response = last_champion.model.response
    if true_response is not None:
        true_response = fit_response(
            history.sales,
            demand,
            config.seed,
            config.forecast.holidays,
            earlier=true_response,
            mapper=workers.mapper,
        )
    folds: list[_CatalogFold] = []
    for periods, folders in zip(plan.folds, dates, strict=True):
        champion, policy = load_bundled_policy(folders.champion, registry)
        model = champion.model
        sales = history.sales.until(periods.stop)
        folder = workers.scratch / f"demand_{periods.start}"
        known = point_in_time_demand(sales, champion.correction, workers.mapper, folder)
        if folds:
            supply = fit_supply_model(history, periods.start)
            outlooks = replace(folds[0].builder.outlooks, demand=known, model=model, supply=supply)
        else:
            outlooks = OutlookBuilder.as_of(periods.start, history, known, model, config.pricing)
        fold = _CatalogFold(
            periods=periods,
            builder=ScenarioBuilder(outlooks, demand, true_response),
            inputs=model.feature_inputs(sales, known),
            policies={CHAMPION: policy} | load_policies(folders.policies, registry),
        )
        folds.append(fold)
    return folds


def _padded(supply: SupplyModel, width: int, *, floor: float) -> SupplyModel:
    """Return the model with a pmf over `width` lead times, each at least as likely as `floor`."""
    pmf = np.pad(supply.lead_time_pmf, ((0, 0), (0, width - supply.lead_time_pmf.shape[1])))
    return replace(supply, lead_time_pmf=pmf.clip(floor))


def _with_supply(terms: Terms, supply: SupplyModel) -> Terms:
    """Return the terms with the lead times and short deliveries of `supply`."""
    head_start = as_float_tensor(supply.head_start)
    return replace(
        terms,
        lead_time_pmf=as_float_tensor(supply.lead_time_pmf),
        head_start=head_start if head_start.any() else None,
        fill_outcomes=as_float_tensor(supply.fill_outcomes),
    )
