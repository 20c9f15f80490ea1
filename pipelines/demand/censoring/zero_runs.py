"""Stock-outs that no record shows: runs of zero sales that are too long to be chance."""

import numpy as np

from ...core.trailing import decayed_sum, lagged
from .evidence import Evidence

LONGEST_RUN_WEEKS = 6
"""A longer run is more likely the end of a season, or of the product, than a stock-out."""
_SIGNIFICANCE = 1e-3
"""A run that is less probable than this is taken for a stock-out."""
_MIN_SELLING_PERIODS = 8
"""No zero is judged before the series has sold in this many periods."""
_LUMPY_STOP_RATE = 0.15
"""Demand is lumpy if a zero follows more than this share of the periods with sales."""


def unexplained_zeros(evidence: Evidence) -> np.ndarray:
    """Return series x periods: whether nothing was sold, and there is no record of stock."""
    return evidence.informative & (evidence.sales == 0) & ~evidence.stock_known


def infer_stockouts(
    evidence: Evidence,
    mean: np.ndarray,
    dispersion: np.ndarray,
    longest_run: int,
    *,
    two_sided: bool,
) -> np.ndarray:
    """Return series x periods: whether a zero without a record of stock is taken for a stock-out.

    A run's probability is the product of P(D = 0) = (1 + dispersion * mean)^(-1 / dispersion) over
    its periods. Those parameters were fitted with every zero taken as real, which errs toward
    chance. A zero is judged by its whole run if `two_sided`, and else by its run so far.
    """
    is_zero = evidence.informative & (evidence.sales == 0)
    has_sales = (evidence.sales > 0).astype(float)
    selling_periods = decayed_sum(has_sales, np.inf)[:, :-1]

    # Where a zero often follows a sale, demand is lumpy, whatever the negative binomial says.
    stops = decayed_sum(is_zero * lagged(has_sales, 1, 0.0), np.inf)[:, :-1]
    stop_rate = stops / (selling_periods + 1)
    zero_probability = np.maximum(
        (1 + dispersion * mean) ** (-1 / dispersion),
        np.where(stop_rate > _LUMPY_STOP_RATE, stop_rate, 0.0),
    )

    sum_over_run = _sum_over_whole_run if two_sided else _sum_over_run_so_far
    surprisal = sum_over_run(is_zero, -np.log(zero_probability.clip(1e-30)))
    run_length = sum_over_run(is_zero, np.ones_like(mean))
    is_candidate = unexplained_zeros(evidence) & (selling_periods >= _MIN_SELLING_PERIODS)
    return is_candidate & (surprisal > -np.log(_SIGNIFICANCE)) & (run_length <= longest_run)


def _sum_over_run_so_far(in_run: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sum the values, which must not be negative, from the start of each period's run up to it."""
    total = np.cumsum(values * in_run, axis=1)
    return total - np.maximum.accumulate(total * ~in_run, axis=1)


def _sum_over_whole_run(in_run: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sum the values, which must not be negative, over all of each period's run."""
    from_here_on = _sum_over_run_so_far(in_run[:, ::-1], values[:, ::-1])[:, ::-1]
    return _sum_over_run_so_far(in_run, values) + from_here_on - values
