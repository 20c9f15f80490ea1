"""Stage 8: tonight's orders, and the run's record."""

from pathlib import Path

import pandas as pd

from ..pipelines import store
from ..pipelines.backtest.comparison import Verdict
from ..pipelines.forecast.model import forecast_table
from ..pipelines.forecast.training import Fitted, Timeline
from ..pipelines.ingest.history import History
from ..pipelines.policies.champion import load_champion
from ..pipelines.report.orders import decide_tonight
from ..pipelines.report.summary import RunSummary, manifest
from ..pipelines.report.workbook import write_workbook
from ..pipelines.validate.suites import validate_orders
from ..pipelines.workspace import Run, publish_run, write_json, write_table
from .stage import note, run_notes, stage, stage_seconds


@stage("Writing the orders")
def write_orders(run: Run, history_path: Path, champion_path: Path) -> Path:
    """They come from the champion as it was saved, as they do in `recommend`."""
    history = store.load(History, history_path)
    tonight = decide_tonight(history, *load_champion(champion_path))
    validate_orders(history, tonight.orders)
    for warning in tonight.warnings:
        note(run, warning)
    write_table(tonight.orders, run.folder / "orders.csv")
    write_workbook(tonight.orders, history.as_of, run.folder / "orders.xlsx")
    write_table(forecast_table(history, tonight.forecasts), run.folder / "forecast.parquet")
    return run.folder / "orders.csv"


def publish(
    run: Run, history_path: Path, model_path: Path, verdict_path: Path, orders_path: Path
) -> RunSummary:
    history, fitted = store.load(History, history_path), store.load(Fitted, model_path)
    verdict = store.load(Verdict, verdict_path)
    split = store.load(Timeline, run.stages / "timeline").split
    quantity = pd.read_csv(orders_path, usecols=["order_quantity"]).order_quantity
    summary = RunSummary(
        run_dir=run.published,
        as_of=history.as_of,
        series=history.series,
        champion=verdict.champion,
        held_out_from=history.calendar.date(split),
        held_out_periods=history.periods - split,
        policies=verdict.policies,
        comparisons=verdict.comparisons,
        accuracy=fitted.accuracy,
        importance=fitted.importance,
        order_lines=int((quantity > 0).sum()),
        units_ordered=int(quantity.sum()),
        seconds=stage_seconds(run),
        warnings=(*history.warnings, *run_notes(run)),
    )
    write_json(run.folder / "manifest.json", manifest(run.config, history.hashes, summary))
    publish_run(run)
    return summary
