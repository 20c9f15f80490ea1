"""A figure that was measured under several seeds."""

from collections.abc import Sequence

import numpy as np
from scipy import stats


def interval(values: Sequence[float]) -> str:
    """The mean and its 90% interval."""
    if len(values) < 2:
        return f"{values[0]:.2f}"
    return f"{np.mean(values):.2f} ± {stats.t.ppf(0.95, len(values) - 1) * stats.sem(values):.2f}"
