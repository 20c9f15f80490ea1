"""A demand curve, its confidence width and its noise (Chen et al., sections 3.1 and 3.2).

Demand is link(features . weights) + noise. Features are series x periods x features; all other
arrays are series x periods unless they say otherwise.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Link = Literal["linear", "exponential"]

_NOISE_PRIOR_PERIODS = 2.0
"""The prior guess at the noise counts for as much as this many periods."""
_MAX_LOG_DEMAND = 12


@dataclass(frozen=True)
class Prior:
    """A normal prior on the weights. The paper's ridge, which it replaces, pulls demand to 0."""

    mean: np.ndarray
    """Per feature, or series x features."""
    spread: np.ndarray
    """The standard deviation, in the same shape."""
    noise: float | np.ndarray
    """A guess at the variance of the noise: one for all, or series x 1."""


@dataclass(frozen=True)
class DemandCurve:
    """The fitted curve of each series, with the residuals from which its noise is estimated."""

    link: Link
    weights: np.ndarray
    """The paper's theta, series x features."""
    covariance: np.ndarray
    """The covariance of the weights, series x features x features."""
    residuals: np.ndarray
    """Sales less fitted demand."""
    observed: np.ndarray
    """Whether a period's sales are on record."""
    censored: np.ndarray
    """Whether they were cut short by the stock."""
    leverage: np.ndarray
    """The variance of a period's fitted demand, over that of the noise."""

    def mean(self, features: np.ndarray) -> np.ndarray:
        """Return the expected demand at each row of features."""
        demand, _ = _demand_and_slope(self.link, features, self.weights)
        return demand

    def standard_error(self, features: np.ndarray) -> np.ndarray:
        """Return the standard error of `mean`. Times gamma, it is the paper's width Delta."""
        _, slope = _demand_and_slope(self.link, features, self.weights)
        return slope * np.sqrt(_predictor_variance(features, self.covariance))

    def noise(self, probabilities: np.ndarray, kappa: float) -> np.ndarray:
        """Discretise the centred empirical noise to series x outcomes, in rising order.

        The distribution is cut into slices of the given `probabilities`, and each outcome is the
        mean of its slice. Periods whose fit is too uncertain, by `kappa`, are left out (eq. 13).
        """
        periods = self.observed.sum(1, keepdims=True)
        reliable = self.observed & (self.leverage * periods <= kappa**2)
        empirical = _kaplan_meier(self.residuals, reliable, self.censored)
        pmf = empirical.pmf
        values = empirical.values - (pmf * empirical.values).sum(1, keepdims=True)
        cdf = pmf.cumsum(1)
        partial_mean = (pmf * values).cumsum(1)

        # Adding 2 for each row sorts all rows' probabilities as one, so that one search serves all.
        edges = probabilities.cumsum()
        rows = np.arange(len(values))[:, None]
        flat_index = np.searchsorted((cdf + 2 * rows).ravel(), edges + 2 * rows)
        index = (flat_index - rows * values.shape[1]).clip(max=values.shape[1] - 1)
        up_to_edge = partial_mean[rows, index] - values[rows, index] * (cdf[rows, index] - edges)
        up_to_edge[:, -1] = 0  # The whole distribution has a mean of 0.
        return np.maximum.accumulate(np.diff(up_to_edge, prepend=0) / probabilities, axis=1)


def fit_curve(
    features: np.ndarray,
    sales: np.ndarray,
    censored: np.ndarray,
    link: Link,
    prior: Prior,
    rounds: int = 12,
) -> DemandCurve:
    """Estimate the weights (eq. 9 and 10) by `rounds` steps of Fisher scoring.

    Sales of NaN are ignored. Where sales are `censored`, demand is imputed as what the other
    periods' noise leads one to expect beyond them (Buckley and James, 1979).
    """
    series, _, feature_count = features.shape
    observed = ~np.isnan(sales)
    sales = np.nan_to_num(sales)
    censored = censored & observed
    periods = observed.sum(1, keepdims=True)
    transposed = features.transpose(0, 2, 1)
    precision = prior.spread**-2.0
    ridge = precision[..., None] * np.eye(feature_count)

    weights = np.full((series, feature_count), prior.mean, dtype=float)
    dispersion = np.full((series, 1), prior.noise, dtype=float)
    demand = sales
    mean, slope = _demand_and_slope(link, features, weights)
    for _ in range(rounds):
        information = (transposed * (observed * slope / dispersion)[:, None]) @ features
        covariance = np.linalg.inv(information + ridge)
        score = _matvec(transposed, observed * (demand - mean) / dispersion)
        change = _matvec(covariance, score - (weights - prior.mean) * precision)
        if link == "exponential":  # No period's log demand moves by more than 1 in a step.
            change /= np.abs(_matvec(features, change)).max(1, keepdims=True).clip(1)
        weights = weights + change
        mean, slope = _demand_and_slope(link, features, weights)
        if censored.any():
            imputed = mean + _tail_mean(sales - mean, observed, censored)
            demand = np.where(censored, imputed, sales)
        effective_parameters = (covariance * information).sum((1, 2))[:, None]
        pearson = (observed * (demand - mean) ** 2 / slope).sum(1, keepdims=True)
        degrees_of_freedom = periods - effective_parameters + _NOISE_PRIOR_PERIODS
        dispersion = (pearson + _NOISE_PRIOR_PERIODS * prior.noise) / degrees_of_freedom
    return DemandCurve(
        link=link,
        weights=weights,
        covariance=covariance,
        residuals=sales - mean,
        observed=observed,
        censored=censored,
        leverage=_predictor_variance(features, covariance) * slope / dispersion,
    )


def _matvec(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Multiply each series' matrix by its vector."""
    return (matrix @ vector[:, :, None])[:, :, 0]


def _predictor_variance(features: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return the variance of the linear predictor, features . weights."""
    return (features @ covariance * features).sum(2)


def _demand_and_slope(
    link: Link, features: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the expected demand, and its derivative in the linear predictor."""
    predictor = _matvec(features, weights)
    if link == "linear":
        return predictor, np.ones_like(predictor)
    demand = np.exp(predictor.clip(-_MAX_LOG_DEMAND, _MAX_LOG_DEMAND))
    return demand, demand


@dataclass(frozen=True)
class _ResidualDistribution:
    """Each series' residuals in rising order. Unobserved ones come last, as 0 with no mass."""

    order: np.ndarray
    """The period that each value came from."""
    values: np.ndarray
    pmf: np.ndarray


def _kaplan_meier(
    residuals: np.ndarray, observed: np.ndarray, censored: np.ndarray
) -> _ResidualDistribution:
    """Estimate the distribution of right-censored residuals. The largest counts as uncensored."""
    order = np.argsort(np.where(observed, residuals, np.inf), axis=1)
    values = np.take_along_axis(residuals, order, 1)
    observed = np.take_along_axis(observed, order, 1)
    censored = np.take_along_axis(censored, order, 1)
    at_risk = observed.sum(1, keepdims=True) - np.arange(observed.shape[1])
    hazard = (observed & (~censored | (at_risk == 1))) / at_risk.clip(1)
    survival = (1 - hazard).cumprod(1)
    return _ResidualDistribution(
        order=order, values=values * observed, pmf=-np.diff(survival, prepend=1)
    )


def _tail_mean(residuals: np.ndarray, observed: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """Return E[noise | noise >= residual] for each residual."""
    empirical = _kaplan_meier(residuals, observed, censored)
    tail_total = _sum_from_right(empirical.pmf * empirical.values)
    tail_mass = _sum_from_right(empirical.pmf)
    expected = np.empty_like(residuals)
    np.put_along_axis(expected, empirical.order, tail_total / tail_mass.clip(1e-12), 1)
    return np.maximum(expected, residuals)


def _sum_from_right(values: np.ndarray) -> np.ndarray:
    return values[:, ::-1].cumsum(1)[:, ::-1]
