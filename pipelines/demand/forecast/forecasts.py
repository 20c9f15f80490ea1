"""Forecasts as arrays of mean and variance: what the demand model hands to the rest."""

from dataclasses import dataclass

import numpy as np

from .dispersion import Dispersion
from .features import Features
from .rows import every_row


@dataclass(frozen=True)
class Forecasts:
    """Demand per period, in units, as forecast for some series at consecutive origins."""

    series: np.ndarray
    """The series' rows in the catalog."""
    first: int
    """The first origin."""
    level: np.ndarray
    """Recent demand per period: series x every origin from 0."""
    mean: np.ndarray
    """Series x origins from `first` x horizons."""
    variance: np.ndarray
    """Of the same shape as `mean`."""
    correlation: float
    """Between the errors that one origin makes at two horizons."""
    cold_start: np.ndarray | None = None
    """Per series, tonight only: whether it is new, and has its category's forecast (cold start)."""

    @staticmethod
    def from_mean(
        mean: np.ndarray,
        *,
        series: np.ndarray,
        origins: range,
        features: Features,
        dispersion: Dispersion,
    ) -> "Forecasts":
        """Add the variance to a flat `mean`, which is for `every_row` of the needed horizons.

        Horizons that a series does not need repeat its last one.
        """
        needed = features.needed[series]
        rows = every_row(series, origins, needed)
        variance = dispersion.variance(features, rows, mean)
        repeats = np.ones(len(rows), int)
        last_horizons = np.repeat(needed, len(origins)).cumsum() - 1
        repeats[last_horizons] += np.repeat(features.horizons - needed, len(origins))

        def as_array(values: np.ndarray) -> np.ndarray:
            filled = np.repeat(values.astype(np.float32), repeats)
            return filled.reshape(len(series), len(origins), features.horizons)

        return Forecasts(
            series=series,
            first=origins.start,
            level=features.level[series].astype(np.float32),
            mean=as_array(mean),
            variance=as_array(variance),
            correlation=dispersion.correlation,
        )
