"""Held-out forecast error and training time under each option of the demand model.

python -m studies.forecast_options CONFIG...
"""

import sys
import time
from pathlib import Path

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import ForecastConfig
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.estimates import estimate_demand
from backstock.pipelines.demand.forecast.training import fit_demand_model
from backstock.pipelines.model.time_split import choose_time_split

OPTIONS = {
    "default": ForecastConfig(),
    "kalman": ForecastConfig(smoothing="kalman"),
    "grid search": ForecastConfig(grid_search=True),
}


def compare(config: Path) -> None:
    history = read_history(load_config(config))
    time_split = choose_time_split(history, None)
    estimate = estimate_demand(history.sales, time_split.split).point_in_time
    demand = Sharded.of(estimate, history.series)
    for name, options in OPTIONS.items():
        started = time.perf_counter()
        accuracy = fit_demand_model(history.sales, demand, time_split, options, seed=0).accuracy
        assert accuracy is not None, "The history is too short to measure the forecast."
        print(
            f"{config}  {name:12} WAPE {accuracy.wape:.1%}  bias {accuracy.bias:+.1%}  "
            f"naive {accuracy.seasonal_naive_wape:.1%}  {time.perf_counter() - started:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        compare(Path(argument))
