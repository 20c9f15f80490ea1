"""The stages that turn sales into demand, and demand into forecasts."""

from functools import partial

import numpy as np
import pandas as pd

from ..pipelines.core.config_schema import ForecastConfig
from ..pipelines.core.sharding import in_shards
from ..pipelines.core.time_split import TimeSplit
from ..pipelines.data.views import SalesView
from ..pipelines.demand.censoring.em import fit_correction
from ..pipelines.demand.fit_warnings import forecast_warnings, inferred_stockout_warnings
from ..pipelines.demand.forecast.training import fit_demand_model, forecast_held_out
from ..pipelines.model.stage_results import StoredDemand, StoredDemandModels, StoredPriceResponse
from ..pipelines.report.artifacts import demand_recovered, forecast_accuracy
from ..pipelines.validate.corrected_shard import correct_and_check
from ..pipelines.validate.suites import validate_forecasts
from ..pipelines.workspace.files import writing_parquet
from .reporter import say
from .stage import StageOutput, reusable


@reusable("Correcting demand for stock-outs", StoredDemand)
def correct_demand(
    out: StageOutput[StoredDemand], sales: SalesView, split: int, infer_stockouts: bool
) -> None:
    """Estimate the demand that stock-outs hid. Each shard is written as soon as it is done."""
    history = sales.open()
    period = history.calendar.period
    correction = fit_correction(history.until(split), infer_stockouts)
    out.result.correction.save(correction)
    work = partial(correct_and_check, correction, split)
    shards = in_shards(work, history.take, history.shards(), out.context.cluster.stream)
    recovered = []
    inferred = 0
    with writing_parquet(out.result.table_file) as append:
        for rows, shard in shards:
            append(shard.table)
            out.result.save_shard(rows, shard.estimates)
            recovered.append(shard.recovered)
            inferred += shard.inferred
    markdown = demand_recovered(pd.concat(recovered, ignore_index=True), period)
    out.markdown["Demand recovered"] = markdown
    say(f"  {markdown.splitlines()[0]}")
    out.warnings += inferred_stockout_warnings(inferred, period)


@reusable("Training the demand model", StoredDemandModels)
def train_demand_model(
    out: StageOutput[StoredDemandModels],
    sales: SalesView,
    demand: StoredDemand,
    response: StoredPriceResponse | None,
    time_split: TimeSplit,
    needed: np.ndarray | None,
    settings: ForecastConfig,
    seed: int,
) -> None:
    """Fit the hold-out and the full demand model, and forecast the held-out periods.

    `needed` is what `horizons_by_series` returns.
    """
    history = sales.open()
    estimate = demand.point_in_time_estimate()
    responses = response.fit.load() if response else None
    fit = fit_demand_model(history, estimate, time_split, settings, seed, responses, needed=needed)
    out.warnings += forecast_warnings(fit)
    validate_forecasts(history, fit.training_forecasts)
    mapper = out.context.cluster.stream
    held_out = forecast_held_out(
        history, demand.point_in_time(), fit.holdout, time_split, mapper, needed
    )
    for rows, forecasts in held_out:
        validate_forecasts(history, forecasts)
        out.result.save_held_out(rows, forecasts)
    out.markdown["Forecast accuracy"] = forecast_accuracy(fit.accuracy, fit.importance)
    out.result.fit.save(fit)
