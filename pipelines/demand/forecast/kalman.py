"""Kalman smoothing of demand, as in appendix D of the dual-agent paper.

The model is a level that takes a random walk. Only the filter is used, never the two-sided
smoother, which would carry later demand into earlier features.
"""

import numpy as np

_RATIOS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)


def kalman_filter(seen: np.ndarray, signal_to_noise: float) -> np.ndarray:
    """The level after each period; NaN until the first is seen."""
    level = np.zeros(len(seen))
    variance = np.full(len(seen), 1e9)
    levels = np.empty_like(seen)
    for period, demand in enumerate(seen.T):
        variance = variance + signal_to_noise
        gain = np.where(np.isnan(demand), 0.0, variance / (variance + 1))
        level = level + gain * np.nan_to_num(demand - level)
        variance = variance * (1 - gain)
        levels[:, period] = np.where(variance < 1e8, level, np.nan)
    return levels


def best_signal_to_noise(seen: np.ndarray) -> float:
    def error(signal_to_noise: float) -> float:
        return np.nansum(np.abs(seen[:, 1:] - kalman_filter(seen, signal_to_noise)[:, :-1]))

    return min(_RATIOS, key=error)
