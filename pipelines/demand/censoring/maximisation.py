"""The compiled loops of the M-step of `em.py`, which has the model.

Arrays are series x periods, and each loop writes its result into the last of its arguments.
`informative` is 1 in a period whose sales say something about demand, and else 0.
"""

import numpy as np

from ...core.compiled import compiled

_OWN_PERIOD_WEIGHT = 0.02
"""The weight of a period's own sales in its level. It anchors a series with no other period."""
_LEAST_LEVEL = 1e-3
_MAX_SEASON_SPIKE = 10
"""A series adds at most this many times its expected demand to the season of the others."""
_MAX_DEVIATIONS = 6
"""In the dispersion, a wild period counts as this many standard deviations from its mean."""
_DISPERSION_PRIOR_PERIODS = 10
"""In a series' own dispersion, the catalog's counts as this many periods."""


@compiled()
def fit_baseline(
    informative: np.ndarray,
    demand: np.ndarray,
    prorated_sales: np.ndarray,
    lift: np.ndarray,
    season: np.ndarray,
    decay: float,
    two_sided: bool,
    baseline: np.ndarray,
) -> None:
    """Fit the mean without a season: the level of each period's neighbours, times its `lift`."""
    series, periods = demand.shape
    terms = np.empty((2, periods))
    nearby = np.empty((2, periods))
    for i in range(series):
        for t in range(periods):
            terms[0, t] = informative[i, t] * demand[i, t]
            terms[1, t] = informative[i, t] * lift[i, t] * season[i, t]
        _sum_neighbours(terms, decay, two_sided, nearby)
        for t in range(periods):
            units = nearby[0, t] + _OWN_PERIOD_WEIGHT * informative[i, t] * prorated_sales[i, t]
            factor = nearby[1, t] + _OWN_PERIOD_WEIGHT * terms[1, t]
            level = units / factor
            is_known = (factor > 0) & (level > _LEAST_LEVEL)
            baseline[i, t] = (level if is_known else _LEAST_LEVEL) * lift[i, t]


@compiled()
def refine_season(
    informative: np.ndarray,
    demand: np.ndarray,
    baseline: np.ndarray,
    dispersion: np.ndarray,
    group: np.ndarray,
    groups: int,
    prior_units: float,
    season: np.ndarray,
) -> None:
    """Multiply the season by the demand of the others in a series' `group`, over their mean.

    That factor is shrunk toward 1 by `prior_units` of demand.
    """
    series, periods = demand.shape
    total_actual = np.zeros((groups, periods))
    total_expected = np.zeros((groups, periods))
    for i in range(series):
        code = group[i]
        for t in range(periods):
            actual, expected = _season_terms(
                informative[i, t], demand[i, t], baseline[i, t] * season[i, t], dispersion[i, t]
            )
            total_actual[code, t] += actual
            total_expected[code, t] += expected
    for i in range(series):
        code = group[i]
        for t in range(periods):
            actual, expected = _season_terms(
                informative[i, t], demand[i, t], baseline[i, t] * season[i, t], dispersion[i, t]
            )
            others_actual = total_actual[code, t] - actual + prior_units
            season[i, t] *= others_actual / (total_expected[code, t] - expected + prior_units)


@compiled()
def refit_dispersion(
    informative: np.ndarray,
    demand: np.ndarray,
    variance: np.ndarray,
    mean: np.ndarray,
    shared: float,
    bounds: tuple[float, float],
    two_sided: bool,
    dispersion: np.ndarray,
) -> None:
    """Refit each period's dispersion to the series' other periods, shrunk toward the `shared`."""
    series, periods = demand.shape
    terms = np.empty((2, periods))
    others = np.empty((2, periods))
    for i in range(series):
        for t in range(periods):
            terms[0, t], terms[1, t] = _dispersion_terms(
                informative[i, t], demand[i, t], variance[i, t], mean[i, t], dispersion[i, t]
            )
        _sum_neighbours(terms, 1.0, two_sided, others)
        for t in range(periods):
            root_weight = mean[i, t] / (1 + dispersion[i, t] * mean[i, t])
            prior_weight = _DISPERSION_PRIOR_PERIODS * root_weight * root_weight
            fitted = (others[0, t] + prior_weight * shared) / (others[1, t] + prior_weight)
            dispersion[i, t] = min(max(fitted, bounds[0]), bounds[1])


@compiled()
def total_dispersion_terms(
    informative: np.ndarray,
    demand: np.ndarray,
    variance: np.ndarray,
    mean: np.ndarray,
    dispersion: np.ndarray,
) -> tuple[float, float]:
    """Return the two sums of `_dispersion_terms` over all series and periods."""
    total_excess = 0.0
    total_weight = 0.0
    for i in range(demand.shape[0]):
        for t in range(demand.shape[1]):
            excess, weight = _dispersion_terms(
                informative[i, t], demand[i, t], variance[i, t], mean[i, t], dispersion[i, t]
            )
            total_excess += excess
            total_weight += weight
    return total_excess, total_weight


@compiled()
def _season_terms(
    informative: float, demand: float, mean: float, dispersion: float
) -> tuple[float, float]:
    """Return a period's demand and its mean, weighted as in a negative binomial regression."""
    weight = informative / (1 + dispersion * mean)
    return weight * min(demand, _MAX_SEASON_SPIKE * (mean + 1)), weight * mean


@compiled()
def _dispersion_terms(
    informative: float, demand: float, variance: float, mean: float, dispersion: float
) -> tuple[float, float]:
    """Return a period's terms of sum(w * ((D - mean)^2 - mean)) and of sum(w * mean^2).

    The ratio of the sums estimates the dispersion, with w = 1 / (1 + dispersion * mean)^2.
    """
    overdispersion = 1 + dispersion * mean
    error = demand - mean
    squared_error = min(error * error + variance, _MAX_DEVIATIONS**2 * (mean * overdispersion + 1))
    weight = informative / (overdispersion * overdispersion)
    return weight * (squared_error - mean), weight * mean * mean


@compiled()
def _sum_neighbours(terms: np.ndarray, decay: float, two_sided: bool, sums: np.ndarray) -> None:
    """Take the `neighbour_sum` of both rows of 2 x periods, which is as quick as that of one."""
    periods = terms.shape[1]
    first = 0.0
    second = 0.0
    for t in range(periods):
        sums[0, t] = first
        sums[1, t] = second
        first = decay * first + terms[0, t]
        second = decay * second + terms[1, t]
    if two_sided:
        first = 0.0
        second = 0.0
        for t in range(periods - 1, -1, -1):
            sums[0, t] += first
            sums[1, t] += second
            first = decay * first + terms[0, t]
            second = decay * second + terms[1, t]
