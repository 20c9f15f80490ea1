"""Demand from page views and a conversion rate (Madeka et al., eq. 9)."""

from collections.abc import Callable

import numpy as np

from ...core.trailing import ratio
from .evidence import Evidence

_MIN_PERIODS = 4


def expect_from_views(
    views: np.ndarray,
    evidence: Evidence,
    mean: np.ndarray,
    dispersion: np.ndarray,
    nearby: Callable[[np.ndarray, float], np.ndarray],
    half_life: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where views are the better guide, and each period's mean and dispersion with them.

    They are the better guide for a series if they foretold its sales more closely than `mean`
    did, in the periods whose exposure is known. `nearby` sums over the periods that may be seen.
    """
    exposure = np.nan_to_num(evidence.exposure)
    views = np.nan_to_num(views)
    timed = 1.0 * ((exposure > 0) & (views > 0))
    sales = timed * evidence.sales
    conversion = ratio(nearby(sales, half_life), nearby(exposure * views, half_life))
    expected = np.nan_to_num(conversion * views).clip(1e-3)
    timed *= ~np.isnan(conversion)

    def error(guess: np.ndarray) -> np.ndarray:
        return nearby(timed * (np.sqrt(sales) - np.sqrt(exposure * guess)) ** 2, np.inf)

    better = (error(expected) < error(mean)) & (nearby(timed, np.inf) >= _MIN_PERIODS) & (views > 0)
    met = timed * exposure * expected
    excess = nearby(timed * ((sales - met) ** 2 - met) / (1 + met), np.inf)
    spread = ratio(excess, nearby(met**2 / (1 + met), np.inf)).clip(1e-3, 5.0)
    return better, np.where(better, expected, mean), np.where(better, spread, dispersion)
