"""Sales to demand, and demand to forecasts."""

import pandas as pd

from ..pipelines import store
from ..pipelines.config import Forecast
from ..pipelines.forecast.model import Forecasts
from ..pipelines.forecast.response.training import Responses
from ..pipelines.forecast.training import Timeline, fit_demand_model, forecast_held_out
from ..pipelines.ingest.views import View
from ..pipelines.report.artifacts import demand_recovered, forecast_accuracy, recovered_by_series
from ..pipelines.sharding import Sharded, save_shard
from ..pipelines.uncensor.correction import Demand, Seen, demand_table
from ..pipelines.uncensor.estimate import Correction
from ..pipelines.uncensor.vantages import vantages_by_shard
from ..pipelines.validate.suites import validate_demand, validate_forecasts
from ..pipelines.workspace.files import writing_parquet
from ..pipelines.workspace.reuse import Kept
from .stage import Output, reusable
from .telling import say

_LARGE_BIAS = 0.2


@reusable("Correcting demand for stock-outs")
def correct_demand(out: Output, sales: View, split: int, infer: bool) -> None:
    history = sales.load()
    period = history.calendar.period
    sums, inferred = [], 0
    with writing_parquet(out.folder / "demand.parquet") as add:
        for rows, vantages in vantages_by_shard(history, split, infer, out.stages.cluster.stream):
            table = demand_table(history.take(rows), vantages.hindsight)
            validate_demand(table)
            add(table)
            sums.append(recovered_by_series(table))
            inferred += (table.method == "inferred").sum()
            save_shard(rows, vantages, out.folder / "shards")
    store.save(vantages.correction, out.folder / "correction")
    out.artifacts["Demand recovered"] = recovered = demand_recovered(pd.concat(sums), period)
    say(f"  {recovered.splitlines()[0]}")
    if inferred:
        out.warnings.append(
            f"With no stock record, {inferred:,} {period}s without sales are inferred to be "
            "stock-outs. demand.parquet marks them."
        )


def load_demand(corrected: Kept, vantage: str) -> Sharded[Demand]:
    return Sharded.load(Demand, corrected / "shards", vantage)


def load_correction(corrected: Kept) -> Correction:
    return store.load(Correction, corrected / "correction")


@reusable("Training the demand model")
def train_demand_model(
    out: Output,
    sales: View,
    demand: Kept,
    response: Kept | None,
    timeline: Timeline,
    options: Forecast,
    seed: int,
) -> None:
    history = sales.load()
    nightly = load_demand(demand, "nightly")
    responses = store.load(Responses, response.folder) if response else None
    fitted = fit_demand_model(history, nightly, timeline, options, seed, responses)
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
    seen, stream = Seen.gathered(nightly), out.stages.cluster.stream
    for rows, forecasts in forecast_held_out(history, seen, fitted.trial, timeline, stream):
        validate_forecasts(history, forecasts)
        save_shard(rows, forecasts, out.folder / "held_out")
    out.artifacts["Forecast accuracy"] = forecast_accuracy(fitted.accuracy, fitted.importance)
    store.save(fitted, out.folder)


def load_held_out(model: Kept) -> Sharded[Forecasts]:
    return Sharded.load(Forecasts, model / "held_out")
