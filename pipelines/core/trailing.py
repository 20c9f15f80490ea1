"""Statistics of the past, on series x periods arrays.

Column t of a result describes periods before t, so a result has one column more than its input
and nothing in it looks ahead. NaN is a period that was not seen.
"""

import numpy as np
from scipy import signal, sparse


def decayed_sum(values: np.ndarray, half_life: float) -> np.ndarray:
    """Sum of earlier values, the last at full weight. An infinite half-life is a running sum."""
    padded = np.zeros((len(values), values.shape[1] + 1))
    np.copyto(padded[:, 1:], values, where=~np.isnan(values))
    if half_life == np.inf:
        return padded.cumsum(1)
    return signal.lfilter([1.0], [1.0, -(0.5 ** (1 / half_life))], padded, axis=1)


def decayed_mean(values: np.ndarray, half_life: float) -> np.ndarray:
    return ratio(decayed_sum(values, half_life), decayed_sum(1.0 * ~np.isnan(values), half_life))


def window_mean(values: np.ndarray, length: int) -> np.ndarray:
    def window_sum(cells: np.ndarray) -> np.ndarray:
        total = decayed_sum(cells, np.inf)
        return total - lagged(total, length, fill=0.0)

    return ratio(window_sum(values), window_sum(1.0 * ~np.isnan(values)))


def last_seen(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (1, 0)), constant_values=np.nan)
    columns = np.where(np.isnan(padded), 0, np.arange(padded.shape[1]))
    return np.take_along_axis(padded, np.maximum.accumulate(columns, axis=1), axis=1)


def first_seen(values: np.ndarray) -> np.ndarray:
    """Per series: its first value; NaN without any."""
    return values[np.arange(len(values)), np.isnan(values).argmin(axis=1)]


def lagged(values: np.ndarray, lag: int, fill: float = np.nan) -> np.ndarray:
    """The same shape, moved `lag` columns to the right."""
    return np.pad(values, ((0, 0), (lag, 0)), constant_values=fill)[:, : values.shape[1]]


def group_totals(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each group code and period, the sum over its series."""
    members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    return members @ np.where(np.isnan(values), 0, values)


def group_sum(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each series and period, the sum over the series that share its group code."""
    return group_totals(values, group)[group]


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where the bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)
