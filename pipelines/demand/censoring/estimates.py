"""A retrain's three estimates of demand: each later stage may know a different amount."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.sharding import Mapper, gather, in_shards
from ...data.sales_history import SalesHistory
from ...data.shardable import ShardableSales
from .correction import correct_shard
from .demand import PointInTimeEstimate, SmoothedDemand
from .em import Correction, fit_correction


@dataclass(frozen=True)
class DemandEstimates:
    """The three estimates of a retrain, and the correction that all of them share."""

    correction: Correction
    """Fitted on the periods before the split."""
    point_in_time: PointInTimeEstimate
    """Each period judged from its past alone: what forecasts and policies are given."""
    smoothed_to_split: SmoothedDemand
    """Judged from both sides, up to the split: what the candidates train against."""
    smoothed: SmoothedDemand
    """Judged from all of history: what the backtest replays."""


def estimate_demand(history: ShardableSales, split: int, infer: bool = True) -> DemandEstimates:
    """Return the estimates of the whole catalog. `split` is the first held-out period."""
    return gather(estimates_by_shard(history, split, infer), history.series)


def estimates_by_shard(
    history: ShardableSales, split: int, infer: bool, mapper: Mapper = map
) -> Iterator[tuple[np.ndarray, DemandEstimates]]:
    """Fit the correction before the `split`, and yield each shard's series and its estimates."""
    correction = fit_correction(history.until(split), infer)
    work = partial(_estimate_shard, correction, split)
    return in_shards(work, history.take, history.shards(), mapper)


def _estimate_shard(correction: Correction, split: int, history: SalesHistory) -> DemandEstimates:
    return DemandEstimates(
        correction=correction,
        point_in_time=correct_shard(correction, PointInTimeEstimate, history),
        smoothed_to_split=correct_shard(correction, SmoothedDemand, history.until(split)),
        smoothed=correct_shard(correction, SmoothedDemand, history),
    )
