"""Trailing statistics of series x periods arrays, in which NaN is a period that was not observed.

The decayed sums and means, `window_mean` and `last_seen` return series x (periods + 1). Column t
describes the periods before t, so nothing in such a result looks ahead.
"""

import numpy as np
from scipy import signal, sparse


def decayed_sum(values: np.ndarray, half_life: float) -> np.ndarray:
    """Return the exponentially weighted sum of earlier values, with the latest at full weight.

    `half_life` is in periods. An infinite one gives a running sum.
    """
    padded = np.zeros((len(values), values.shape[1] + 1))
    np.copyto(padded[:, 1:], values, where=~np.isnan(values))
    if half_life == np.inf:
        return padded.cumsum(1)
    decay = 0.5 ** (1 / half_life)
    return signal.lfilter([1.0], [1.0, -decay], padded, axis=1)


def decayed_mean(values: np.ndarray, half_life: float) -> np.ndarray:
    """Return the exponentially weighted mean of earlier values; NaN until there is one."""
    observed = (~np.isnan(values)).astype(float)
    return ratio(decayed_sum(values, half_life), decayed_sum(observed, half_life))


def window_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Return the mean of the observed values in the last `length` periods; NaN without any."""

    def window_sum(cells: np.ndarray) -> np.ndarray:
        total = decayed_sum(cells, np.inf)
        return total - lagged(total, length, fill=0.0)

    observed = (~np.isnan(values)).astype(float)
    return ratio(window_sum(values), window_sum(observed))


def last_seen(values: np.ndarray) -> np.ndarray:
    """Return the latest value that was observed before each period; NaN until there is one."""
    padded = np.pad(values, ((0, 0), (1, 0)), constant_values=np.nan)
    columns = np.where(np.isnan(padded), 0, np.arange(padded.shape[1]))
    return np.take_along_axis(padded, np.maximum.accumulate(columns, axis=1), axis=1)


def first_seen(values: np.ndarray) -> np.ndarray:
    """Return each series' first observed value, one per series; NaN for a series without any."""
    return values[np.arange(len(values)), np.isnan(values).argmin(axis=1)]


def lagged(values: np.ndarray, lag: int, fill: float = np.nan) -> np.ndarray:
    """Shift the values `lag` columns to the right, keeping the shape; `fill` enters on the left."""
    return np.pad(values, ((0, 0), (lag, 0)), constant_values=fill)[:, : values.shape[1]]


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
