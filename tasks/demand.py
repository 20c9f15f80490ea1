"""Stages 2 and 3: sales to demand, and demand to forecasts."""

from pathlib import Path

from ..pipelines import store
from ..pipelines.forecast.training import Timeline, fit_demand_model
from ..pipelines.ingest.history import History
from ..pipelines.uncensor import correction
from ..pipelines.uncensor.vantages import Vantages, correct_from_each_vantage
from ..pipelines.validate.suites import validate_demand, validate_forecasts
from ..pipelines.workspace import Run, write_table
from .stage import note, say, stage

_LARGE_BIAS = 0.2


@stage("Correcting demand for stock-outs")
def correct_demand(run: Run, history_path: Path) -> Path:
    history = store.load(History, history_path)
    vantages = correct_from_each_vantage(
        history,
        store.load(Timeline, run.stages / "timeline").split,
        run.config.forecast.infer_stockouts,
    )
    table = correction.demand_table(history, vantages.hindsight)
    validate_demand(table)
    write_table(table, run.folder / "demand.parquet")
    short = table[table.censored]
    hidden = (short.demand - short.units.fillna(0)).sum()
    say(f"  {len(short):,} out-of-stock {run.config.period}s hid about {hidden:,.0f} units")
    if inferred := (table.method == "inferred").sum():
        note(
            run,
            f"With no stock record, {inferred:,} {run.config.period}s without sales are inferred "
            "to be stock-outs. demand.parquet marks them.",
        )
    return store.save(vantages, run.stages / "demand")


@stage("Training the demand model")
def train_demand_model(run: Run, history_path: Path, demand_path: Path) -> Path:
    history = store.load(History, history_path)
    fitted = fit_demand_model(
        history,
        store.load(Vantages, demand_path).nightly,
        store.load(Timeline, run.stages / "timeline"),
        run.config.forecast,
        run.config.seed,
    )
    if fitted.model.trees is None:
        note(run, "There is too little history to learn a forecast from: it is the recent average.")
    elif fitted.accuracy and abs(bias := fitted.accuracy.bias) > _LARGE_BIAS:
        note(
            run,
            f"In the held-out periods the forecast was {abs(bias):.0%} too "
            f"{'high' if bias > 0 else 'low'} in all. If that was a season that it had never seen, "
            "expect the same of the next one.",
        )
    validate_forecasts(history, fitted.training)
    validate_forecasts(history, fitted.held_out)
    return store.save(fitted, run.stages / "model")
