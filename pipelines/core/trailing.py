"""Trailing statistics of series x periods arrays, in which NaN is a period that was not observed.

The decayed sums and means, `window_mean` and `last_seen` return series x (periods + 1). Column t
describes the periods before t, so nothing in such a result looks ahead.
"""

import numpy as np
from scipy import sparse

from .compiled import compiled


def decayed_sum(values: np.ndarray, half_life: float) -> np.ndarray:
    """Return the exponentially weighted sum of earlier values, with the latest at full weight.

    `half_life` is in periods. An infinite one gives a running sum.
    """
    sums = _one_period_longer(values)
    _decayed_sum(_doubles(values), decay_of(half_life), sums)
    return sums


def decayed_mean(values: np.ndarray, half_life: float) -> np.ndarray:
    """Return the exponentially weighted mean of earlier values; NaN until there is one."""
    means = _one_period_longer(values)
    _decayed_mean(_doubles(values), decay_of(half_life), means)
    return means


def decay_of(half_life: float) -> float:
    """Return the share of its weight that a value keeps from one period to the next."""
    return float(0.5 ** (1 / half_life))


def window_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Return the mean of the observed values in the last `length` periods; NaN without any."""
    means = _one_period_longer(values)
    _window_mean(_doubles(values), int(length), means)
    return means


def last_seen(values: np.ndarray) -> np.ndarray:
    """Return the latest value that was observed before each period; NaN until there is one."""
    latest = _one_period_longer(values)
    _last_seen(_doubles(values), latest)
    return latest.astype(values.dtype, copy=False)


def first_seen(values: np.ndarray) -> np.ndarray:
    """Return each series' first observed value, one per series; NaN for a series without any."""
    return values[np.arange(len(values)), np.isnan(values).argmin(axis=1)]


def lagged(values: np.ndarray, lag: int, fill: float = np.nan) -> np.ndarray:
    """Shift the values `lag` columns to the right, keeping the shape; `fill` enters on the left."""
    shifted = np.empty(values.shape, values.dtype)
    shifted[:, :lag] = fill
    shifted[:, lag:] = values[:, : max(values.shape[1] - lag, 0)]
    return shifted


def group_totals(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return groups x periods: the sum over the series with each code in `group`. NaN adds 0."""
    members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    return members @ np.where(np.isnan(values), 0, values)


def group_sum(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return series x periods: the sum over all the series that share each one's group code."""
    return group_totals(values, group)[group]


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, with NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _doubles(values: np.ndarray) -> np.ndarray:
    """Return the values as the one kind of array that the loops are compiled for."""
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE"])


def _one_period_longer(values: np.ndarray) -> np.ndarray:
    return np.empty((len(values), values.shape[1] + 1))


@compiled()
def _decayed_sum(values: np.ndarray, decay: float, sums: np.ndarray) -> None:
    for i in range(len(values)):
        total = 0.0
        sums[i, 0] = total
        for t in range(values.shape[1]):
            total = decay * total + (0.0 if np.isnan(values[i, t]) else values[i, t])
            sums[i, t + 1] = total


@compiled()
def _decayed_mean(values: np.ndarray, decay: float, means: np.ndarray) -> None:
    for i in range(len(values)):
        total = 0.0
        weight = 0.0
        means[i, 0] = np.nan
        for t in range(values.shape[1]):
            is_missing = np.isnan(values[i, t])
            total = decay * total + (0.0 if is_missing else values[i, t])
            weight = decay * weight + (0.0 if is_missing else 1.0)
            means[i, t + 1] = total / weight if weight > 0 else np.nan


@compiled()
def _window_mean(values: np.ndarray, length: int, means: np.ndarray) -> None:
    totals = np.zeros(means.shape[1])
    counts = np.zeros(means.shape[1])
    for i in range(len(values)):
        total = 0.0
        count = 0.0
        means[i, 0] = np.nan
        for t in range(values.shape[1]):
            is_missing = np.isnan(values[i, t])
            total += 0.0 if is_missing else values[i, t]
            count += 0.0 if is_missing else 1.0
            totals[t + 1] = total
            counts[t + 1] = count
            start = max(t + 1 - length, 0)
            observed = count - counts[start]
            means[i, t + 1] = (total - totals[start]) / observed if observed > 0 else np.nan


@compiled()
def _last_seen(values: np.ndarray, latest: np.ndarray) -> None:
    for i in range(len(values)):
        value = np.nan
        latest[i, 0] = value
        for t in range(values.shape[1]):
            value = value if np.isnan(values[i, t]) else values[i, t]
            latest[i, t + 1] = value
