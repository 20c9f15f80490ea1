"""The quantiles of forecast demand: SciPy's, but many times faster for all but large demand."""

import numpy as np

from ...core.compiled import compiled
from .dispersion import QUANTILES, negative_binomial, negative_binomial_parameters

_MAX_UNITS = 3_000
"""Summing the pmf further than this takes longer than SciPy's search."""
_LEAST_PMF = 1e-280
_TOLERANCE = 1e-7
"""A cdf that comes this close to a probability may be on its other side by SciPy's rounding."""


def demand_quantiles(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return `QUANTILES` x the shape of `mean`: those of `negative_binomial(mean, variance)`."""
    shape = mean.shape
    mean = mean.ravel()
    variance = variance.ravel()
    probabilities = np.array(QUANTILES)
    quantiles = np.full((len(probabilities), len(mean)), np.nan)
    _sum_pmf(*negative_binomial_parameters(mean, variance), probabilities, quantiles)
    which, cell = np.nonzero(np.isnan(quantiles))
    if len(cell):
        distribution = negative_binomial(mean[cell], variance[cell])
        quantiles[which, cell] = distribution.ppf(probabilities[which])
    return quantiles.reshape(len(probabilities), *shape)


@compiled()
def _sum_pmf(
    successes: np.ndarray, success: np.ndarray, probabilities: np.ndarray, quantiles: np.ndarray
) -> None:
    """Fill in the quantiles that a running sum of the pmf leaves no doubt about."""
    for cell in range(len(successes)):
        pmf = success[cell] ** successes[cell]
        if not _LEAST_PMF < pmf < 1:
            continue
        cdf = pmf
        units = 0
        for number, probability in enumerate(probabilities):
            while cdf < probability - _TOLERANCE and units < _MAX_UNITS:
                pmf *= (successes[cell] + units) * (1 - success[cell]) / (units + 1)
                cdf += pmf
                units += 1
            if cdf > probability + _TOLERANCE:
                quantiles[number, cell] = units
