"""Split one series' order lines into single and volume buyers, and fit each segment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.observations import Observations
from .fitting import RECENT_WEEKS, FittedSegment, fit_segment
from .posted import large_order, price_break
from .traffic import HOURS, hour_index, traffic

_MIN_LINES = 10
"""A segment needs this many order lines."""


class Skipped(Exception):
    """A series gets no price table. The message says why, in a buyer's words."""


@dataclass(frozen=True)
class CustomerSegments:
    """One series' customer segments, and what had to be assumed about them."""

    single: FittedSegment
    volume: FittedSegment | None
    """None if the lines are too much alike to tell volume buyers apart."""
    volume_from: float
    """The units from which a line is a volume buyer's; NaN without that segment."""
    assumptions: tuple[str, ...]


def find_customers(
    observations: Observations,
    series: int,
    shop_lines: pd.DataFrame,
    censored: np.ndarray,
    unit_cost: float,
    volume_from: int | None,
) -> CustomerSegments:
    """Fit a series' segments, or raise `Skipped`.

    `shop_lines` has all order lines of its location. `censored` marks its periods with a stock-out.
    Without `volume_from`, the lines' prices or sizes say where volume begins.
    """
    lines = shop_lines[shop_lines.series == series]
    recent = _recent_hours(shop_lines)
    on_sale = _hours_on_sale(observations, lines, censored)
    exposure = traffic(shop_lines, series)
    if not (exposure * recent * on_sale).any():
        raise Skipped(f"it has not been on sale and in stock in the last {RECENT_WEEKS} weeks")
    exposure = exposure * on_sale / exposure[recent].mean()
    lines = lines[exposure[hour_index(lines.hour)] > 0]
    if recent[hour_index(lines.hour)].sum() < _MIN_LINES:
        raise Skipped(f"it has too few orders in the last {RECENT_WEEKS} weeks, while in stock")

    assumptions = []
    threshold = volume_from or price_break(lines)
    if threshold is None:
        threshold = large_order(lines)
        assumptions.append(
            f"Its prices show no break, so volume is taken to begin at {threshold:g}."
        )
    is_volume = lines.units >= threshold
    if min(is_volume.sum(), (~is_volume).sum()) < _MIN_LINES:
        assumptions = ["Its lines are too much alike to tell volume buyers apart."]
        is_volume[:] = False
    single = fit_segment(lines[~is_volume], exposure, unit_cost)
    volume = fit_segment(lines[is_volume], exposure, unit_cost) if is_volume.any() else None
    for name, fitted in (("single", single), ("volume", volume)):
        if fitted and fitted.assumed:
            assumptions.append(
                f"How {name} buyers answer price is largely assumed, since {fitted.assumed}: their "
                "present price is taken to be about the best."
            )
    return CustomerSegments(
        single=single,
        volume=volume,
        volume_from=threshold if volume else np.nan,
        assumptions=tuple(assumptions),
    )


def _recent_hours(shop_lines: pd.DataFrame) -> np.ndarray:
    """Return, per hour of the grid, whether it is recent and on a day that the lines cover."""
    line_days = hour_index(shop_lines.hour) // 24
    start = max(line_days.min() * 24, HOURS - RECENT_WEEKS * 7 * 24)
    stop = (line_days.max() + 1) * 24
    hours = np.arange(HOURS)
    return (hours >= start) & (hours < stop)


def _hours_on_sale(
    observations: Observations, lines: pd.DataFrame, censored: np.ndarray
) -> np.ndarray:
    """Return, per hour of the grid, whether the series had begun to sell and was in stock."""
    hours = np.arange(HOURS)
    day = np.datetime64(observations.as_of) + (hours - HOURS) // 24
    period = observations.calendar.index(day)
    out_of_stock = censored[period.clip(0)] & (period >= 0)
    return (hours >= hour_index(lines.hour).min()) & ~out_of_stock
