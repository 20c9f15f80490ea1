"""Fit a segment's arrival rate and range of reservation prices to its order lines.

Lines show the customers who bought, and never those who looked and left. So the rate is that of the
customers who would pay the lowest price on record, and no lower price is taken to bring any more.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .model import Segment
from .posted import posted_price
from .traffic import HOURS, WEEKS, hour_index

RECENT_WEEKS = 13
"""Prices are compared within blocks of this many weeks, and the rate is that of the last block."""
_MIN_AGREEMENT = 0.8
"""The share of lines that must have paid the posted price for its changes to count."""
_PRIOR_STD = 0.7
"""The standard deviation of the log elasticity, before any evidence."""
_KINK_PENALTY = 4.0
"""The log likelihood that it takes to believe that all accept more than the lowest price."""
_MIN_ACCEPTANCE = 0.01
_RUN_WEEKS = 3
"""Slow swings in demand pass for a response to price, so runs of this many weeks count as one."""
_HOURS_PER_WEEK = HOURS // WEEKS


@dataclass(frozen=True)
class FittedSegment:
    """A fitted segment, and the prices that the fit rests on."""

    segment: Segment
    """Its quantities are in units, not steps."""
    price: float
    """The last price that was posted."""
    price_range: tuple[float, float]
    """The lowest and the highest price on record, rare ones aside."""
    assumed: str
    """Why its response to price is assumed; blank where it is fitted."""


@dataclass(frozen=True)
class _ReservationPrices:
    """The posterior mode of a segment's `low` and `high`."""

    low: float
    high: float
    log_elasticity_std: float


def fit_segment(lines: pd.DataFrame, traffic: np.ndarray, unit_cost: float) -> FittedSegment:
    """Fit one segment to its order lines.

    `traffic` is per hour of the grid: 0 where nothing could be sold, and 1 in an average recent
    hour.
    """
    posted = posted_price(lines)
    hours = pd.DataFrame(
        {
            "week": np.arange(HOURS) // _HOURS_PER_WEEK,
            "price": posted.by_hour,
            "traffic": traffic,
            "lines": np.bincount(hour_index(lines.hour), minlength=HOURS),
        }
    )
    counts = hours[hours.traffic > 0].groupby(["week", "price"], as_index=False).sum()
    counts["block"] = counts.week // RECENT_WEEKS
    price = float(posted.by_hour[-1])
    usual = np.quantile(counts.price, [0.02, 0.98], weights=counts.traffic, method="inverted_cdf")
    lowest = float(min(usual[0], price))
    highest = float(max(usual[1], price))
    counts = counts[counts.price.between(lowest, highest)]

    assumed = ""
    if posted.agreement < _MIN_AGREEMENT:
        counts["price"] = price
        lowest = highest = price
        assumed = f"only {posted.agreement:.0%} paid the same as those around them"
    elif highest < 1.01 * lowest:
        assumed = "their price has hardly moved"
    # Before any evidence, the present price is the best one for a shop with stock to spare.
    prior_elasticity = 1 / np.clip(1 - unit_cost / price, 0.05, 1)
    reservation = _fit_reservation_prices(counts, price, (lowest, highest), prior_elasticity)
    if not assumed and reservation.log_elasticity_std > _PRIOR_STD / 2:
        assumed = "the changes in their price say little"

    recent = counts[counts.block == counts.block.max()]
    one_per_hour = Segment(rate=1, low=reservation.low, high=reservation.high, size=1)
    exposure = recent.traffic @ one_per_hour.accepts(recent.price).clip(_MIN_ACCEPTANCE)
    segment = Segment(
        rate=recent.lines.sum() / exposure,
        low=reservation.low,
        high=reservation.high,
        size=float(lines.units.mean()),
    )
    return FittedSegment(
        segment=segment, price=price, price_range=(lowest, highest), assumed=assumed
    )


def _fit_reservation_prices(
    counts: pd.DataFrame, price: float, price_range: tuple[float, float], prior_elasticity: float
) -> _ReservationPrices:
    """Maximise the posterior on a grid of lows x highs. `counts` has a row per week and price.

    The elasticity at the present price is price / (high - price), and its prior is log-normal. The
    likelihood is quasi-Poisson: lines count for less by as much as their weeks are overdispersed.
    """
    lowest, highest = price_range
    log_deviation = _PRIOR_STD * np.linspace(-4, 4, 161)  # From the prior elasticity.
    highs = price * (1 + np.exp(-log_deviation) / prior_elasticity)
    lows = np.linspace(lowest, lowest + 0.9 * (highest - lowest), 28)

    pooled = counts.groupby(["block", "price"], as_index=False).sum()
    expected = _expected_lines(pooled, lows[:, None, None], highs[None, :, None])
    log_likelihood = np.log(expected.clip(1e-12)) @ pooled.lines.to_numpy()
    log_likelihood[highs <= 1.02 * lows[:, None]] = -np.inf
    row, column = np.unravel_index(log_likelihood.argmax(), log_likelihood.shape)
    dispersion = _overdispersion(counts, _expected_lines(counts, lows[row], highs[column]))

    elasticity_penalty = (log_deviation / _PRIOR_STD) ** 2 / 2
    kink_penalty = np.where(lows > lowest, _KINK_PENALTY, 0.0)[:, None]
    log_posterior = log_likelihood / dispersion - elasticity_penalty - kink_penalty
    row, column = np.unravel_index(log_posterior.argmax(), log_posterior.shape)
    posterior = np.exp(log_posterior[row] - log_posterior.max())
    variance = np.average((log_deviation - log_deviation[column]) ** 2, weights=posterior)
    return _ReservationPrices(
        low=float(lows[row]), high=float(highs[column]), log_elasticity_std=float(np.sqrt(variance))
    )


def _expected_lines(counts: pd.DataFrame, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the mean of each row's lines (the last axis), at each block's likeliest rate."""
    acceptance = (high - counts.price.to_numpy()) / (high - low).clip(1e-9)
    exposure = counts.traffic.to_numpy() * acceptance.clip(_MIN_ACCEPTANCE, 1)
    in_block = pd.get_dummies(counts.block).to_numpy(float)
    block_rate = (counts.lines.to_numpy() @ in_block) / (exposure @ in_block)
    return exposure * (block_rate @ in_block.T)


def _overdispersion(counts: pd.DataFrame, expected: np.ndarray) -> float:
    """Return the variance of weekly lines over a Poisson's, by Pearson residuals; at least 1."""
    weeks = counts.assign(expected=expected).groupby("week").sum()
    residuals = (weeks.lines - weeks.expected) / np.sqrt(weeks.expected.clip(lower=0.5))
    of_runs = residuals.groupby(residuals.index // _RUN_WEEKS).sum() ** 2 / _RUN_WEEKS
    return max(1.0, float((residuals**2).mean()), float(of_runs.mean()))
