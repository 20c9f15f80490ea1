"""One catalog's backfill around its retrains: the history before them, the scores after them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.calendar import Calendar
from ...core.config import Config
from ...core.sharding import Mapper, Sharded, in_shards
from ...data.catalog import KEY
from ...data.costs import check_costs
from ...data.ingest import read_in_shards
from ...data.shardable import ShardableHistory, ShardableSales
from ...data.sharded_history import open_shards
from ...demand.censoring.correction import correct_shard
from ...demand.censoring.demand import SmoothedDemand
from ...demand.censoring.em import fit_correction
from ...policies.candidates import SIMPLE_RULE
from ...workspace.files import writing_parquet
from ...workspace.shards import load_shards, save_shard
from ..catalog_evaluation import Workers, evaluate_catalog
from ..comparison import against_the_rest, compare, split_gain
from ..scores import RETAILER, Score, ShardedScore, add_to_totals, backtest_table, totals
from ..simulator_check import SimulatorCheck, check_simulator
from ..stored_scores import ScoreWriter, StoredScores
from .dated_retrains import DatedRetrain
from .folds import CatalogWalk, RetrainFolders
from .plan import BackfillPlan
from .result import (
    AgainstRetailer,
    CatalogResult,
    backfill_table,
    comparable_with_retailer,
    sum_over_folds,
)
from .retailer import has_stock_on_record
from .walk import CHAMPION

_FLAGS_ABOUT_THE_PAST = ("outlier", "level_change", "missing_rows", "odd_purchase_order")


@dataclass(frozen=True, kw_only=True)
class PlannedBackfill:
    """A catalog's stored history, and the part of it to walk through."""

    history_folder: Path
    """For `open_shards`."""
    plan: BackfillPlan
    days: list[date]
    """The first day of each fold, which is when the policies are retrained."""


def read_history_to_backfill(config: Config, mapper: Mapper = map) -> ShardableHistory:
    """Read the files, and keep only the reader's warnings about the past.

    The others are about tonight's orders, and `check` gives them.
    """
    history = read_in_shards(config, mapper=mapper)
    about_the_past = [
        finding for finding in history.provenance.findings if finding.flag in _FLAGS_ABOUT_THE_PAST
    ]
    provenance = replace(history.provenance, warnings=()).with_findings(about_the_past)
    return check_costs(config, history.with_provenance(provenance))


def backfill_warnings(config: Config, history: ShardableHistory, plan: BackfillPlan) -> list[str]:
    """Return the warnings about the files and the plan, before anything is trained."""
    warnings = [*history.provenance.warnings, *plan.warnings]
    if config.limits.given and len(plan.series) < history.series:
        warnings.append(
            "[limits] are for the whole catalog, so this part of it is replayed without."
        )
    return warnings


@dataclass(frozen=True, kw_only=True)
class ScoredBackfill:
    """A catalog that has been walked through under every policy."""

    calendar: Calendar
    plan: BackfillPlan
    retrains: list[DatedRetrain]
    by_fold: dict[str, Score]
    """The sum of all planned series in each fold, by policy; the retailer's own record included."""
    simulated: dict[str, ShardedScore]
    """The scores over all folds together, without the retailer's."""
    comparable: dict[str, ShardedScore] | None
    """Those of `comparable_with_retailer`; None if no series has its stock on record."""
    on_record: int
    """The number of series whose stock is on record."""
    reality: SimulatorCheck | None

    def result(self, config: Config) -> CatalogResult:
        """Sum up the scores."""
        simulated = self.simulated
        retailer = None
        if self.comparable is not None:
            retailer = AgainstRetailer(
                series=self.on_record,
                policies=totals(self.comparable),
                gain=compare(self.comparable[CHAMPION], self.comparable[RETAILER]),
            )
        return CatalogResult(
            name=config.catalog,
            config=config.file,
            series=len(self.plan.series),
            period=config.period,
            periods=len(self.plan.span),
            dates=tuple(retrain.summary() for retrain in self.retrains),
            policies=totals(simulated),
            comparisons=against_the_rest(simulated, CHAMPION),
            split_gain=split_gain(simulated[CHAMPION], simulated[SIMPLE_RULE]),
            retailer=retailer,
            reality=self.reality,
        )


def score_backfill(
    config: Config,
    planned: PlannedBackfill,
    retrains: list[DatedRetrain],
    workers: Workers,
    *,
    table_file: Path,
    check: Callable[[pd.DataFrame], None],
) -> ScoredBackfill:
    """Simulate the planned periods, each fold with the policies of its own retrain.

    Each shard's scores are given to `check` in the form of a retrain's backtest, and its rows of
    backfill.parquet go to `table_file`. The result's scores are in the workers' scratch folder.
    """
    history = open_shards(planned.history_folder)
    plan = planned.plan
    demand = _smoothed_demand(history.sales, config, workers)
    folders = [
        RetrainFolders(retrain.stored.champion_folder, retrain.stored.policies_folder)
        for retrain in retrains
    ]
    walk = CatalogWalk(history, demand, plan, folders, config, workers)
    limits = walk.settings.limits
    shards = evaluate_catalog(walk.shards(), walk.source, limits, config.period, workers)

    by_fold: dict[str, Score] = {}
    simulated = ScoreWriter(StoredScores(workers.scratch / "simulated"))
    comparable = ScoreWriter(StoredScores(workers.scratch / "comparable"))
    on_record = 0
    with writing_parquet(table_file) as append:
        for places, scores in shards:
            sales = history.sales.take(plan.series[places])
            summed = sum_over_folds(scores, plan)
            del summed[RETAILER]
            check(backtest_table(sales.catalog.products[KEY], summed))
            simulated.add(places, summed)
            by_fold = add_to_totals(by_fold, scores)
            is_known = has_stock_on_record(sales, plan.span)
            append(backfill_table(sales, plan, scores, is_known))
            if is_known.any():
                rows = on_record + np.arange(is_known.sum())
                comparable.add(rows, comparable_with_retailer(scores, plan, is_known))
                on_record += len(rows)
    return ScoredBackfill(
        calendar=history.calendar,
        plan=plan,
        retrains=retrains,
        by_fold=by_fold,
        simulated=simulated.finish(),
        comparable=comparable.finish() if on_record else None,
        on_record=on_record,
        reality=check_simulator(history, demand, plan.span, config.seed),
    )


def _smoothed_demand(
    sales: ShardableSales, config: Config, workers: Workers
) -> Sharded[SmoothedDemand]:
    """Return what is replayed: the sales, corrected with all of history."""
    correction = fit_correction(sales, config.forecast.infer_stockouts)
    work = partial(correct_shard, correction, SmoothedDemand)
    folder = workers.scratch / "smoothed"
    for rows, demand in in_shards(work, sales.take, sales.shards(), workers.mapper):
        save_shard(rows, demand, folder)
    return load_shards(SmoothedDemand, folder)
