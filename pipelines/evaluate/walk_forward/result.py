"""The result of a backfill: its table, and its totals.

The field names of `BackfillSummary` and of all that it holds are keys of `--json`.
"""

from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.comparison import Comparison
from ...data.catalog import KEY
from ...data.sales_history import SalesHistory
from ...workspace.result_frames import chosen_frame, run_tables, short_repr, totals_frame
from ..comparison import SplitGain
from ..scores import (
    RETAILER,
    PolicyTotals,
    Score,
    map_series,
    score_columns,
    without_pricing,
)
from ..simulator_check import SimulatorCheck
from .plan import BackfillPlan
from .walk import CHAMPION


@dataclass(frozen=True)
class Retrain:
    """The retrain that begins a fold."""

    date: date
    champion: str
    reused: bool
    """Whether an earlier backfill had trained it already."""


@dataclass(frozen=True)
class AgainstRetailer:
    """The policies and the retailer, at its prices and on the series whose stock is on record."""

    series: int
    policies: dict[str, PolicyTotals]
    gain: Comparison
    """The champion's gain over the retailer."""


@dataclass(frozen=True)
class CatalogResult:
    """One catalog's backfill in total. One that failed has only the first four fields."""

    name: str
    config: Path
    error: str | None = None
    bad_input: bool = False
    """Whether the error is in the user's files or settings."""
    series: int = 0
    period: str = ""
    periods: int = 0
    dates: tuple[Retrain, ...] = ()
    policies: dict[str, PolicyTotals] = field(default_factory=dict)
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    """The champion's gain over each other policy."""
    split_gain: SplitGain | None = None
    retailer: AgainstRetailer | None = None
    """None if no series has its stock on record."""
    reality: SimulatorCheck | None = None


@dataclass(frozen=True)
class BackfillOutput:
    """All that is published of one catalog's backfill."""

    result: CatalogResult
    table_file: Path
    """Its rows of backfill.parquet."""
    figures: dict[str, Any]
    """Its charts and its rewards by fold, for the report."""


@dataclass(frozen=True)
class BackfillSummary:
    """What a backfill of one or more catalogs did."""

    run_dir: Path
    catalogs: tuple[CatalogResult, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        facts = ", ".join(
            f"{each.name} failed"
            if each.error
            else f"{each.name} over {each.periods} {each.period}s"
            for each in self.catalogs
        )
        return short_repr(self, facts, self.warnings)

    def to_frame(self, table: str = "backfill") -> pd.DataFrame:
        """Return the rows of "backfill".parquet, or each catalog's totals of the "policies"."""
        rows = (
            {"catalog": catalog.name, "policy": name} | asdict(totals)
            for catalog in self.catalogs
            for name, totals in catalog.policies.items()
        )
        tables = run_tables(self.run_dir) | {"policies": lambda: totals_frame(rows)}
        return chosen_frame(table, tables)


def sum_over_folds(scores: dict[str, Score], plan: BackfillPlan) -> dict[str, Score]:
    """Turn scores of series x folds into scores per series."""
    share_of_periods = np.diff(plan.edges) / len(plan.span)

    def summed(score: Score) -> Score:
        unpriced = score.at_retailers_prices
        stressed = score.elasticity_stressed
        return Score(
            reward=score.reward.sum(1),
            sales=score.sales.sum(1),
            lost=score.lost.sum(1),
            average_stock=score.average_stock @ share_of_periods,
            by_period=score.by_period,
            channel_sales=tuple(sales.sum(1) for sales in score.channel_sales),
            channel_lost=tuple(lost.sum(1) for lost in score.channel_lost),
            at_retailers_prices=summed(unpriced) if unpriced else None,
            elasticity_stressed=summed(stressed) if stressed else None,
        )

    return {name: summed(score) for name, score in scores.items()}


def comparable_with_retailer(
    scores: dict[str, Score], plan: BackfillPlan, on_record: np.ndarray
) -> dict[str, Score]:
    """Return the scores at the retailer's prices, for each series whose stock is `on_record`."""
    recorded = {
        name: map_series(lambda values: values[on_record], score)
        for name, score in without_pricing(scores).items()
    }
    return sum_over_folds(recorded, plan)


def comparable_on_all_series(scores: dict[str, Score], *, all_on_record: bool) -> dict[str, Score]:
    """Leave out the retailer, unless all stock is on record and the champion kept its prices."""
    if all_on_record and scores[CHAMPION].at_retailers_prices is None:
        return scores
    return {name: score for name, score in scores.items() if name != RETAILER}


def reward_by_fold(score: Score) -> np.ndarray:
    """Return the reward of all series together, from a score of series x folds."""
    return score.reward.sum(0)


def fill_rate_by_fold(score: Score) -> np.ndarray:
    """Return the fill rate of all series together, from a score of series x folds."""
    demand = (score.sales + score.lost).sum(0)
    return 1 - score.lost.sum(0) / demand.clip(1e-9)


def backfill_table(
    history: SalesHistory, plan: BackfillPlan, scores: dict[str, Score], on_record: np.ndarray
) -> pd.DataFrame:
    """Return a row per fold, policy and series of a shard; the retailer's only if `on_record`."""
    keys = history.catalog.products[KEY]
    by_policy = score_columns(scores)
    tables = []
    for fold, periods in enumerate(plan.folds):
        for name, columns in by_policy.items():
            table = keys.assign(
                date=pd.Timestamp(history.calendar.date(periods.start)),
                periods=len(periods),
                policy=name,
                **{column: values[:, fold] for column, values in columns.items()},
                stock_on_record=on_record,
            )
            tables.append(table[on_record] if name == RETAILER else table)
    return pd.concat(tables, ignore_index=True)
