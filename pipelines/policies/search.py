"""Minimise a rough function of a few settings, so that the result moves little when it does.

Each round tries the function around the present point, fits a quadratic to all values so far, the
nearest most closely, and steps to that model's minimum within a trust region. Nothing hangs on
which of two values is the lower, as in Nelder-Mead, where a slight change leads down another path.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

Loss = Callable[[np.ndarray], float]

_LEAST_RADIUS = 0.7
"""In units of the settings. Closer values would show the function's roughness, not its slope."""
_TRUST = 2.0
"""A step is at most that many radii."""
_DAMPING = 0.02
"""Of the largest curvature, added in every direction, so that roughness cannot steer a flat one."""


def minimise(loss: Loss, lowest: np.ndarray, highest: np.ndarray, calls: int) -> np.ndarray:
    """From 0, within the bounds, in one round or as many as about so many `calls` allow."""
    count = len(lowest)
    axes = np.eye(count)
    first, second = np.triu_indices(count, 1)
    pattern = np.vstack([np.zeros(count), axes, -axes, axes[first] - axes[second]])
    point = np.zeros(count)
    radius = 1.0
    tried = np.zeros((0, count))
    values: list[float] = []
    for number in range(max(calls // len(pattern), 1)):
        radii = np.minimum(radius, (highest - lowest) / 2)
        around = point.clip(lowest + radii, highest - radii) + (-1) ** number * pattern * radii
        tried = np.vstack([tried, around])
        values += map(loss, around)
        slope, curvature = _quadratic_model((tried - point) / radius, np.array(values))
        low, high = (
            ((bound - point) / radius).clip(-_TRUST, _TRUST) for bound in (lowest, highest)
        )
        step = radius * _best_step(slope, curvature, low, high)
        point = point + step
        radius = max(0.75 * np.abs(step).max(), radius / 2, _LEAST_RADIUS)
    return point.clip(lowest, highest)


def descend_stairs(loss: Loss, lowest: np.ndarray, highest: np.ndarray, calls: int) -> np.ndarray:
    """For a function of flat steps, which no quadratic fits: Nelder-Mead from 0, started twice."""
    point = np.zeros(len(lowest))
    bounds = optimize.Bounds(lowest, highest)
    for direction in (-1, 1):
        corners = np.vstack([point, point + direction * np.eye(len(point))])
        options = {"initial_simplex": corners, "maxfev": calls // 2}
        point = optimize.minimize(
            loss, point, method="Nelder-Mead", bounds=bounds, options=options
        ).x
    return point


def _quadratic_model(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian at 0, by least squares weighted toward it."""
    count = points.shape[1]
    first, second = np.triu_indices(count)
    terms = np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])
    weight = 1 / (1 + (points**2).sum(axis=1) / 3) ** 2
    fitted = np.linalg.lstsq(terms * weight[:, None], (values - values[-1]) * weight)[0]
    half = np.zeros((count, count))
    half[first, second] = fitted[1 + count :]
    return fitted[1 : 1 + count], half + half.T


def _best_step(
    slope: np.ndarray, curvature: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The model's minimum in the box, with its curvature made positive in every direction."""
    values, vectors = np.linalg.eigh(curvature)
    scale = max(np.abs(values).max(), np.abs(slope).max())
    if not scale > 0:
        return np.zeros(len(slope))
    roots = np.sqrt(np.abs(values) / scale + _DAMPING)
    target = -(vectors.T @ slope) / scale / roots
    return optimize.lsq_linear((vectors * roots).T, target, (low, high), method="bvls").x
