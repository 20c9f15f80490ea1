"""The confidence interval of one policy's gain over another on the same demand."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from .comparison import Comparison

CONFIDENCE = 0.9
_TIME_BLOCKS = 6
"""The periods are clustered into this many consecutive blocks."""


def total_gain(parts: Iterable[np.ndarray], best_of: int = 1) -> Comparison:
    """Return the sum of the gains with its interval. Each part is some series x all periods.

    Noise is correlated within a series and within a stretch of time, so the variance is clustered
    by both, and is never less than by either alone. If the gaining policy was picked as the
    `best_of` several, the interval is widened by Bonferroni's correction.
    """
    series_gains = []
    block_gains = []
    squares_within_series = 0.0
    for gains in parts:
        blocks = np.array_split(gains, min(_TIME_BLOCKS, gains.shape[1]), axis=1)
        cells = np.column_stack([block.sum(1) for block in blocks])
        series_gains.append(cells.sum(1))
        block_gains.append(cells.sum(0))
        squares_within_series += np.square(cells - cells.mean(1, keepdims=True)).sum()
    per_series = np.concatenate(series_gains)
    per_block = np.sum(block_gains, axis=0)

    cell_count = len(per_series) * len(per_block)
    cell_squares = squares_within_series + len(per_series) * per_series.var() / len(per_block)
    by_cell = cell_squares * cell_count / max(cell_count - 1, 1)
    by_series = _variance_of_sum(per_series)
    by_time = _variance_of_sum(per_block)
    standard_error = np.sqrt(max(by_series, by_time, by_series + by_time - by_cell))
    tail = (1 - CONFIDENCE) / 2 / best_of
    degrees_of_freedom = max(len(per_block) - 1, 1)
    margin = float(-standard_error * special.stdtrit(degrees_of_freedom, tail))
    gain = float(per_series.sum())
    return Comparison(gain=gain, low=gain - margin, high=gain + margin)


def _variance_of_sum(clusters: np.ndarray) -> float:
    return float(clusters.size * clusters.var(ddof=1)) if clusters.size > 1 else 0.0
