"""What a shop asked, told from what its customers paid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .traffic import HOURS, cell_of

_OTHER_TERMS = 1.6
"""A line this many times above or below the price of those around it is on terms of its own."""
_SAME = 0.01
_ALL_AGREE = 0.98
_VOLUME_SHARE = 0.2


@dataclass(frozen=True)
class Posted:
    by_hour: np.ndarray
    """NaN on days without lines, between two that differ."""
    agreement: float
    """The share of lines that paid it."""


def posted_price(lines: pd.DataFrame) -> Posted:
    """For one segment's lines. The more customers have prices of their own, the more lines it takes
    to show a change: else their prices would pass for changes that cost no sales."""
    around = lines.price.rolling(101, center=True, min_periods=1).quantile(0.5, "lower")
    lines = lines[(lines.price / around).between(1 / _OTHER_TERMS, _OTHER_TERMS)]
    cell = cell_of(lines.hour)
    days = lines.price.groupby(cell // 24)
    for enough in (3, 11):
        near = lines.price.rolling(2 * enough - 1, center=True, min_periods=1).quantile(
            0.5, "lower"
        )
        own = days.transform("quantile", 0.5, "lower")
        price = own.where(days.transform("size") >= enough, near).to_numpy()
        if (agreement := float((np.abs(lines.price / price - 1) < _SAME).mean())) >= _ALL_AGREE:
            break

    # Days are set far apart, so that the nearest line is of the same day if that has any.
    moment, hours = (x + 1000 * (x // 24) for x in (cell, np.arange(HOURS)))
    nearest = np.searchsorted((moment[1:] + moment[:-1]) / 2, hours)
    after = np.searchsorted(moment, hours)
    unknown = price[(after - 1).clip(0)] != price[after.clip(max=len(price) - 1)]
    unknown &= ~np.isin(np.arange(HOURS) // 24, cell // 24)
    return Posted(np.where(unknown, np.nan, price[nearest]), agreement)


def price_break(lines: pd.DataFrame) -> float | None:
    """The quantity from which lines are cheaper, if there is one.

    Of two lines in a row, the larger should be the cheaper when the break lies between their sizes.
    The break is the quantity of which that is true most often, less the times that it is not.
    """
    units = lines.units.to_numpy()
    price = lines.price.to_numpy()
    rising = np.sign(np.diff(units))
    vote = np.where(rising * np.diff(np.log(price)) < -_SAME, 1, -1) * np.abs(rising)
    sizes = np.unique(units)
    ends = np.searchsorted(sizes, np.sort([units[:-1], units[1:]], axis=0)) + 1

    def straddling(weights: np.ndarray) -> np.ndarray:
        first, past = (np.bincount(end, weights, len(sizes) + 1) for end in ends)
        return (first - past).cumsum()[:-1]

    votes = straddling(vote)
    pairs = straddling(np.abs(vote))
    best = votes.argmax()
    return float(np.ceil(sizes[best])) if votes[best] > 2 * np.sqrt(pairs[best]) else None


def large_order(lines: pd.DataFrame) -> float:
    """Without a price break: from where the largest fifth begins. Infinite if all are alike."""
    larger = lines.units[lines.units > lines.units.median()]
    usual = lines.units.quantile(1 - _VOLUME_SHARE, interpolation="lower")
    return float(np.ceil(larger[larger >= usual].min())) if len(larger) else np.inf
