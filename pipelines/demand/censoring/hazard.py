"""The hazard of the negative binomial distribution, P(X = k) / P(X >= k), as a compiled loop.

Every E-step needs it for every sold-out period. SciPy's incomplete beta function gives the same
numbers, and takes ten times as long.
"""

import math

import numpy as np

from ...core.compiled import compiled

_MAX_SUMMED_COUNT = 100
"""Up to this count, the probabilities below it are summed one by one."""
_LEAST_SUMMED_TAIL = 1e-3
"""One less that sum is too imprecise for a smaller tail."""
_MAX_TERMS = 10_000
_TOLERANCE = 1e-14


@compiled()
def hazard_and_survival(
    mean: np.ndarray, shape: np.ndarray, count: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the hazard at each whole `count`, and P(X >= count). The arrays are flat.

    A count of 0 gets a hazard of 0, since it truncates nothing.
    """
    hazard = np.zeros(len(mean))
    survival = np.ones(len(mean))
    for cell in range(len(mean)):
        if count[cell] > 0:
            hazard[cell], survival[cell] = _at_count(mean[cell], shape[cell], count[cell])
    return hazard, survival


@compiled()
def _at_count(mean: float, shape: float, count: float) -> tuple[float, float]:
    failure = mean / (mean + shape)
    log_zero_probability = -shape * math.log1p(mean / shape)
    if count <= _MAX_SUMMED_COUNT:
        probability = math.exp(log_zero_probability)
        survival = 1.0
        for units in range(int(count)):
            survival -= probability
            probability *= failure * (shape + units) / (units + 1)
        if survival >= _LEAST_SUMMED_TAIL:
            return probability / survival, survival
    else:
        log_ways = math.lgamma(count + shape) - math.lgamma(shape) - math.lgamma(count + 1)
        probability = math.exp(log_ways + log_zero_probability + count * math.log(failure))

    # P(X >= count) is I(failure; count, shape). Its fraction converges quickly only in the tail.
    if failure < (count + 1) / (count + shape + 2):
        fraction = _beta_fraction(count, shape, failure)
        return 1 / fraction, probability * fraction
    fraction = _beta_fraction(shape, count, shape / (mean + shape))
    survival = 1 - probability * count / shape * fraction
    return probability / survival, survival


@compiled()
def _beta_fraction(a: float, b: float, x: float) -> float:
    """Return the incomplete beta function I(x; a, b) over x^a (1 - x)^b / (a B(a, b)).

    That is a continued fraction, evaluated by Lentz's method.
    """
    c = 1.0
    d = 1 / (1 - (a + b) * x / (a + 1))
    fraction = d
    for m in range(1, _MAX_TERMS):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        d = 1 / (1 + even * d)
        c = 1 + even / c
        fraction *= c * d
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        d = 1 / (1 + odd * d)
        c = 1 + odd / c
        fraction *= c * d
        if not abs(c * d - 1) > _TOLERANCE:
            break
    return fraction
