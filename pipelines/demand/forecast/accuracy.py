"""The accuracy of forecasts, on periods that the model never saw."""

from dataclasses import dataclass

import numpy as np

from .dispersion import QUANTILES, negative_binomial
from .features import Features
from .rows import ForecastRows


@dataclass(frozen=True)
class Accuracy:
    """Errors over the horizons that all series need, as shares of total demand."""

    wape: float
    """The weighted absolute percentage error: the sum of absolute errors over that of demand."""
    bias: float
    """Positive where the forecasts were too high."""
    seasonal_naive_wape: float
    """The error of repeating the last season, for comparison."""
    coverage: dict[str, float]
    """For each quantile, the share of demand's distribution that fell below it."""


def measure_accuracy(
    features: Features,
    rows: ForecastRows,
    *,
    mean: np.ndarray,
    variance: np.ndarray,
    drawn_demand: np.ndarray,
) -> Accuracy | None:
    """Score the rows' forecasts; None if they had no demand. The arrays have a value per row.

    Where sales were censored, coverage uses `drawn_demand`, and the errors use expected demand.
    """
    actual = features.demand[rows.series, rows.target]
    total = actual.sum()
    if total == 0:
        return None
    distribution = negative_binomial(mean, variance)
    units = np.round(drawn_demand)
    cdf_below = distribution.cdf(units - 1)
    pmf = distribution.pmf(units).clip(1e-12)
    return Accuracy(
        wape=float(np.abs(mean - actual).sum() / total),
        bias=float(mean.sum() / total - 1),
        seasonal_naive_wape=float(np.abs(_seasonal_naive(features, rows) - actual).sum() / total),
        # With whole units the cdf rises in steps; count the part of a step below the quantile.
        coverage={
            str(probability): float(((probability - cdf_below) / pmf).clip(0, 1).mean())
            for probability in QUANTILES
        },
    )


def _seasonal_naive(features: Features, rows: ForecastRows) -> np.ndarray:
    """Return the demand a week earlier for days, else a year earlier; if unknown, the level."""
    calendar = features.history.calendar
    season = 7 if calendar.period == "day" else calendar.per_year
    earlier = rows.target - season * (rows.horizon // season + 1)
    demand = np.where(earlier >= 0, features.demand[rows.series, earlier.clip(0)], np.nan)
    return np.where(np.isnan(demand), features.level[rows.series, rows.origin], demand)
