"""A catalog's backfill, as a table and in sum."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.comparison import Comparison
from ...data.catalog import KEY
from ...data.sales_history import SalesHistory
from ..comparison import SplitGain, against_the_rest, compare
from ..reality import Reality
from ..scores import PolicyTotals, Score, at_your_prices, map_scores, score_columns, totals
from .plan import BackfillPlan
from .walk import CHAMPION, RETAILER


@dataclass(frozen=True)
class Retrain:
    date: date
    champion: str
    reused: bool


@dataclass(frozen=True)
class AgainstRetailer:
    """On the series whose stock is on record, at the retailer's prices."""

    series: int
    policies: dict[str, PolicyTotals]
    gain: Comparison
    """The champion's."""


@dataclass(frozen=True)
class CatalogResult:
    name: str
    config: Path
    error: str | None = None
    bad_input: bool = False
    series: int = 0
    period: str = ""
    periods: int = 0
    dates: tuple[Retrain, ...] = ()
    policies: dict[str, PolicyTotals] = field(default_factory=dict)
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    split_gain: SplitGain | None = None
    retailer: AgainstRetailer | None = None
    reality: Reality | None = None


@dataclass(frozen=True)
class Walked:
    result: CatalogResult
    table: pd.DataFrame
    shown: dict[str, Any]
    """Its charts and figures over time, for the report."""


@dataclass(frozen=True)
class BackfillSummary:
    run_dir: Path
    catalogs: tuple[CatalogResult, ...]
    warnings: tuple[str, ...]


def over_all_legs(
    scores: dict[str, Score], plan: BackfillPlan, series: np.ndarray | slice = slice(None)
) -> dict[str, Score]:
    weights = np.diff(plan.edges) / len(plan.span)

    def in_all(each: Score) -> Score:
        reward, sales, lost, stock, by_period, *online = (x[series] for x in each.arrays)
        sums = (x.sum(1) for x in online)
        return Score(reward.sum(1), sales.sum(1), lost.sum(1), stock @ weights, by_period, *sums)

    return {name: map_scores(in_all, each) for name, each in scores.items()}


def sum_up(
    scores: dict[str, Score], plan: BackfillPlan, on_record: np.ndarray
) -> tuple[dict[str, PolicyTotals], dict[str, Comparison], AgainstRetailer | None]:
    whole = over_all_legs(scores, plan)
    recorded = over_all_legs(at_your_prices(scores), plan, on_record)
    del whole[RETAILER]
    retailer = None
    if on_record.any():
        gain = compare(recorded[CHAMPION], recorded[RETAILER])
        retailer = AgainstRetailer(int(on_record.sum()), totals(recorded), gain)
    return totals(whole), against_the_rest(whole, CHAMPION), retailer


def backfill_table(
    history: SalesHistory, plan: BackfillPlan, scores: dict[str, Score], on_record: np.ndarray
) -> pd.DataFrame:
    """A row per date, series and policy."""
    keys = history.catalog.products[KEY].iloc[plan.series]
    tables = [
        keys.assign(
            date=pd.Timestamp(history.calendar.date(periods.start)),
            periods=len(periods),
            policy=name,
            **{column: values[:, fold] for column, values in columns.items()},
            stock_on_record=on_record,
        )[on_record | (name != RETAILER)]
        for fold, periods in enumerate(plan.folds)
        for name, columns in score_columns(scores).items()
    ]
    return pd.concat(tables, ignore_index=True)
