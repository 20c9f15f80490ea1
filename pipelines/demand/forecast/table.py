"""Tonight's forecasts as the table that a user gets."""

import numpy as np
import pandas as pd

from ...data.sales_history import SalesHistory
from .dispersion import QUANTILES
from .forecasts import Forecasts
from .quantiles import demand_quantiles


def forecast_table(history: SalesHistory, tonight: Forecasts) -> pd.DataFrame:
    """Return the mean and quantiles of demand, a row per forecast series and coming period.

    Both arguments may be a shard's.
    """
    mean = tonight.mean[:, 0].astype(float)
    names = [f"q{round(100 * probability):02}" for probability in QUANTILES]
    quantiles = dict(zip(names, demand_quantiles(mean, tonight.variance[:, 0]), strict=True))
    has_forecast = history.observations.launch < history.periods
    if tonight.cold_start is not None:
        has_forecast |= tonight.cold_start
    cells = np.broadcast_to(has_forecast[:, None], mean.shape)
    return history.table(cells, history.periods, mean=mean, **quantiles)
