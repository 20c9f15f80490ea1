"""Kalman smoothing of demand, as in appendix D of the dual-agent paper.

The model is a level that takes a random walk. Only the filter is used, never the two-sided
smoother, which would carry later demand into earlier features.
"""

import numpy as np

_SIGNAL_TO_NOISE_GRID = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_PRIOR_VARIANCE = 1e9
"""A diffuse prior. Variances are in units of the observation noise's."""


def kalman_filter(demand: np.ndarray, signal_to_noise: float) -> np.ndarray:
    """Return series x periods: the level after each period; NaN until demand is first observed.

    `signal_to_noise` is the variance of the level's step over that of the observation noise.
    """
    level = np.zeros(len(demand))
    variance = np.full(len(demand), _PRIOR_VARIANCE)
    levels = np.empty_like(demand)
    for period, observed in enumerate(demand.T):
        variance = variance + signal_to_noise
        gain = np.where(np.isnan(observed), 0.0, variance / (variance + 1))
        level = level + gain * np.nan_to_num(observed - level)
        variance = variance * (1 - gain)
        levels[:, period] = np.where(variance < _PRIOR_VARIANCE / 10, level, np.nan)
    return levels


def best_signal_to_noise(demand: np.ndarray) -> float:
    """Return the ratio on a small grid with the least absolute error one period ahead."""

    def absolute_error(signal_to_noise: float) -> float:
        return np.nansum(np.abs(demand[:, 1:] - kalman_filter(demand, signal_to_noise)[:, :-1]))

    return min(_SIGNAL_TO_NOISE_GRID, key=absolute_error)
