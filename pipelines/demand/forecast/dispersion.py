"""How far demand strays from its forecast: a negative binomial around the mean."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from .features import Features, Rows

_PRIOR = (-0.5, 0.6, 0.0, 0.0, 0.0, 0.0)
"""Where there is little to fit: variance = mean + 0.6 mean^1.6."""
_STABILISING_POWER = 0.25


@dataclass(frozen=True)
class Dispersion:
    """Variance is mean x (1 + exp(weights . drivers))."""

    weights: tuple[float, ...] = _PRIOR
    correlation: float = 0.2
    """Between the errors that one origin makes at two horizons."""

    def variance(self, features: Features, rows: Rows, mean: np.ndarray) -> np.ndarray:
        return mean * (1 + _excess(_drivers(features, rows, mean), np.array(self.weights)))


def fit_dispersion(
    features: Features, rows: Rows, mean: np.ndarray, demand: np.ndarray
) -> Dispersion:
    """Maximum likelihood on forecasts that were made out of sample."""
    drivers = _drivers(features, rows, mean)
    demand = _winsorised(rows, mean, demand)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        excess = _excess(drivers, weights)
        shape = mean / excess
        likelihood = (
            special.gammaln(demand + shape)
            - special.gammaln(shape)
            - (shape + demand) * np.log1p(excess)
            + demand * np.log(excess)
        )
        slope = (demand - mean) / (1 + excess) - shape * (
            special.digamma(demand + shape) - special.digamma(shape) - np.log1p(excess)
        )
        pull = 4 * (weights - _PRIOR)
        count = len(mean) + 1
        return (pull @ pull / 8 - likelihood.sum()) / count, (pull - drivers.T @ slope) / count

    weights = optimize.minimize(loss, _PRIOR, jac=True, method="L-BFGS-B").x
    errors = ((demand - mean) / np.sqrt(mean * (1 + _excess(drivers, weights)))).clip(-5, 5)
    return Dispersion(tuple(weights.tolist()), _correlation(rows, errors))


def distribution(mean: np.ndarray, variance: np.ndarray) -> stats.rv_discrete:
    chance = (mean.astype(float) / variance).clip(max=1 - 1e-6)
    return stats.nbinom(mean * chance / (1 - chance), chance)


def _winsorised(rows: Rows, mean: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """Demand, with the period that strayed furthest straying only as far as the next. In a small
    catalog that one period would otherwise widen every series' spread."""
    if len(rows) == 0:
        return demand
    # On this scale errors are of about one size at every level of demand.
    expected = (mean + 0.25) ** _STABILISING_POWER
    error = (demand + 0.25) ** _STABILISING_POWER - expected
    worst = np.abs(error).argmax()
    same = (rows.series == rows.series[worst]) & (rows.target == rows.target[worst])
    if same.all():
        return demand
    bound = np.abs(error[~same]).max()
    tamed = (expected + error.clip(-bound, bound)).clip(0) ** (1 / _STABILISING_POWER) - 0.25
    return np.where(same, tamed.clip(0), demand)


def _drivers(features: Features, rows: Rows, mean: np.ndarray) -> np.ndarray:
    def at_origin(name: str) -> np.ndarray:
        return features.at_origin[name][rows.series, rows.origin]

    return np.column_stack(
        [
            np.ones(len(rows)),
            np.log(mean),
            np.log(np.nan_to_num(at_origin("volatility"), nan=1.0) + 0.1),
            np.log1p(rows.horizon),
            np.log(mean / at_origin("level")).clip(-2, 2),
            1 / (1 + at_origin("age")),
        ]
    )


def _excess(drivers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.exp((drivers @ weights).clip(-7, 25))


def _correlation(rows: Rows, errors: np.ndarray) -> float:
    _, origin = np.unique(rows.series * 2**20 + rows.origin, return_inverse=True)
    count = np.bincount(origin)
    total = np.bincount(origin, errors)
    squares = np.bincount(origin, errors**2)
    shared = (total**2 - squares).sum()
    possible = ((count - 1) * squares).sum()
    return float(np.clip((shared + 20 * Dispersion.correlation) / (possible + 20), 0, 0.9))
