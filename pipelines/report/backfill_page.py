"""report.html of a backfill."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..core.calendar import Calendar
from ..evaluate.reality import NO_REALITY
from ..evaluate.scores import Score, at_your_prices
from ..evaluate.walk_forward.plan import BackfillPlan, BackfillRequest
from ..evaluate.walk_forward.result import BackfillSummary, over_all_legs
from ..evaluate.walk_forward.walk import CHAMPION, RETAILER
from ..policies.candidates import SIMPLE_RULE
from . import charts
from .page import write_page


def over_time(
    calendar: Calendar, plan: BackfillPlan, scores: dict[str, Score], on_record: np.ndarray
) -> dict[str, Any]:
    """One catalog's charts, and each policy's reward by date."""
    days = calendar.dates(plan.span)
    comparable = on_record.all() and scores[CHAMPION].replayed is None
    alike = {name: score for name, score in scores.items() if name != RETAILER or comparable}
    shown = {
        "gain": charts.running_gain(alike, SIMPLE_RULE, CHAMPION, days),
        "fill": charts.fill_by_date(alike, CHAMPION, calendar.dates(plan.edges[:-1])),
        "rewards": {name: score.reward.sum(0).tolist() for name, score in alike.items()},
    }
    if on_record.any():
        recorded = over_all_legs(at_your_prices(scores), plan, on_record)
        shown["retailer"] = charts.running_gain(recorded, RETAILER, CHAMPION, days)
    return shown


def write_backfill_page(
    file: Path, request: BackfillRequest, summary: BackfillSummary, shown: dict[str, dict[str, Any]]
) -> None:
    """`shown` is `over_time` of each catalog that did not fail."""
    write_page(
        file,
        "backfill.html",
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        request=request,
        backfill=summary,
        shown=shown,
        simple_rule=SIMPLE_RULE,
        no_reality=NO_REALITY,
        fill_against_stock=charts.fill_against_stock,
    )
