"""A shop's posted price and its volume threshold, inferred from what customers paid.

All functions take the order lines of one series, oldest first, with `hour`, `units` and `price`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .traffic import HOURS, hour_index

_OUTLIER_RATIO = 1.6
"""A line this many times above or below the price of those around it is on terms of its own."""
_OUTLIER_WINDOW = 101
_PRICE_TOLERANCE = 0.01
"""Prices that differ by less than this share count as the same."""
_LINES_FOR_A_CHANGE = (3, 11)
"""The lines that it takes to show a new price: the first if nearly all agree, else the second."""
_FULL_AGREEMENT = 0.98
_DAY_GAP = 1000
"""Hours put between days, so that an hour's nearest line is of the same day if that has any."""
_VOLUME_SHARE = 0.2
"""Without a price break, this share of the lines is taken to be volume orders."""


@dataclass(frozen=True)
class PostedPrice:
    """The price that one segment was asked to pay."""

    by_hour: np.ndarray
    """One for each hour of the grid; NaN on days without lines, between two prices that differ."""
    agreement: float
    """The share of lines that paid it."""


def posted_price(lines: pd.DataFrame) -> PostedPrice:
    """Infer one segment's posted price: the day's median, or a rolling one on a day of few lines.

    The more customers have prices of their own, the more lines it takes to show a change. Otherwise
    their prices would pass for changes that cost no sales.
    """
    ratio = lines.price / _rolling_median(lines.price, _OUTLIER_WINDOW)
    lines = lines[ratio.between(1 / _OUTLIER_RATIO, _OUTLIER_RATIO)]
    line_hour = hour_index(lines.hour)
    days = lines.price.groupby(line_hour // 24)
    day_median = days.transform("quantile", 0.5, "lower")
    day_lines = days.transform("size")
    for enough in _LINES_FOR_A_CHANGE:
        nearby_median = _rolling_median(lines.price, 2 * enough - 1)
        price = day_median.where(day_lines >= enough, nearby_median).to_numpy()
        agreement = float((np.abs(lines.price / price - 1) < _PRICE_TOLERANCE).mean())
        if agreement >= _FULL_AGREEMENT:
            break

    hours = np.arange(HOURS)
    line_time = line_hour + _DAY_GAP * (line_hour // 24)
    grid_time = hours + _DAY_GAP * (hours // 24)
    nearest_line = np.searchsorted((line_time[1:] + line_time[:-1]) / 2, grid_time)
    next_line = np.searchsorted(line_time, grid_time)
    price_before = price[(next_line - 1).clip(0)]
    price_after = price[next_line.clip(max=len(price) - 1)]
    day_has_lines = np.isin(hours // 24, line_hour // 24)
    unknown = (price_before != price_after) & ~day_has_lines
    return PostedPrice(np.where(unknown, np.nan, price[nearest_line]), agreement)


def price_break(lines: pd.DataFrame) -> float | None:
    """Return the quantity from which lines are cheaper, or None if a sign test finds none.

    Of two lines in a row, the larger should be the cheaper when the break lies between their sizes.
    The break is the quantity of which that is true most often, less the times that it is not.
    """
    units = lines.units.to_numpy()
    direction = np.sign(np.diff(units))
    larger_is_cheaper = direction * np.diff(np.log(lines.price.to_numpy())) < -_PRICE_TOLERANCE
    vote = np.where(larger_is_cheaper, 1, -1) * np.abs(direction)
    sizes = np.unique(units)
    # A pair of lines votes on the sizes above its smaller line's, up to its larger line's.
    start = np.searchsorted(sizes, np.minimum(units[:-1], units[1:])) + 1
    stop = np.searchsorted(sizes, np.maximum(units[:-1], units[1:])) + 1

    def total_by_size(weights: np.ndarray) -> np.ndarray:
        starting = np.bincount(start, weights, len(sizes) + 1)
        stopping = np.bincount(stop, weights, len(sizes) + 1)
        return (starting - stopping).cumsum()[:-1]

    net_votes = total_by_size(vote)
    voters = total_by_size(np.abs(vote))
    best = net_votes.argmax()
    is_significant = net_votes[best] > 2 * np.sqrt(voters[best])
    return float(np.ceil(sizes[best])) if is_significant else None


def large_order(lines: pd.DataFrame) -> float:
    """Return the quantity at which the largest fifth of lines begins; infinite if all are alike."""
    above_median = lines.units[lines.units > lines.units.median()]
    if above_median.empty:
        return np.inf
    quantile = lines.units.quantile(1 - _VOLUME_SHARE, interpolation="lower")
    return float(np.ceil(above_median[above_median >= quantile].min()))


def _rolling_median(price: pd.Series, window: int) -> pd.Series:
    """Return the centred median. Of two middle prices it takes the lower, which someone paid."""
    return price.rolling(window, center=True, min_periods=1).quantile(0.5, "lower")
