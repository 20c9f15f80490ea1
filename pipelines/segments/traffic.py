"""The hourly grid on which order lines are counted, and a shop's traffic on it.

The fit allows for traffic so that nights, closed days and busy seasons do not pass for a response
to price.
"""

import numpy as np
import pandas as pd

WEEKS = 52
"""Only the order lines of this many recent weeks count."""
HOURS = WEEKS * 7 * 24
"""The length of the grid, which ends where the history does."""
_MANY_PRODUCTS = 20


def hour_index(hour: pd.Series) -> np.ndarray:
    """Return each line's index in the grid. `hour` counts from the grid's end, so is negative."""
    return np.floor(hour.to_numpy()).astype(int) + HOURS


def traffic(shop: pd.DataFrame, series: int) -> np.ndarray:
    """Return the relative number of customers that a series can expect in each hour of the grid.

    `shop` holds all order lines of the series' location. Where it has many products, the others'
    lines tell how busy each day was. Otherwise the average of the weekday does.
    """
    line_hour = hour_index(shop.hour)
    line_day = line_hour // 24
    if shop.series.nunique() > _MANY_PRODUCTS:
        by_day = np.bincount(line_day[shop.series != series], minlength=HOURS // 24)
    else:
        days = np.arange(HOURS // 24)
        on_record = (days >= line_day.min()) & (days <= line_day.max())
        lines_by_weekday = np.bincount(line_day % 7, minlength=7)
        days_by_weekday = np.bincount(days[on_record] % 7, minlength=7)
        weekday_mean = lines_by_weekday / days_by_weekday.clip(1)
        by_day = np.where(on_record, weekday_mean[days % 7], 0.0)
    by_time_of_day = np.bincount(line_hour % 24, minlength=24) / len(shop)
    return np.outer(by_day, by_time_of_day).ravel()
