"""Sales to demand, and demand to forecasts."""

from ..pipelines import store
from ..pipelines.config import Forecast
from ..pipelines.forecast.response.training import Responses
from ..pipelines.forecast.training import Timeline, fit_demand_model
from ..pipelines.ingest.views import View
from ..pipelines.report.artifacts import demand_recovered, forecast_accuracy
from ..pipelines.uncensor.correction import Demand, demand_table
from ..pipelines.uncensor.vantages import correct_from_each_vantage
from ..pipelines.validate.suites import validate_demand, validate_forecasts
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.reuse import Kept
from .stage import Output, reusable
from .telling import say

_LARGE_BIAS = 0.2


@reusable("Correcting demand for stock-outs")
def correct_demand(out: Output, sales: View, split: int, infer: bool) -> None:
    history = sales.load()
    period = history.calendar.period
    vantages = correct_from_each_vantage(history, split, infer, out.stages.cluster.stream)
    table = demand_table(history, vantages.hindsight)
    validate_demand(table)
    write_table(table, out.folder / "demand.parquet")
    out.artifacts["Demand recovered"] = recovered = demand_recovered(table, period)
    say(f"  {recovered.splitlines()[0]}")
    if inferred := (table.method == "inferred").sum():
        out.warnings.append(
            f"With no stock record, {inferred:,} {period}s without sales are inferred to be "
            "stock-outs. demand.parquet marks them."
        )
    store.save(vantages, out.folder)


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
    nightly = store.load(Demand, demand.folder, "nightly")
    responses = store.load(Responses, response.folder) if response else None
    fitted = fit_demand_model(
        history, nightly, timeline, options, seed, responses, out.stages.cluster.stream
    )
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
    validate_forecasts(history, fitted.held_out)
    out.artifacts["Forecast accuracy"] = forecast_accuracy(fitted.accuracy, fitted.importance)
    store.save(fitted, out.folder)
