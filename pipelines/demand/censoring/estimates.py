"""A retrain's three estimates of demand: each later stage may know a different amount."""

from dataclasses import dataclass
from functools import partial

from ...core.sharding import gather, in_shards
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
    work = partial(estimate_shard, fit_correction(history.until(split), infer), split)
    return gather(in_shards(work, history.take, history.shards(), map), history.series)


def estimate_shard(correction: Correction, split: int, history: SalesHistory) -> DemandEstimates:
    """Return the estimates of one shard, given the correction as fitted before the `split`."""
    return DemandEstimates(
        correction=correction,
        point_in_time=correct_shard(correction, PointInTimeEstimate, history),
        smoothed_to_split=correct_shard(correction, SmoothedDemand, history.until(split)),
        smoothed=correct_shard(correction, SmoothedDemand, history),
    )
