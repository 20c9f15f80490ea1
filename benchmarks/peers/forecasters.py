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
GRID: dict[str, list] = {
    "loss": ["l2", "scaled l2", "poisson", "tweedie"],
    "trees": [100, 300],
    "direct": [False, True],
}


def week_of_year(periods: pd.Series) -> pd.Series:
    return periods % 52


def roll(sales: pd.DataFrame, held_out: int, horizons: int, settings: dict) -> pd.DataFrame:
    """Forecast from every origin whose horizons all lie in the last `held_out` periods."""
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
    forecasts = model.cross_validation(
        sales.drop(columns="known"),
        n_windows=held_out - horizons + 1,
        h=horizons,
        step_size=1,
        refit=False,
        dropna=False,
        static_features=STATIC,
        max_horizon=horizons if settings["direct"] else None,
    )
    return forecasts.assign(mean=forecasts["mean"].clip(0))


def main(sales_file: str, held_out: int, horizons: int, forecasts_file: str) -> None:
    warnings.simplefilter("ignore")
    sales = pd.read_parquet(sales_file)
    earlier = sales[sales.ds <= sales.ds.max() - held_out]

    def validation_error(settings: dict) -> float:
        forecasts = roll(earlier, held_out, horizons, settings)
        scored = forecasts.merge(earlier.loc[earlier.known, ["unique_id", "ds"]])
        return float(np.abs(scored["mean"] - scored.y).sum())

    started = time.perf_counter()
    grid = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
    best = min(grid, key=validation_error)
    searched = time.perf_counter()
    forecasts = roll(sales, held_out, horizons, best)
    forecasts.attrs = {
        "seconds": time.perf_counter() - searched,
        "settings": f"{best}, found in {searched - started:.0f} s",
    }
    forecasts.to_parquet(forecasts_file)


if __name__ == "__main__":
    main(
        sales_file=sys.argv[1],
        held_out=int(sys.argv[2]),
        horizons=int(sys.argv[3]),
        forecasts_file=sys.argv[4],
    )
