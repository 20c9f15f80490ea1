"""Corrected demand three ways, because each later stage may know a different amount."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.sharding import Mapper, gather, in_shards
from ...data.history import History
from .correction import Demand, correct_shard
from .em import Correction, fit_correction


@dataclass(frozen=True)
class DemandEstimates:
    correction: Correction
    """Fitted on the periods before the split."""
    nightly: Demand
    """Each period judged from its past alone: what forecasts and policies are given."""
    before_split: Demand
    """Judged from both sides, up to the split: what the candidates train against."""
    hindsight: Demand
    """Judged from all of history: what the backtest replays."""


def estimate_demand(history: History, split: int, infer: bool = True) -> DemandEstimates:
    return gather(estimates_by_shard(history, split, infer), history.series)


def estimates_by_shard(
    history: History, split: int, infer: bool, mapper: Mapper = map
) -> Iterator[tuple[np.ndarray, DemandEstimates]]:
    work = partial(_from_each, fit_correction(history.until(split), infer), split)
    return in_shards(work, history.take, history.shards(), mapper)


def _from_each(correction: Correction, split: int, history: History) -> DemandEstimates:
    return DemandEstimates(
        correction,
        correct_shard(correction, False, history),
        correct_shard(correction, True, history.until(split)),
        correct_shard(correction, True, history),
    )
