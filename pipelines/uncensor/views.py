"""Corrected demand three ways, because each later stage may know a different amount."""

from dataclasses import dataclass

from ..ingest.history import History
from .correction import Correction, Demand, correct_demand, fit_correction


@dataclass(frozen=True)
class DemandViews:
    correction: Correction
    """Fitted on the periods before the split."""
    nightly: Demand
    """Each period judged from its past alone: what forecasts and policies are given."""
    before_split: Demand
    """Judged from both sides, up to the split: what the candidates train against."""
    hindsight: Demand
    """Judged from all of history: what the backtest replays."""


def view_demand(history: History, split: int) -> DemandViews:
    earlier = history.until(split)
    correction = fit_correction(earlier)
    return DemandViews(
        correction,
        correct_demand(history, correction, hindsight=False),
        correct_demand(earlier, correction, hindsight=True),
        correct_demand(history, correction, hindsight=True),
    )
