"""Formatting of a figure that was measured under several seeds."""

from collections.abc import Sequence

import numpy as np
from scipy import stats


def interval(values: Sequence[float]) -> str:
    """Format the mean and the half-width of its 90% Student's t interval."""
    if len(values) < 2:
        return f"{values[0]:.2f}"
    half_width = stats.t.ppf(0.95, len(values) - 1) * stats.sem(values)
    return f"{np.mean(values):.2f} ± {half_width:.2f}"
