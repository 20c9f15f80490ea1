"""How far demand strays from its forecast: a negative binomial around the mean."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from .features import Features
from .rows import ForecastRows

if TYPE_CHECKING:
    from scipy import stats

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
"""The probabilities whose quantiles users get, and whose coverage is measured."""

_PRIOR_WEIGHTS = (-0.5, 0.6, 0.0, 0.0, 0.0, 0.0)
"""Where there is little to fit: variance = mean + 0.6 mean^1.6."""
_PRIOR_PRECISION = 4
_PRIOR_CORRELATION = 0.2
_PRIOR_PAIRS = 20
"""The prior correlation weighs as much as this many pairs of errors."""
_MAX_CORRELATION = 0.9
_MAX_STANDARDISED_ERROR = 5
_STABILISING_POWER = 0.25
_STABILISING_OFFSET = 0.25
"""On the scale (units + offset)^power, errors are of about one size at every level of demand."""
_MAX_ORIGINS = 2**20


@dataclass(frozen=True)
class Dispersion:
    """A model of the forecast errors: variance = mean x (1 + exp(weights . covariates))."""

    weights: tuple[float, ...] = _PRIOR_WEIGHTS
    """One for each column of `_covariates`."""
    correlation: float = _PRIOR_CORRELATION
    """Between the errors that one origin makes at two horizons."""

    def variance(self, features: Features, rows: ForecastRows, mean: np.ndarray) -> np.ndarray:
        """Return the variance of each row's demand about its `mean`."""
        covariates = _covariates(features, rows, mean)
        return mean * (1 + _overdispersion(covariates, np.array(self.weights)))


def fit_dispersion(
    features: Features, rows: ForecastRows, mean: np.ndarray, demand: np.ndarray
) -> Dispersion:
    """Fit by maximum likelihood under a normal prior. `mean` must be forecast out of sample."""
    from scipy import optimize

    covariates = _covariates(features, rows, mean)
    demand = _winsorised(rows, mean, demand)
    count = len(mean) + 1

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        overdispersion = _overdispersion(covariates, weights)
        shape = mean / overdispersion
        log_likelihood = (
            special.gammaln(demand + shape)
            - special.gammaln(shape)
            - (shape + demand) * np.log1p(overdispersion)
            + demand * np.log(overdispersion)
        )
        # The derivative of the log-likelihood by the log of the overdispersion.
        score = (demand - mean) / (1 + overdispersion) - shape * (
            special.digamma(demand + shape) - special.digamma(shape) - np.log1p(overdispersion)
        )
        penalty_gradient = _PRIOR_PRECISION * (weights - _PRIOR_WEIGHTS)
        penalty = penalty_gradient @ penalty_gradient / (2 * _PRIOR_PRECISION)
        loss = (penalty - log_likelihood.sum()) / count
        gradient = (penalty_gradient - covariates.T @ score) / count
        return loss, gradient

    weights = optimize.minimize(loss_and_gradient, _PRIOR_WEIGHTS, jac=True, method="L-BFGS-B").x
    errors = (demand - mean) / np.sqrt(mean * (1 + _overdispersion(covariates, weights)))
    errors = errors.clip(-_MAX_STANDARDISED_ERROR, _MAX_STANDARDISED_ERROR)
    return Dispersion(weights=tuple(weights.tolist()), correlation=_correlation(rows, errors))


def negative_binomial(mean: np.ndarray, variance: np.ndarray) -> "stats.rv_discrete":
    """Return the distributions with those moments; nearly Poisson where the variance is too low."""
    from scipy import stats  # It takes half a second, which most workers need not spend.

    return stats.nbinom(*negative_binomial_parameters(mean, variance))


def negative_binomial_parameters(
    mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the number of successes and their probability: SciPy's n and p."""
    probability = (mean.astype(float) / variance).clip(max=1 - 1e-6)
    return mean * probability / (1 - probability), probability


def _winsorised(rows: ForecastRows, mean: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """Return demand with the error of the worst series-period cut to that of the next worst.

    In a small catalog that one period would otherwise widen the dispersion of every series.
    """
    if len(rows) == 0:
        return demand
    expected = (mean + _STABILISING_OFFSET) ** _STABILISING_POWER
    error = (demand + _STABILISING_OFFSET) ** _STABILISING_POWER - expected
    worst = np.abs(error).argmax()
    is_worst_cell = (rows.series == rows.series[worst]) & (rows.target == rows.target[worst])
    if is_worst_cell.all():
        return demand
    bound = np.abs(error[~is_worst_cell]).max()
    bounded = (expected + error.clip(-bound, bound)).clip(0)
    winsorised = bounded ** (1 / _STABILISING_POWER) - _STABILISING_OFFSET
    return np.where(is_worst_cell, winsorised.clip(0), demand)


def _covariates(features: Features, rows: ForecastRows, mean: np.ndarray) -> np.ndarray:
    """Return rows x 6: what the log of the overdispersion is linear in."""

    def at_origin(name: str) -> np.ndarray:
        return features.at_origin[name][rows.series, rows.origin]

    return np.array(
        [
            np.ones(len(rows)),
            np.log(mean),
            np.log(np.nan_to_num(at_origin("volatility"), nan=1.0) + 0.1),
            np.log1p(rows.horizon),
            np.log(mean / at_origin("level")).clip(-2, 2),
            1 / (1 + at_origin("age")),
        ]
    ).T


def _overdispersion(covariates: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each row's variance over its mean, minus 1."""
    return np.exp((covariates @ weights).clip(-7, 25))


def _correlation(rows: ForecastRows, errors: np.ndarray) -> float:
    """Return the intraclass correlation of the standardised errors of one series and origin."""
    _, group = np.unique(rows.series * _MAX_ORIGINS + rows.origin, return_inverse=True)
    count = np.bincount(group)
    total = np.bincount(group, errors)
    squares = np.bincount(group, errors**2)
    cross_products = (total**2 - squares).sum()
    if_fully_correlated = ((count - 1) * squares).sum()
    prior = _PRIOR_PAIRS * _PRIOR_CORRELATION
    correlation = (cross_products + prior) / (if_fully_correlated + _PRIOR_PAIRS)
    return float(np.clip(correlation, 0, _MAX_CORRELATION))
