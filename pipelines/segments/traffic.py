"""When customers come: nights, closed days and busy seasons are no answer to a price."""

import numpy as np
import pandas as pd

WEEKS = 52
"""Of order lines that count."""
HOURS = WEEKS * 7 * 24
_MANY_PRODUCTS = 20


def cell_of(hour: pd.Series) -> np.ndarray:
    """Each line's place among the HOURS."""
    return np.floor(hour.to_numpy()).astype(int) + HOURS


def traffic(shop: pd.DataFrame, series: int) -> np.ndarray:
    """Per hour, in proportion: the customers that one series can expect.

    Where the `shop` has lines of many others, they tell how busy a day was. Else the weekday does.
    """
    cell = cell_of(shop.hour)
    by_hour = np.bincount(cell % 24, minlength=24)
    if shop.series.nunique() > _MANY_PRODUCTS:
        by_day = np.bincount(cell[shop.series != series] // 24, minlength=HOURS // 24)
    else:
        days = np.arange(HOURS // 24)
        open_ = (days >= cell.min() // 24) & (days <= cell.max() // 24)
        lines = np.bincount(cell // 24 % 7, minlength=7)
        by_day = open_ * (lines / np.bincount(days[open_] % 7, minlength=7).clip(1))[days % 7]
    return np.outer(by_day, by_hour / len(shop)).ravel()
