"""The demand model beside mlforecast with LightGBM: held-out error, and time.

Both learn once from the periods before the held-out ones, and forecast from each origin in those.
They are scored on the sales of the periods that were on record and in stock. mlforecast takes no
gaps, so there it gets the last sales that were. Neither is told of coming prices or promotions.

python -m performance.forecasters CONFIG...
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.time_split import TimeSplit
from backstock.pipelines.data.history import History
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import point_in_time_demand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.censoring.evidence import gather_evidence
from backstock.pipelines.demand.forecast.features import Features
from backstock.pipelines.demand.forecast.inputs import FeatureInputs
from backstock.pipelines.demand.forecast.protocol import predict_mean
from backstock.pipelines.demand.forecast.rows import every_row
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.demand.forecast.training import choose_trainer
from backstock.pipelines.model.time_split import choose_time_split
from performance.peer_runs import run_peer


class TimedForecast(NamedTuple):
    """Mean forecasts, series x origins x horizons, and the time that they took."""

    mean: np.ndarray
    seconds: float


def backstock_forecast(history: History, time_split: TimeSplit, origins: range) -> TimedForecast:
    """Forecast from the raw sales. The time includes the choice of the number of trees."""
    started = time.perf_counter()
    split = time_split.split
    horizons = time_split.horizons
    demand = point_in_time_demand(history.sales, fit_correction(history.sales.until(split))).whole()
    features = Features(
        FeatureInputs.of(history.sales, demand), choose_schema(history.sales, None), horizons
    )
    forecaster = choose_trainer(features, split, search=False, seed=0).fit_before(split)
    mean = predict_mean(
        forecaster, features, every_row(np.arange(history.series), origins, horizons)
    )
    seconds = time.perf_counter() - started
    return TimedForecast(mean.reshape(history.series, len(origins), horizons), seconds)


def mlforecast_forecast(
    history: History, known: np.ndarray, time_split: TimeSplit, origins: range
) -> TimedForecast:
    """Run the peer on the sales that are `known`. A series too young for its search gets NaN."""
    held_out = history.periods - time_split.split
    horizons = time_split.horizons
    units = np.where(known, history.observations.units, np.nan)
    filled = pd.DataFrame(units).ffill(axis=1).to_numpy()
    old_enough = ~np.isnan(filled[:, [time_split.split - held_out - horizons - 1]])
    series, period = np.nonzero(~np.isnan(filled) & old_enough)
    labels = history.catalog.products[["sku", "location", "category"]].astype("category")
    cells = {"y": filled[series, period], "known": known[series, period]}
    with tempfile.TemporaryDirectory() as folder:
        sales = Path(folder, "sales.parquet")
        forecasts = Path(folder, "forecasts.parquet")
        labels.iloc[series].assign(unique_id=series, ds=period, **cells).to_parquet(
            sales, index=False
        )
        run_peer("forecasters", sales, held_out, horizons, forecasts)
        table = pd.read_parquet(forecasts)
    print(f"  mlforecast's best settings: {table.attrs['settings']}")
    mean = np.full((history.series, len(origins), horizons), np.nan)
    origin = table.cutoff + 1
    mean[table.unique_id, origin - origins.start, table.ds - origin] = table["mean"]
    return TimedForecast(mean, table.attrs["seconds"])


def compare(config: Path) -> None:
    history = read_history(load_config(config))
    history = history.until(history.periods)
    time_split = choose_time_split(history, None)
    evidence = gather_evidence(history.observations)
    origins = range(time_split.split, history.periods - time_split.horizons + 1)
    known = ~np.isnan(history.observations.units) & ~evidence.censored
    forecasts = {
        "backstock": backstock_forecast(history, time_split, origins),
        "mlforecast": mlforecast_forecast(history, known, time_split, origins),
    }
    targets = np.add.outer(origins, np.arange(time_split.horizons))
    scored = known[:, targets] & ~np.isnan(forecasts["mlforecast"].mean)
    sold = history.observations.units[:, targets][scored]
    for name, (mean, seconds) in forecasts.items():
        error = mean[scored] - sold
        unbiased = mean[scored] * sold.sum() / mean[scored].sum() - sold
        print(
            f"  {name:12}WAPE {np.abs(error).sum() / sold.sum():.1%}  "
            f"RMSE {np.sqrt(np.mean(error**2)):.2f}  bias {error.sum() / sold.sum():+.1%}  "
            f"WAPE without the bias {np.abs(unbiased).sum() / sold.sum():.1%}  "
            f"{seconds:.1f} s, on {scored.sum():,} forecasts"
        )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(name)
        compare(Path(name))
