"""One catalog's backfill around its retrains: the history before them, the scores after them."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.config import Config
from ...core.sharding import Mapper, Sharded
from ...data.catalog import KEY
from ...data.costs import check_costs
from ...data.history import History
from ...data.ingest import read_history
from ...demand.censoring.correction import correct_demand
from ...demand.censoring.demand import SmoothedDemand
from ...demand.censoring.em import fit_correction
from ...policies.candidates import SIMPLE_RULE
from ...workspace.reuse import Artifact
from ..comparison import split_gain
from ..scores import Score, backtest_table, join_shards
from ..simulator_check import check_simulator
from .dated_retrains import DatedRetrain
from .folds import RetrainFolders, cut_walk_forward_shards
from .plan import BackfillPlan
from .result import CatalogResult, backfill_totals, sum_over_folds
from .retailer import read_record
from .walk import CHAMPION, RETAILER, score_walk_forward_shard

_FLAGS_ABOUT_THE_PAST = ("outlier", "level_change", "missing_rows", "odd_purchase_order")


@dataclass(frozen=True, kw_only=True)
class PlannedBackfill:
    """A catalog's stored history, and the part of it to walk through."""

    history: Artifact[History]
    plan: BackfillPlan
    days: list[date]
    """The first day of each fold, which is when the policies are retrained."""


def read_history_to_backfill(config: Config) -> History:
    """Read the files, and keep only the reader's warnings about the past.

    The others are about tonight's orders, and `check` gives them.
    """
    history = read_history(config)
    about_the_past = [
        finding for finding in history.provenance.findings if finding.flag in _FLAGS_ABOUT_THE_PAST
    ]
    provenance = replace(history.provenance, warnings=()).with_findings(about_the_past)
    return check_costs(config, replace(history, provenance=provenance))


def backfill_warnings(config: Config, history: History, plan: BackfillPlan) -> list[str]:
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

    history: History
    demand: SmoothedDemand
    """What was replayed: corrected with all of history."""
    plan: BackfillPlan
    retrains: list[DatedRetrain]
    scores: dict[str, Score]
    """By policy, the retailer's own record included; for each planned series and fold."""

    @cached_property
    def simulated(self) -> dict[str, Score]:
        """The scores over all folds together, without the retailer's."""
        by_fold = {name: score for name, score in self.scores.items() if name != RETAILER}
        return sum_over_folds(by_fold, self.plan)

    @cached_property
    def on_record(self) -> np.ndarray:
        """For each planned series, whether the retailer's own stock is on record."""
        return read_record(self.history.sales, self.demand, self.plan.series, self.plan.span).known

    def backtest_table(self) -> pd.DataFrame:
        """Return `simulated` in the form of a retrain's backtest, to be validated as that is."""
        keys = self.history.catalog.products[KEY].iloc[self.plan.series]
        return backtest_table(keys, self.simulated)

    def result(self, config: Config) -> CatalogResult:
        """Sum up the scores, and check the simulator against the retailer's records."""
        history = self.history
        plan = self.plan
        policies, comparisons, retailer = backfill_totals(self.scores, plan, self.on_record)
        demand = Sharded.of(self.demand, history.series)
        reality = check_simulator(history, demand, plan.span, config.seed)
        return CatalogResult(
            name=config.catalog,
            config=config.file,
            series=len(plan.series),
            period=config.period,
            periods=len(plan.span),
            dates=tuple(retrain.summary() for retrain in self.retrains),
            policies=policies,
            comparisons=comparisons,
            split_gain=split_gain(self.simulated[CHAMPION], self.simulated[SIMPLE_RULE]),
            retailer=retailer,
            reality=reality,
        )


def score_backfill(
    config: Config, planned: PlannedBackfill, retrains: list[DatedRetrain], mapper: Mapper
) -> ScoredBackfill:
    """Simulate the planned periods, each fold with the policies of its own retrain."""
    history = planned.history.load()
    correction = fit_correction(history.sales, config.forecast.infer_stockouts)
    demand = correct_demand(history.sales, correction, SmoothedDemand, mapper)
    folders = [
        RetrainFolders(retrain.stored.champion_folder, retrain.stored.policies_folder)
        for retrain in retrains
    ]
    walks = cut_walk_forward_shards(history, demand, planned.plan, folders, config)
    scores = join_shards(
        list(mapper(score_walk_forward_shard, walks)), [walk.rows for walk in walks]
    )
    return ScoredBackfill(
        history=history, demand=demand, plan=planned.plan, retrains=retrains, scores=scores
    )
