"""Sales to demand, and demand to forecasts."""

import pandas as pd

from ..pipelines.core.config_schema import ForecastConfig
from ..pipelines.core.sharding import Sharded
from ..pipelines.core.time_split import TimeSplit
from ..pipelines.data.views import SalesView
from ..pipelines.demand.censoring.correction import demand_table
from ..pipelines.demand.censoring.demand import (
    PointInTimeDemand,
    PointInTimeEstimate,
    SmoothedDemand,
)
from ..pipelines.demand.censoring.em import Correction
from ..pipelines.demand.censoring.estimates import estimates_by_shard
from ..pipelines.demand.elasticity.training import PriceResponseFit
from ..pipelines.demand.forecast.model import Forecasts
from ..pipelines.demand.forecast.training import fit_demand_model, forecast_held_out
from ..pipelines.report.artifacts import demand_recovered, forecast_accuracy, recovered_by_series
from ..pipelines.validate.suites import validate_demand, validate_forecasts
from ..pipelines.workspace import store
from ..pipelines.workspace.files import writing_parquet
from ..pipelines.workspace.reuse import Artifact
from ..pipelines.workspace.shards import load_shards, save_shard
from .reporter import say
from .stage import StageOutput, reusable

_LARGE_BIAS = 0.2


@reusable("Correcting demand for stock-outs")
def correct_demand(out: StageOutput, sales: SalesView, split: int, infer: bool) -> None:
    history = sales.load()
    period = history.calendar.period
    sums = []
    inferred = 0
    with writing_parquet(out.folder / "demand.parquet") as add:
        for rows, estimates in estimates_by_shard(
            history, split, infer, out.context.cluster.stream
        ):
            table = demand_table(history.take(rows), estimates.smoothed)
            validate_demand(table)
            add(table)
            sums.append(recovered_by_series(table))
            inferred += (table.method == "inferred").sum()
            save_shard(rows, estimates, out.folder / "shards")
    store.save(estimates.correction, out.folder / "correction")
    out.artifacts["Demand recovered"] = recovered = demand_recovered(pd.concat(sums), period)
    say(f"  {recovered.splitlines()[0]}")
    if inferred:
        out.warnings.append(
            f"With no stock record, {inferred:,} {period}s without sales are inferred to be "
            "stock-outs. demand.parquet marks them."
        )


def load_point_in_time(corrected: Artifact) -> Sharded[PointInTimeEstimate]:
    return load_shards(PointInTimeEstimate, corrected / "shards", "point_in_time")


def load_smoothed_to_split(corrected: Artifact) -> Sharded[SmoothedDemand]:
    return load_shards(SmoothedDemand, corrected / "shards", "smoothed_to_split")


def load_smoothed(corrected: Artifact) -> Sharded[SmoothedDemand]:
    return load_shards(SmoothedDemand, corrected / "shards", "smoothed")


def load_correction(corrected: Artifact) -> Correction:
    return store.load(Correction, corrected / "correction")


@reusable("Training the demand model")
def train_demand_model(
    out: StageOutput,
    sales: SalesView,
    demand: Artifact,
    response: Artifact | None,
    time_split: TimeSplit,
    options: ForecastConfig,
    seed: int,
) -> None:
    history = sales.load()
    estimate = load_point_in_time(demand)
    responses = store.load(PriceResponseFit, response.folder) if response else None
    fitted = fit_demand_model(history, estimate, time_split, options, seed, responses)
    if fitted.model.trees is None:
        out.warnings.append(
            "There is too little history to learn a forecast from: it is the recent average."
        )
    elif fitted.accuracy and abs(bias := fitted.accuracy.bias) > _LARGE_BIAS:
        out.warnings.append(
            f"In the held-out periods the forecast was {abs(bias):.0%} too "
            f"{'high' if bias > 0 else 'low'} in all. If that was a season that it had never seen, "
            "expect the same of the next one."
        )
    validate_forecasts(history, fitted.training)
    point_in_time = PointInTimeDemand.gathered(estimate)
    stream = out.context.cluster.stream
    for rows, forecasts in forecast_held_out(
        history, point_in_time, fitted.holdout, time_split, stream
    ):
        validate_forecasts(history, forecasts)
        save_shard(rows, forecasts, out.folder / "held_out")
    out.artifacts["Forecast accuracy"] = forecast_accuracy(fitted.accuracy, fitted.importance)
    store.save(fitted, out.folder)


def load_held_out(model: Artifact) -> Sharded[Forecasts]:
    return load_shards(Forecasts, model / "held_out")
