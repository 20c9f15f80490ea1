"""Held-out forecast error and training time under each option of the demand model.

python benchmarks/forecast_options.py CONFIG...
"""

import sys
import time
from pathlib import Path

from backstock.pipelines.config import Forecast, load_config
from backstock.pipelines.forecast.training import fit_demand_model
from backstock.pipelines.ingest.catalog import read_history
from backstock.pipelines.sharding import Sharded
from backstock.pipelines.simulate.timeline import choose_timeline
from backstock.pipelines.uncensor.vantages import correct_from_each_vantage

OPTIONS = {
    "default": Forecast(),
    "kalman": Forecast(smoothing="kalman"),
    "grid search": Forecast(grid_search=True),
}

if __name__ == "__main__":
    for config in sys.argv[1:]:
        history = read_history(load_config(Path(config)))
        timeline = choose_timeline(history, None)
        nightly = correct_from_each_vantage(history, timeline.split).nightly
        demand = Sharded.of(nightly, history.series)
        for name, options in OPTIONS.items():
            started = time.perf_counter()
            accuracy = fit_demand_model(history, demand, timeline, options, seed=0).accuracy
            print(
                f"{config}  {name:12} WAPE {accuracy.wape:.1%}  bias {accuracy.bias:+.1%}  "
                f"naive {accuracy.seasonal_naive_wape:.1%}  {time.perf_counter() - started:.0f} s",
                flush=True,
            )
