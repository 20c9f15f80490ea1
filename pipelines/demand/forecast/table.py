"""Tonight's forecasts as the table that a user gets."""

import numpy as np
import pandas as pd

from ...core.sharding import Mapper, gather, in_shards
from ...data.sales_history import SalesHistory
from .cold_start import has_forecast
from .dispersion import QUANTILES, negative_binomial
from .forecasts import Forecasts


def forecast_table(history: SalesHistory, tonight: Forecasts, mapper: Mapper = map) -> pd.DataFrame:
    """Return the mean and quantiles of demand, a row per forecast series and coming period."""
    mean = tonight.mean[:, 0].astype(float)
    variance = tonight.variance[:, 0]
    parts = in_shards(
        _quantiles, lambda series: (mean[series], variance[series]), history.shards(), mapper
    )
    names = [f"q{round(100 * probability):02}" for probability in QUANTILES]
    quantiles = dict(zip(names, gather(parts, history.series), strict=True))
    cells = np.broadcast_to(has_forecast(history)[:, None], mean.shape)
    return history.table(cells, history.periods, mean=mean, **quantiles)


def _quantiles(moments: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Return an array for each of the `QUANTILES`, from the mean and the variance."""
    mean, variance = moments
    distribution = negative_binomial(mean, variance)
    return tuple(distribution.ppf(probability) for probability in QUANTILES)
