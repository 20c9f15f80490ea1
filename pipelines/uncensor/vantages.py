"""Corrected demand three ways, because each later stage may know a different amount."""

from dataclasses import dataclass

from ..ingest.history import History
from ..sharding import Mapper
from .correction import Demand, correct_demand
from .estimate import Correction, fit_correction


@dataclass(frozen=True)
class Vantages:
    correction: Correction
    """Fitted on the periods before the split."""
    nightly: Demand
    """Each period judged from its past alone: what forecasts and policies are given."""
    before_split: Demand
    """Judged from both sides, up to the split: what the candidates train against."""
    hindsight: Demand
    """Judged from all of history: what the backtest replays."""


def correct_from_each_vantage(
    history: History, split: int, infer: bool = True, mapper: Mapper = map
) -> Vantages:
    earlier = history.until(split)
    correction = fit_correction(earlier, infer)
    return Vantages(
        correction,
        correct_demand(history, correction, hindsight=False, mapper=mapper),
        correct_demand(earlier, correction, hindsight=True, mapper=mapper),
        correct_demand(history, correction, hindsight=True, mapper=mapper),
    )
