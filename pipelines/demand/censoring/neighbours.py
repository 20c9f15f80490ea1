"""Sums over a period's neighbours, which leave the period itself out."""

import numpy as np

from ...core.trailing import decayed_sum


def neighbour_sum(values: np.ndarray, half_life: float, *, two_sided: bool) -> np.ndarray:
    """Return series x periods: the exponentially weighted sum over each period's earlier ones.

    If `two_sided`, the later ones are added, so the result looks ahead. `half_life` is in periods,
    and an infinite one weighs all periods alike. NaN adds 0.
    """
    earlier = decayed_sum(values, half_life)[:, :-1]
    if not two_sided:
        return earlier
    later = decayed_sum(values[:, ::-1], half_life)[:, -2::-1]
    return earlier + later
