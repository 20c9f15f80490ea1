"""Tell a line's total from an amount per unit, by how it moves with the line's units."""

import numpy as np
import pandas as pd

_MIN_PAIRS = 3
_MIN_NOISY_PAIRS = 30
_TOLERANCE = 0.3


def moves_with_units(amounts: np.ndarray, units: np.ndarray, products: np.ndarray) -> bool | None:
    """Tell whether twice the units of a product come with twice the amount; None if no rows tell.

    Each row is set against its product's last. The elasticity of the amount in the units is then
    1 for a total, and 0 or a little less for a price.
    """
    usable = (np.abs(amounts) > 0) & (np.abs(units) > 0)
    logs = pd.DataFrame({"amount": amounts[usable], "units": units[usable]}).abs().apply(np.log)
    changes = logs.groupby(products[usable]).diff()
    changes = changes[changes.units.abs() > 0.05]
    elasticities = (changes.amount / changes.units).to_numpy()
    if len(elasticities) < _MIN_PAIRS:
        is_exact = len(elasticities) > 0 and np.allclose(elasticities, 1, atol=0.01)
        return True if is_exact else None
    if len(elasticities) >= _MIN_NOISY_PAIRS:
        return bool(abs(np.median(elasticities) - 1) < _TOLERANCE)
    for elasticity in (1, 0):
        if (np.abs(elasticities - elasticity) < _TOLERANCE).mean() >= 2 / 3:
            return bool(elasticity)
    return None
