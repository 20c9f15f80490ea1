"""mlforecast with LightGBM, trained once and rolled through the held-out periods.

Its settings are the best of a grid on as many periods before those. The search and the best
one's run are timed apart.

python forecasters.py SALES.parquet HELD_OUT HORIZONS FORECASTS.parquet
"""

import itertools
import sys
import time
import warnings

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import ExponentiallyWeightedMean, RollingMean, RollingStd
from mlforecast.target_transforms import LocalStandardScaler

STATIC = ["sku", "location", "category"]
GRID = {
    "loss": ["l2", "scaled l2", "poisson", "tweedie"],
    "trees": [100, 300],
    "direct": [False, True],
}


def week_of_year(periods: pd.Series) -> pd.Series:
    return periods % 52


def roll(sales: pd.DataFrame, held_out: int, horizons: int, settings: dict) -> pd.DataFrame:
    """Forecasts from every origin whose horizons all lie in the last `held_out` periods."""
    trees = LGBMRegressor(
        objective=settings["loss"].split()[-1],
        n_estimators=settings["trees"],
        learning_rate=0.05,
        min_child_samples=100,
        colsample_bytree=0.6,
        verbosity=-1,
    )
    windows = [RollingMean(size, min_samples=1) for size in (4, 13, 52)]
    decayed = [ExponentiallyWeightedMean(alpha) for alpha in (0.1, 0.3)]
    model = MLForecast(
        {"mean": trees},
        freq=1,
        lags=[1, 2, 3, 4, 52],
        lag_transforms={1: [*windows, *decayed, RollingStd(13, min_samples=2)]},
        date_features=[week_of_year],
        target_transforms=[LocalStandardScaler()] if "scaled" in settings["loss"] else None,
    )
    made = model.cross_validation(
        sales.drop(columns="known"),
        n_windows=held_out - horizons + 1,
        h=horizons,
        step_size=1,
        refit=False,
        dropna=False,
        static_features=STATIC,
        max_horizon=horizons if settings["direct"] else None,
    )
    return made.assign(mean=made["mean"].clip(0))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sales = pd.read_parquet(sys.argv[1])
    held_out, horizons = map(int, sys.argv[2:4])
    earlier = sales[sales.ds <= sales.ds.max() - held_out]

    def error(settings: dict) -> float:
        made = roll(earlier, held_out, horizons, settings)
        made = made.merge(earlier.loc[earlier.known, ["unique_id", "ds"]])
        return float(np.abs(made["mean"] - made.y).sum())

    started = time.perf_counter()
    best = min(
        (dict(zip(GRID, x, strict=True)) for x in itertools.product(*GRID.values())), key=error
    )
    chosen = time.perf_counter()
    made = roll(sales, held_out, horizons, best)
    search = f"{best}, found in {chosen - started:.0f} s"
    made.attrs = {"seconds": time.perf_counter() - chosen, "settings": search}
    made.to_parquet(sys.argv[4])
