"""Empirical-Bayes shrinkage in a normal hierarchy, one level at a time.

A child's estimate is y ~ N(theta, v), and its true value is theta ~ N(mu, tau^2) around its
parent's. `pool` estimates each mu and the one tau^2 from the children, and `shrink` returns the
posterior of each theta.
"""

from dataclasses import dataclass

import numpy as np

_CANDIDATE_DEVIATIONS = np.geomspace(0.02, 3, 30)
"""The values of tau that are tried."""


@dataclass(frozen=True)
class NormalEstimate:
    """An estimate and its error variance, for each member of one level of the hierarchy."""

    value: np.ndarray
    variance: np.ndarray


def pool(
    children: NormalEstimate, parent: np.ndarray, typical_deviation: float
) -> tuple[NormalEstimate, float]:
    """Return each parent's mean mu, and the variance tau^2 between children.

    `parent` is each child's index among the parents. A mean weighs its children by
    1 / (v + tau^2). Tau maximises the restricted likelihood (REML), under a log-normal prior around
    `typical_deviation`.
    """

    def parent_means(weight: np.ndarray) -> np.ndarray:
        return np.bincount(parent, weight * children.value) / np.bincount(parent, weight)

    def deviance(deviation: float) -> float:
        weight = 1 / (children.variance + deviation**2)
        error = children.value - parent_means(weight)[parent]
        misfit = weight @ error**2 - np.log(weight).sum()
        restricted = misfit + np.log(np.bincount(parent, weight)).sum()
        return restricted + np.log(deviation / typical_deviation) ** 2

    between_variance = min(_CANDIDATE_DEVIATIONS, key=deviance) ** 2
    weight = 1 / (children.variance + between_variance)
    parents = NormalEstimate(value=parent_means(weight), variance=1 / np.bincount(parent, weight))
    return parents, between_variance


def shrink(
    children: NormalEstimate, parents: NormalEstimate, parent: np.ndarray, between_variance: float
) -> NormalEstimate:
    """Return each child's posterior: b * y + (1 - b) * mu, with b = tau^2 / (tau^2 + v).

    Its variance is b * v + (1 - b)^2 * Var[mu], which allows for the error of the parent.
    """
    reliability = between_variance / (between_variance + children.variance)
    return NormalEstimate(
        value=reliability * children.value + (1 - reliability) * parents.value[parent],
        variance=(
            reliability * children.variance + (1 - reliability) ** 2 * parents.variance[parent]
        ),
    )
