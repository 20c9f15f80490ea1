"""Forecasts against what happened, on periods that the model never saw."""

from dataclasses import dataclass

import numpy as np

from .dispersion import distribution
from .features import Features, Rows
from .model import QUANTILES


@dataclass(frozen=True)
class Accuracy:
    """Over all horizons. Errors are shares of demand."""

    wape: float
    bias: float
    seasonal_naive_wape: float
    coverage: dict[str, float]
    """For each quantile, the share of demand's distribution that fell below it."""


def measure_accuracy(
    features: Features, rows: Rows, mean: np.ndarray, variance: np.ndarray, demand: np.ndarray
) -> Accuracy | None:
    """`demand` is a draw where sales were cut short; the errors use its expectation."""
    actual = features.demand[rows.series, rows.target]
    total = actual.sum()
    if total == 0:
        return None
    predicted = distribution(mean, variance)
    units = np.round(demand)
    below = predicted.cdf(units - 1)
    step = predicted.pmf(units).clip(1e-12)
    return Accuracy(
        wape=float(np.abs(mean - actual).sum() / total),
        bias=float(mean.sum() / total - 1),
        seasonal_naive_wape=float(np.abs(_seasonal_naive(features, rows) - actual).sum() / total),
        # Whole units make a quantile a step; count the part of the step that lies below it.
        coverage={str(q): float(((q - below) / step).clip(0, 1).mean()) for q in QUANTILES},
    )


def _seasonal_naive(features: Features, rows: Rows) -> np.ndarray:
    """A week earlier for days, else a year earlier; the recent level where that is unknown."""
    calendar = features.history.calendar
    season = 7 if calendar.period == "day" else calendar.per_year
    earlier = rows.target - season * (rows.horizon // season + 1)
    then = np.where(earlier >= 0, features.demand[rows.series, earlier.clip(0)], np.nan)
    return np.where(np.isnan(then), features.level[rows.series, rows.origin], then)
