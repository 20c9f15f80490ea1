"""Freak sales, each judged from the periods before it and from other series in the same period.

A series' usual sale is a running mean of log(1 + units) over the periods in which it sold, with
the running spread of its errors. A *spike* lies far beyond both; it may be a real wholesale order,
so it is replayed, but the forecast sees it capped. A *wild* period is taken for a fault.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from ..core.trailing import decayed_mean, group_sum, lagged
from .observations import Observations
from .sales_history import SalesHistory

WILD = 20
"""Times a series' usual high, from which a period is wild."""
_SPIKE_TIMES = 2
_SPIKE_UNITS = 5
_SPIKE_SIGMAS = 5
"""A spike is that many times the usual high plus that many units, and that many spreads out."""
_RECORD_TIMES = 4
"""However erratic a series is, that many times its largest sale so far is a spike too."""
_HIGH_SIGMAS = 1.3
"""The usual high is about the 90th percentile."""
_PRIOR_SPREAD = 0.8
_PRIOR_SALES = 2
_PROMOTION_TIMES = 5
_STEEPEST_ELASTICITY = 4
_MARKDOWN_TIMES = 10
"""Times as far that a promotion may reach; and a markdown, at that elasticity, at most."""
_YOUNG = 8
"""A series' first periods have no past, and are judged by the median of that many. With fewer
sales than that behind it, a period must be ten times as large to be wild."""


@dataclass(frozen=True)
class Outliers:
    """Series x periods."""

    wild: np.ndarray
    spike_cap: np.ndarray
    """The usual high where there is a spike; NaN elsewhere."""


def find_outliers(history: SalesHistory) -> Outliers:
    units = np.nan_to_num(history.observations.units)
    calendar = history.calendar
    lift = _possible_lift(history.observations)
    season = _peer_index(history)
    allowance = lift * season
    before, lasting = _precedents(units, calendar.weeks(1), calendar.per_year, calendar.weeks(2))
    age = np.arange(history.periods) - history.observations.launch[:, None]

    # What sold while the shelf was mostly empty says little of the usual sale.
    stocked = (
        np.ones(units.shape, bool)
        if history.observations.in_stock is None
        else ~(history.observations.in_stock < 0.5)
    )

    mean, weight = _first_sales(units, age)
    squares = np.zeros(history.series)
    errors = np.zeros(history.series)
    sales = np.zeros(history.series)
    record = np.zeros(history.series)
    quick = 0.5 ** (1 / max(calendar.weeks(4), 6))
    slow = 0.5 ** (1 / max(calendar.per_year, 52))
    wild = np.zeros(units.shape, bool)
    spike_cap = np.full(units.shape, np.nan, np.float32)
    for period, sold in enumerate(units.T):
        spread = np.sqrt((squares + _PRIOR_SALES * _PRIOR_SPREAD**2) / (errors + _PRIOR_SALES))
        high = np.expm1(mean + _HIGH_SIGMAS * spread)
        fence = np.maximum(
            _SPIKE_TIMES * high + _SPIKE_UNITS, np.expm1(mean + _SPIKE_SIGMAS * spread)
        )
        beaten = np.minimum(fence, _RECORD_TIMES * (record + _SPIKE_UNITS))
        fence = np.where(sales >= _YOUNG, beaten, fence)
        judged = (weight > 0) | (age[:, period] >= _YOUNG)
        beyond = judged & (sold > fence * allowance[:, period])
        wild_from = WILD * (high + 2) * allowance[:, period] * np.where(sales < _YOUNG, 10, 1)
        wild[:, period] = beyond & (sold > wild_from) & (sold > _SPIKE_TIMES * lasting[:, period])
        spike = beyond & (sold > _SPIKE_TIMES * before[:, period]) & ~wild[:, period]
        spike_cap[spike, period] = (high * allowance[:, period])[spike]

        teaches = (sold > 0) & (lift[:, period] == 1) & ~wild[:, period] & stocked[:, period]
        error = np.log1p(np.where(spike, high, sold / season[:, period]).clip(0)) - mean
        has_past = teaches & (weight > 0)
        # A spike says that the series can leap, but must not hide the next one.
        stray = np.where(spike, 3 * spread, error)
        squares = np.where(has_past, slow * squares + stray**2, squares)
        errors = np.where(has_past, slow * errors + 1, errors)
        weight = np.where(teaches, quick * weight + 1, weight)
        mean = np.where(teaches, mean + error / weight.clip(1), mean)
        sales += teaches
        record = np.where(teaches, np.maximum(record, sold), record)
    return Outliers(wild, spike_cap)


def _first_sales(units: np.ndarray, age: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per series: the running mean to start from, and its weight, which is 0 under three sales."""
    columns = (np.arange(_YOUNG) - age[:, :1]).clip(0, units.shape[1])
    early = np.take_along_axis(np.pad(units, ((0, 0), (0, 1))), columns, axis=1)
    sizes = pd.DataFrame(np.log1p(np.where(early > 0, early, np.nan)))
    known = (sizes.count(axis=1) >= 3).to_numpy()
    return np.where(known, sizes.median(axis=1), np.log(2)), 1.0 * known


def _precedents(
    units: np.ndarray, week: int, year: int, around: int
) -> tuple[np.ndarray, np.ndarray]:
    """Series x periods: sales that make a period no surprise, if it is not far above them.

    Both count the most sold `around` the same time last year. The first also counts the most sold
    in the last week or two periods; the second only what was reached in both of the last two.
    """
    nearby = ndimage.maximum_filter1d(units, 2 * around + 1, axis=1, mode="constant")
    last_year = lagged(nearby, year, 0.0)
    recent = [lagged(units, lag, 0.0) for lag in range(1, max(week, 2) + 1)]
    before = np.maximum(np.maximum.reduce(recent), last_year)
    return before, np.maximum(np.minimum(recent[0], recent[1]), last_year)


def _peer_index(history: SalesHistory) -> np.ndarray:
    """Series x periods, at least 1: how much more than usual the other series sold, in whichever
    of the shard, the category and the product's other locations sold most."""
    usual = np.nan_to_num(
        decayed_mean(history.observations.units, max(history.calendar.weeks(8), 3))[:, :-1]
    )
    counted = ~np.isnan(history.observations.units) & (usual > 0)
    sold = np.where(counted, (history.observations.units / (usual + 1)).clip(max=10), 0)
    expected = counted * usual / (usual + 1)
    index = np.ones(usual.shape)
    for group in (
        np.zeros(history.series, int),
        history.catalog.group("category"),
        history.catalog.group("sku"),
    ):
        others = (group_sum(sold, group) - sold + 2) / (group_sum(expected, group) - expected + 2)
        index = np.maximum(index, others)
    return index


def _possible_lift(observations: Observations) -> np.ndarray:
    """Series x periods, at least 1: the most that a promotion or a lower price may have done."""
    lift = np.ones(observations.units.shape)
    if observations.promo is not None:
        lift[observations.promo[:, : observations.periods] > 0] = _PROMOTION_TIMES
    if observations.price is not None:
        price = observations.price[:, : observations.periods]
        usual = decayed_mean(price, max(observations.calendar.weeks(4), 3))[:, :-1]
        lift = np.fmax(lift, ((usual / price) ** _STEEPEST_ELASTICITY).clip(max=_MARKDOWN_TIMES))
    # The bounds have room for a small lift already.
    return np.where(lift < _SPIKE_TIMES, 1.0, lift)
