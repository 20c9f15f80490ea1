"""Stock-outs that no record shows: runs of zeros too long to be chance."""

import numpy as np

from ...core.trailing import decayed_sum, lagged
from .demand import DemandEstimate
from .evidence import Evidence

CHANCE = 1e-3
LONGEST_WEEKS = 6
"""A longer run is more likely the end of a season, or of the product, than a stock-out."""
_MIN_SALES = 8
_LUMPY = 0.15


def infer_stockouts(
    evidence: Evidence,
    mean: np.ndarray,
    dispersion: np.ndarray,
    longest: int,
    kind: type[DemandEstimate],
) -> np.ndarray:
    """`mean` and `dispersion` were fitted with every zero taken as real, which errs toward chance.

    A point-in-time estimate judges a zero by its run so far; a smoothed one, by the whole run.
    """
    zero = evidence.informative & (evidence.sales == 0)
    sold = 1.0 * (evidence.sales > 0)
    sales_so_far = decayed_sum(sold, np.inf)[:, :-1]

    # Where a zero often follows a sale, demand is lumpy, whatever the negative binomial says.
    stops = decayed_sum(zero * lagged(sold, 1, 0.0), np.inf)[:, :-1] / (sales_so_far + 1)
    chance = np.maximum((1 + dispersion * mean) ** (-1 / dispersion), stops * (stops > _LUMPY))
    surprise = _over_run(zero, -np.log(chance.clip(1e-30)), kind.two_sided)
    length = _over_run(zero, np.ones_like(mean), kind.two_sided)
    judged = zero & ~evidence.stock_known & (sales_so_far >= _MIN_SALES)
    return judged & (surprise > -np.log(CHANCE)) & (length <= longest)


def _over_run(inside: np.ndarray, values: np.ndarray, whole: bool) -> np.ndarray:
    """The sum of values, none negative, over each period's run: up to it, or all of it."""
    total = np.cumsum(values * inside, axis=1)
    so_far = total - np.maximum.accumulate(total * ~inside, axis=1)
    if not whole:
        return so_far
    return so_far + _over_run(inside[:, ::-1], values[:, ::-1], False)[:, ::-1] - values
