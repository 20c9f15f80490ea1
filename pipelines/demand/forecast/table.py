"""Tonight's forecasts as the table that a user gets."""

import numpy as np
import pandas as pd

from ...data.sales_history import SalesHistory
from .dispersion import QUANTILES, negative_binomial
from .forecasts import Forecasts


def forecast_table(history: SalesHistory, tonight: Forecasts) -> pd.DataFrame:
    """Return the mean and quantiles of demand, a row per forecast series and coming period.

    Both arguments may be a shard's.
    """
    mean = tonight.mean[:, 0].astype(float)
    distribution = negative_binomial(mean, tonight.variance[:, 0])
    quantiles = {
        f"q{round(100 * probability):02}": distribution.ppf(probability)
        for probability in QUANTILES
    }
    has_forecast = history.observations.launch < history.periods
    if tonight.cold_start is not None:
        has_forecast |= tonight.cold_start
    cells = np.broadcast_to(has_forecast[:, None], mean.shape)
    return history.table(cells, history.periods, mean=mean, **quantiles)
