"""The rows that forecasters learn from and predict: one series, origin and horizon each.

Origin t is the moment before period t. From there, horizon 0 is period t itself.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ForecastRows:
    """Some rows, as three integer arrays of the same length."""

    series: np.ndarray
    origin: np.ndarray
    horizon: np.ndarray

    @property
    def target(self) -> np.ndarray:
        """The period that each row forecasts."""
        return self.origin + self.horizon

    def __getitem__(self, chosen: np.ndarray | slice) -> "ForecastRows":
        return ForecastRows(
            series=self.series[chosen], origin=self.origin[chosen], horizon=self.horizon[chosen]
        )

    def __len__(self) -> int:
        return len(self.series)


def every_row(series: np.ndarray, origins: range, horizons: int | np.ndarray) -> ForecastRows:
    """Return all combinations, in the order of a flattened series x origins x horizons array.

    `horizons` may be a number for each of the `series`.
    """
    count = np.repeat(np.broadcast_to(horizons, len(series)), len(origins))
    return ForecastRows(
        series=np.repeat(np.repeat(series, len(origins)), count),
        origin=np.repeat(np.tile(np.array(origins, int), len(series)), count),
        horizon=count_up(count),
    )


def count_up(counts: np.ndarray) -> np.ndarray:
    """Return 0, 1, ... up to before each of the `counts`, one run after another."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
