"""A segment's arrival rate and price limits, from its order lines.

Lines show the customers who bought, and never those who looked and left. So the rate is that of the
customers who would pay the lowest price on record, and no lower price is taken to bring any more.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .model import Segment
from .posted import posted_price
from .traffic import HOURS, WEEKS, cell_of

RECENT_WEEKS = 13
"""Prices are compared within stretches of this length, and the rate is that of the last."""
_AGREED = 0.8
"""The share of lines that must have paid the posted price for its changes to count."""
_DOUBT = 0.7
"""The standard deviation of the log elasticity, before any evidence."""
_KINK = 4.0
"""The log likelihood that it takes to believe that all accept more than the lowest price."""
_WEEK = HOURS // WEEKS


@dataclass(frozen=True)
class Fitted:
    segment: Segment
    """In units."""
    price: float
    """The last that was posted."""
    seen: tuple[float, float]
    assumed: str
    """Why its acceptance is assumed; blank where it is fitted."""


def fit_segment(lines: pd.DataFrame, traffic: np.ndarray, unit_cost: float) -> Fitted:
    """`traffic` is per hour: 0 where nothing could be sold, and 1 in an average recent hour."""
    posted = posted_price(lines)
    cell = cell_of(lines.hour)
    hours = pd.DataFrame(
        {
            "week": np.arange(HOURS) // _WEEK,
            "price": posted.by_hour,
            "traffic": traffic,
            "lines": np.bincount(cell, minlength=HOURS),
        }
    )
    cells = hours[hours.traffic > 0].groupby(["week", "price"], as_index=False).sum()
    cells["stretch"] = cells.week // RECENT_WEEKS
    price = float(posted.by_hour[-1])
    usual = np.quantile(cells.price, [0.02, 0.98], weights=cells.traffic, method="inverted_cdf")
    seen = float(min(usual[0], price)), float(max(usual[1], price))
    cells = cells[cells.price.between(*seen)]

    # Before any evidence, the present price is the best one for a shop with stock to spare.
    neutral = 1 / np.clip(1 - unit_cost / price, 0.05, 1)
    if posted.agreement < _AGREED:
        cells["price"] = price
        seen = (price, price)
        assumed = f"only {posted.agreement:.0%} paid the same as those around them"
    else:
        assumed = "their price has hardly moved" if seen[1] < 1.01 * seen[0] else ""
    low, high, doubt = _limits(cells, price, seen, neutral)
    if not assumed and doubt > _DOUBT / 2:
        assumed = "the changes in their price say little"

    recent = cells[cells.stretch == cells.stretch.max()]
    accepted = recent.traffic @ Segment(1, low, high, 1).accepts(recent.price).clip(0.01)
    segment = Segment(recent.lines.sum() / accepted, low, high, float(lines.units.mean()))
    return Fitted(segment, price, seen, assumed)


def _limits(
    cells: pd.DataFrame, price: float, seen: tuple[float, float], neutral: float
) -> tuple[float, float, float]:
    """The likeliest low and high limit, and the standard deviation of the log elasticity.

    Lines are taken as Poisson, and count for less by as much as their weeks scatter more than that.
    """
    away = _DOUBT * np.linspace(-4, 4, 161)
    high = price * (1 + np.exp(-away) / neutral)[None, :, None]
    low = np.linspace(seen[0], seen[0] + 0.9 * (seen[1] - seen[0]), 28)[:, None, None]

    def expected(table: pd.DataFrame, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        accepts = (high - table.price.to_numpy()) / (high - low).clip(1e-9)
        mean = table.traffic.to_numpy() * accepts.clip(0.01, 1)
        stretches = pd.get_dummies(table.stretch).to_numpy(float)
        return mean * ((table.lines.to_numpy() @ stretches / (mean @ stretches)) @ stretches.T)

    pooled = cells.groupby(["stretch", "price"], as_index=False).sum()
    likelihood = np.log(expected(pooled, low, high).clip(1e-12)) @ pooled.lines.to_numpy()
    likelihood[(high <= 1.02 * low)[:, :, 0]] = -np.inf
    row, column = np.unravel_index(likelihood.argmax(), likelihood.shape)
    weeks = cells.assign(mean=expected(cells, low[row, 0], high[0, column])).groupby("week").sum()
    misfit = (weeks.lines - weeks["mean"]) / np.sqrt(weeks["mean"].clip(lower=0.5))
    # Slow swings in demand pass for answers to a price, so runs of weeks count as one.
    runs = misfit.groupby(misfit.index // 3).sum() ** 2 / 3
    scatter = max(1.0, float((misfit**2).mean()), float(runs.mean()))

    belief = likelihood / scatter - (away / _DOUBT) ** 2 / 2 - _KINK * (low[:, :, 0] > seen[0])
    row, column = np.unravel_index(belief.argmax(), belief.shape)
    chances = np.exp(belief[row] - belief.max())
    doubt = np.sqrt(np.average((away - away[column]) ** 2, weights=chances))
    return float(low[row, 0, 0]), float(high[0, column, 0]), float(doubt)
