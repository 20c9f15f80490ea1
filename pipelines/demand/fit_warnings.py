"""What a buyer should be told about the corrected demand, the forecast and the price response."""

import pandas as pd

from ..core.calendar import Period
from .elasticity.model import PriceResponse
from .forecast.training import DemandFit

_LARGE_BIAS = 0.2
"""As a share of the demand in the held-out periods."""


def inferred_stockout_warnings(inferred: int, period: Period) -> list[str]:
    """`inferred` counts the periods, over all series, that are stock-outs by inference alone."""
    if not inferred:
        return []
    return [
        f"With no stock record, {inferred:,} {period}s without sales are inferred to be "
        "stock-outs. demand.parquet marks them."
    ]


def forecast_warnings(fit: DemandFit) -> list[str]:
    """Warn if no forecast could be learnt, or if it was badly biased in the held-out periods."""
    if fit.model.forecaster is None:
        return ["There is too little history to learn a forecast from: it is the recent average."]
    if fit.accuracy and abs(fit.accuracy.bias) > _LARGE_BIAS:
        bias = fit.accuracy.bias
        return [
            f"In the held-out periods the forecast was {abs(bias):.0%} too "
            f"{'high' if bias > 0 else 'low'} in all. If that was a season that it had never seen, "
            "expect the same of the next one."
        ]
    return []


def price_response_warnings(response: PriceResponse, has_evidence: pd.Series) -> list[str]:
    """Warn if no price may move. `has_evidence` is that column of the `elasticity_table`."""
    if has_evidence.any():
        return []
    return [
        "No series has evidence to set its price by, so all keep their prices. The commonest "
        f"reason: {response.series.lacks.mode()[0]}."
    ]
