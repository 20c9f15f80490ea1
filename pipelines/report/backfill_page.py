"""The report.html of a backfill."""

from pathlib import Path
from typing import Any

from ..evaluate.comparison import cumulative_gains
from ..evaluate.scores import RETAILER
from ..evaluate.walk_forward.catalog_backfill import ScoredBackfill
from ..evaluate.walk_forward.plan import BackfillRequest
from ..evaluate.walk_forward.result import (
    BackfillSummary,
    comparable_on_all_series,
    fill_rate_by_fold,
    reward_by_fold,
)
from ..evaluate.walk_forward.walk import CHAMPION
from ..policies.candidates import SIMPLE_RULE
from . import charts
from .page import write_page


def backfill_figures(scored: ScoredBackfill) -> dict[str, Any]:
    """Return one catalog's charts and each policy's reward by fold, by their template names."""
    plan = scored.plan
    calendar = scored.calendar
    days = calendar.dates(plan.span)
    all_on_record = scored.on_record == len(plan.series)
    shown = comparable_on_all_series(scored.by_fold, all_on_record=all_on_record)
    fill_rates = {name: fill_rate_by_fold(score) for name, score in shown.items()}
    figures: dict[str, Any] = {
        "gain": charts.gain_over_time(cumulative_gains(shown, SIMPLE_RULE), CHAMPION, days),
        "fill": charts.fill_over_time(fill_rates, CHAMPION, calendar.dates(plan.edges[:-1])),
        "rewards": {name: reward_by_fold(score).tolist() for name, score in shown.items()},
    }
    if scored.comparable is not None:
        gains = cumulative_gains(scored.comparable, RETAILER)
        figures["retailer"] = charts.gain_over_time(gains, CHAMPION, days)
    return figures


def write_backfill_page(
    file: Path,
    request: BackfillRequest,
    summary: BackfillSummary,
    figures: dict[str, dict[str, Any]],
) -> None:
    """Write the page. `figures` has those of each catalog that did not fail, by its name."""
    write_page(
        file,
        "backfill.html",
        request=request,
        backfill=summary,
        figures_by_catalog=figures,
        fill_against_stock=charts.fill_against_stock,
    )
