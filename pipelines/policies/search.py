"""Derivative-free minimisation of a noisy loss over a few bounded parameters.

`minimise` is a trust-region method on a quadratic model, and its result moves little when the loss
does. Nothing in it depends on which of two values is the lower, as it does in Nelder-Mead, where a
slight change leads down another path. Both searches start at 0 and take first steps of 1, so the
caller centres and scales its parameters.
"""

from collections.abc import Callable

import numpy as np

Loss = Callable[[np.ndarray], np.ndarray]
"""From points x parameters to each point's loss."""

_MIN_RADIUS = 0.7
"""Points closer together than this would show the noise of the loss, not its slope."""
_MAX_STEP = 2.0
"""A step is at most this many radii."""
_DAMPING = 0.02
"""This share of the largest curvature is added to all, so noise cannot steer a flat direction."""


def minimise(
    loss: Loss, lowest: np.ndarray, highest: np.ndarray, calls: int, settled: float = 0.0
) -> np.ndarray:
    """Return a minimiser within the bounds, after as many rounds as `calls` allow, at least one.

    Each round evaluates the loss on a stencil around the present point, fits a quadratic to all
    values so far, the nearest most closely, and steps to its minimum within the trust region. A
    step that is shorter than `settled` in every parameter is the last.
    """
    dimensions = len(lowest)
    axes = np.eye(dimensions)
    first, second = np.triu_indices(dimensions, 1)
    stencil = np.vstack([np.zeros(dimensions), axes, -axes, axes[first] - axes[second]])
    point = np.zeros(dimensions)
    radius = 1.0
    sampled = np.zeros((0, dimensions))
    losses: list[float] = []
    for _ in range(max(calls // len(stencil), 1)):
        radii = np.minimum(radius, (highest - lowest) / 2)
        centre = point.clip(lowest + radii, highest - radii)
        samples = centre + stencil * radii
        sampled = np.vstack([sampled, samples])
        losses.extend(loss(samples))

        gradient, hessian = _quadratic_model((sampled - point) / radius, np.array(losses))
        low = ((lowest - point) / radius).clip(-_MAX_STEP, _MAX_STEP)
        high = ((highest - point) / radius).clip(-_MAX_STEP, _MAX_STEP)
        step = radius * _trust_region_step(gradient, hessian, low, high)
        point = point + step
        if np.abs(step).max() < settled:
            break
        radius = max(0.75 * np.abs(step).max(), radius / 2, _MIN_RADIUS)
        stencil = -stencil  # The next round samples the opposite diagonals.
    return point.clip(lowest, highest)


def descend_stairs(loss: Loss, lowest: np.ndarray, highest: np.ndarray, calls: int) -> np.ndarray:
    """Minimise a piecewise constant loss, which no quadratic fits, by Nelder-Mead run twice."""
    from scipy import optimize  # It takes a while to import, and `recommend` searches nothing.

    point = np.zeros(len(lowest))
    bounds = optimize.Bounds(lowest, highest)
    for direction in (-1, 1):
        simplex = np.vstack([point, point + direction * np.eye(len(point))])
        options = {"initial_simplex": simplex, "maxfev": calls // 2}
        run = optimize.minimize(
            lambda one: loss(one[None])[0],
            point,
            method="Nelder-Mead",
            bounds=bounds,
            options=options,
        )
        point = run.x
    return point


def _quadratic_model(points: np.ndarray, losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradient and the Hessian at 0, by least squares that favour the points near 0."""
    dimensions = points.shape[1]
    first, second = np.triu_indices(dimensions)
    design = np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])
    weight = 1 / (1 + (points**2).sum(axis=1) / 3) ** 2
    coefficients = np.linalg.lstsq(design * weight[:, None], (losses - losses[-1]) * weight)[0]
    _, gradient, quadratic = np.split(coefficients, [1, 1 + dimensions])
    upper_triangle = np.zeros((dimensions, dimensions))
    upper_triangle[first, second] = quadratic
    return gradient, upper_triangle + upper_triangle.T


def _trust_region_step(
    gradient: np.ndarray, hessian: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Return the model's minimum in the box, with its curvature made positive in every direction.

    A convex quadratic is a sum of squares along its eigenvectors, so bounded least squares apply.
    """
    from scipy import optimize

    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    scale = max(np.abs(eigenvalues).max(), np.abs(gradient).max())
    if not scale > 0:  # The model is flat, or NaN.
        return np.zeros(len(gradient))
    roots = np.sqrt(np.abs(eigenvalues) / scale + _DAMPING)
    target = -(eigenvectors.T @ gradient) / scale / roots
    return optimize.lsq_linear((eigenvectors * roots).T, target, (low, high), method="bvls").x
