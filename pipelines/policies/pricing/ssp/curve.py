"""Demand against price, with its confidence width and its noise (Chen et al., sections 3.1, 3.2).

Arrays are series x periods, or series x periods x features.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Link = Literal["linear", "exponential"]

_DOUBT = 2.0
"""Periods that the guess at the noise counts for."""


@dataclass(frozen=True)
class Prior:
    """It takes the place of the paper's ridge, which would pull all demand toward 0."""

    mean: np.ndarray
    spread: np.ndarray
    """Both per feature, or series x features."""
    noise: float | np.ndarray
    """A guess at its variance: for all, or series x 1."""


@dataclass(frozen=True)
class Curve:
    link: Link
    weights: np.ndarray
    """Series x features: the paper's theta."""
    covariance: np.ndarray
    residuals: np.ndarray
    known: np.ndarray
    censored: np.ndarray
    leverage: np.ndarray
    """Of each period: the variance of its fitted demand, over that of the noise."""

    def mean(self, features: np.ndarray) -> np.ndarray:
        return _respond(self.link, _apply(features, self.weights))[0]

    def width(self, features: np.ndarray) -> np.ndarray:
        """The standard error of the demand: times gamma, the paper's Delta."""
        error = np.sqrt((features @ self.covariance * features).sum(2))
        return _respond(self.link, _apply(features, self.weights))[1] * error

    def noise(self, chances: np.ndarray, kappa: float) -> np.ndarray:
        """Series x outcomes, rising: the empirical noise, as its mean within slices of those
        `chances`. It leaves out periods whose fit is too uncertain (eq. 13)."""
        sure = self.known & (self.leverage * self.known.sum(1, keepdims=True) <= kappa**2)
        _, values, masses = _distribution(self.residuals, sure, self.censored)
        values = values - (masses * values).sum(1, keepdims=True)
        reached = masses.cumsum(1)
        sums = (masses * values).cumsum(1)
        edges = chances.cumsum()
        rows = np.arange(len(values))[:, None]
        place = np.searchsorted((reached + 2 * rows).ravel(), edges + 2 * rows)
        place = (place - rows * values.shape[1]).clip(max=values.shape[1] - 1)
        below = sums[rows, place] - values[rows, place] * (reached[rows, place] - edges)
        below[:, -1] = 0
        return np.maximum.accumulate(np.diff(below, prepend=0) / chances, axis=1)


def fit_curve(
    features: np.ndarray,
    sales: np.ndarray,
    censored: np.ndarray,
    link: Link,
    prior: Prior,
    rounds: int = 12,
) -> Curve:
    """Equations 9 and 10. Sales of NaN say nothing. Where they are `censored`, demand is what the
    other periods' noise leads one to expect beyond them (Buckley and James, 1979)."""
    known = ~np.isnan(sales)
    sales = np.nan_to_num(sales)
    censored = censored & known
    count = known.sum(1, keepdims=True)
    weights = prior.mean + 0 * features[:, 0]
    demand = sales
    precision = prior.spread**-2.0
    across = features.transpose(0, 2, 1)
    noise = prior.noise + 0.0 * count
    ridge = precision[..., None] * np.eye(features.shape[2])
    mean, slope = _respond(link, _apply(features, weights))
    for _ in range(rounds):
        information = (across * (known * slope / noise)[:, None]) @ features
        covariance = np.linalg.inv(information + ridge)
        score = _apply(across, known * (demand - mean) / noise) - (weights - prior.mean) * precision
        change = _apply(covariance, score)
        if link == "exponential":
            change /= np.abs(_apply(features, change)).max(1, keepdims=True).clip(1)
        weights = weights + change
        mean, slope = _respond(link, _apply(features, weights))
        if censored.any():
            demand = np.where(censored, mean + _beyond(sales - mean, known, censored), sales)
        used = (covariance * information).sum((1, 2))[:, None]
        misfit = (known * (demand - mean) ** 2 / slope).sum(1, keepdims=True)
        noise = (misfit + _DOUBT * prior.noise) / (count - used + _DOUBT)
    leverage = (features @ covariance * features).sum(2) * slope / noise
    return Curve(link, weights, covariance, sales - mean, known, censored, leverage)


def _apply(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return (matrix @ vector[:, :, None])[:, :, 0]


def _respond(link: Link, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The demand, and its slope in the index."""
    if link == "linear":
        return index, np.ones_like(index)
    demand = np.exp(index.clip(-12, 12))
    return demand, demand


def _distribution(
    residuals: np.ndarray, known: np.ndarray, censored: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Kaplan and Meier's: the rising order, the residuals in it, and the mass on each."""
    order = np.argsort(np.where(known, residuals, np.inf), axis=1)
    values, known, censored = (
        np.take_along_axis(x, order, 1) for x in (residuals, known, censored)
    )
    at_risk = known.sum(1, keepdims=True) - np.arange(known.shape[1])
    hazard = (known & (~censored | (at_risk == 1))) / at_risk.clip(1)
    return order, values * known, -np.diff((1 - hazard).cumprod(1), prepend=1)


def _beyond(residuals: np.ndarray, known: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """The mean of the noise, given that it reached each residual."""
    order, values, masses = _distribution(residuals, known, censored)
    total, mass = (x[:, ::-1].cumsum(1)[:, ::-1] for x in (masses * values, masses))
    expected = np.empty_like(residuals)
    np.put_along_axis(expected, order, total / mass.clip(1e-12), 1)
    return np.maximum(expected, residuals)
