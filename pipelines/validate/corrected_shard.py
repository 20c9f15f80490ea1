"""A retrain's work on one shard's demand, from the correction to the checks, as a single job."""

from dataclasses import dataclass

import pandas as pd

from ..data.sales_history import SalesHistory
from ..demand.censoring.correction import demand_table
from ..demand.censoring.em import Correction
from ..demand.censoring.estimates import estimate_shard
from ..demand.censoring.packed import PackedEstimate, PackedEstimates
from ..evaluate.hidden_demand import recovered_by_series
from .suites import validate_demand


@dataclass(frozen=True, kw_only=True)
class CorrectedShard:
    """All that a retrain keeps and tells of some series' demand."""

    estimates: PackedEstimates
    table: pd.DataFrame
    """Their rows of demand.parquet."""
    recovered: pd.DataFrame
    """Their `recovered_by_series`."""
    inferred: int
    """The periods that were taken for stock-outs without any record of one."""


def correct_and_check(correction: Correction, split: int, history: SalesHistory) -> CorrectedShard:
    """Make the three estimates of one shard. `split` is the first held-out period."""
    estimates = estimate_shard(correction, split, history)
    table = demand_table(history, estimates.smoothed)
    validate_demand(table)
    return CorrectedShard(
        estimates=PackedEstimates(
            point_in_time=PackedEstimate.of(estimates.point_in_time),
            smoothed_to_split=PackedEstimate.of(estimates.smoothed_to_split),
            smoothed=PackedEstimate.of(estimates.smoothed),
        ),
        table=table,
        recovered=recovered_by_series(history, estimates.smoothed),
        inferred=int((table.method == "inferred").sum()),
    )
