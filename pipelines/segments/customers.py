"""One series' single and volume buyers, and what had to be assumed about them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.observations import Observations
from .fitting import RECENT_WEEKS, FittedSegment, fit_segment
from .posted import large_order, price_break
from .traffic import HOURS, hour_index, traffic

_FEWEST = 10
"""Lines that make a segment."""


class Skipped(Exception):
    """Why a series gets no price table."""


@dataclass(frozen=True)
class Customers:
    single: FittedSegment
    volume: FittedSegment | None
    volume_from: float
    """Units in a line."""
    assumptions: tuple[str, ...]


def find_customers(
    observations: Observations,
    series: int,
    shop: pd.DataFrame,
    short: np.ndarray,
    unit_cost: float,
    volume_from: int | None,
) -> Customers:
    """`shop` has the lines of its location; `short` marks its periods with a stock-out."""
    lines = shop[shop.series == series]
    hours = np.arange(HOURS)
    period = observations.calendar.index(np.datetime64(observations.as_of) + (hours - HOURS) // 24)
    busy = traffic(shop, series)
    covered = hours >= max(hour_index(shop.hour).min() // 24 * 24, HOURS - RECENT_WEEKS * 168)
    covered &= hours < (hour_index(shop.hour).max() // 24 + 1) * 24
    on_sale = (hours >= hour_index(lines.hour).min()) & ~(short[period.clip(0)] & (period >= 0))
    if not (busy * covered * on_sale).any():
        raise Skipped(f"it has not been on sale and in stock in the last {RECENT_WEEKS} weeks")
    busy = busy * on_sale / busy[covered].mean()
    lines = lines[busy[hour_index(lines.hour)] > 0]
    if covered[hour_index(lines.hour)].sum() < _FEWEST:
        raise Skipped(f"it has too few orders in the last {RECENT_WEEKS} weeks, while in stock")

    assumptions = []
    threshold = volume_from or price_break(lines)
    if threshold is None:
        threshold = large_order(lines)
        assumptions.append(
            f"Its prices show no break, so volume is taken to begin at {threshold:g}."
        )
    large = lines.units >= threshold
    if min(large.sum(), (~large).sum()) < _FEWEST:
        assumptions = ["Its lines are too much alike to tell volume buyers apart."]
        large[:] = False
    single = fit_segment(lines[~large], busy, unit_cost)
    volume = fit_segment(lines[large], busy, unit_cost) if large.any() else None
    for name, fitted in (("single", single), ("volume", volume)):
        if fitted and fitted.assumed:
            assumptions.append(
                f"How {name} buyers answer price is largely assumed, since {fitted.assumed}: their "
                "present price is taken to be about the best."
            )
    return Customers(single, volume, threshold if volume else np.nan, tuple(assumptions))
