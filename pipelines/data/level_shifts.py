"""Detect recent, lasting shifts in a series' sales or price, as a change of unit would cause."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.trailing import last_seen, ratio, window_mean
from .observations import Observations

_WINDOW_WEEKS = 13
_MIN_WINDOW_PERIODS = 6
_MIN_LASTING_PERIODS = 3
_PRICE_WINDOWS = 4
"""The usual price is the median over this many windows."""
_MIN_PRICES = 6


@dataclass(frozen=True)
class LevelShifts:
    """Per series: the largest lasting shift in sales of the recent periods, and that in price."""

    period: np.ndarray
    """The first period at the new level of sales."""
    sales_ratio: np.ndarray
    """The mean sales since the shift, over those before it; 1 without a shift."""
    price_ratio: np.ndarray
    """The last price, over the usual one; 1 if either is unknown."""


def find_level_shifts(observations: Observations) -> LevelShifts:
    """Try each period of the last window as the start of a shift, and keep the largest.

    A shift lasts if it has held for three periods, all outside the range of the window before it.
    """
    units = observations.units
    window = max(observations.calendar.weeks(_WINDOW_WEEKS), _MIN_WINDOW_PERIODS)
    first = max(observations.periods - window, 0)
    period = np.arange(first, observations.periods)

    # All of these are series x candidate periods.
    newest_first = units[:, first:][:, ::-1]
    mean_since = window_mean(newest_first, window)[:, :0:-1]
    min_since = np.fmin.accumulate(newest_first, axis=1)[:, ::-1]
    max_since = np.fmax.accumulate(newest_first, axis=1)[:, ::-1]
    padded = np.pad(units, ((0, 0), (window, 0)), constant_values=np.nan)[:, first:-1]
    windows_before = np.lib.stride_tricks.sliding_window_view(padded, window, axis=1)
    mean_before = window_mean(units, window)[:, first:-1]
    min_before = np.fmin.reduce(windows_before, axis=2)
    max_before = np.fmax.reduce(windows_before, axis=2)

    is_shift = (min_since > max_before) | (max_since < min_before)
    is_shift &= (min_since > 0) & (mean_before >= 1)
    is_shift &= period <= observations.periods - _MIN_LASTING_PERIODS
    is_shift &= period >= observations.launch[:, None] + window
    sales_ratio = np.where(is_shift, ratio(mean_since, mean_before), 1.0)
    largest = np.abs(np.log(sales_ratio)).argmax(axis=1)
    return LevelShifts(
        period=first + largest,
        sales_ratio=sales_ratio[np.arange(observations.series), largest],
        price_ratio=_price_ratio(observations, _PRICE_WINDOWS * window),
    )


def _price_ratio(observations: Observations, periods: int) -> np.ndarray:
    """Return each series' last price, over its median in that many recent periods."""
    if observations.price is None:
        return np.ones(observations.series)
    past = observations.price[:, : observations.periods]
    recent = pd.DataFrame(past[:, -periods:])
    usual = recent.median(axis=1).where(recent.count(axis=1) >= _MIN_PRICES).to_numpy()
    return np.nan_to_num(last_seen(past)[:, -1] / usual, nan=1.0)
