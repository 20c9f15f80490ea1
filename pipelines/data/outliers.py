"""Detect outlying sales, each from the periods before it and from other series in the same period.

A series' usual sale is a running mean of log(1 + units) over the periods in which it sold, with
the running standard deviation of its errors. A *spike* lies far beyond both. It may be a real
wholesale order, so it is replayed, but the forecast sees it capped. A *wild* period is taken for a
fault in the data.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from ..core.calendar import Calendar
from ..core.trailing import decayed_mean, group_sum, lagged
from .observations import Observations
from .sales_history import SalesHistory

_HIGH_SIGMAS = 1.3
"""The usual high lies this many deviations above the mean: at about the 90th percentile."""
_SPIKE_FACTOR = 2
_SPIKE_UNITS = 5
_SPIKE_SIGMAS = 5
"""A spike exceeds that factor times the usual high plus those units, and lies that far out."""
_RECORD_FACTOR = 4
"""However erratic a series is, this factor times its largest sale so far is a spike too."""
_WILD_FACTOR = 20
"""A period is wild from this factor times the usual high."""
_YOUNG = 8
"""A series' first periods have no past, and are judged by the median of this many."""
_YOUNG_WILD_FACTOR = 10
"""With fewer than `_YOUNG` sales behind it, a period must be this much larger to be wild."""
_MIN_FIRST_SALES = 3
_PRIOR_STD = 0.8
_PRIOR_WEIGHT = 2
"""The deviation is shrunk towards `_PRIOR_STD`, which counts as this many sales."""
_SPIKE_ERROR_SIGMAS = 3
"""A spike counts as an error of this size: the series can leap, yet the next must not be hidden."""
_MIN_IN_STOCK = 0.5
"""What sold while the shelf was mostly empty says little of the usual sale."""
_PROMOTION_LIFT = 5
_STEEPEST_ELASTICITY = 4
_MAX_MARKDOWN_LIFT = 10
"""A promotion may raise sales by its lift; a markdown, at that elasticity, by at most this one."""
_MAX_PEER_RATIO = 10
_PEER_PRIOR = 2
"""Added to what the peers sold and to what they usually sell, which shrinks their ratio to 1."""


@dataclass(frozen=True)
class Outliers:
    """The outliers of a history, series x periods."""

    wild: np.ndarray
    """Whether the period is taken for a fault."""
    spike_cap: np.ndarray
    """The usual high where there is a spike; NaN elsewhere."""


class _UsualSale:
    """Per series: exponentially weighted statistics of log(1 + units), from the periods so far."""

    def __init__(self, units: np.ndarray, launch: np.ndarray, calendar: Calendar) -> None:
        self.mean, self.weight = _initial_mean(units, launch)
        self.count = np.zeros(len(units))
        self.largest = np.zeros(len(units))
        self._squared_errors = np.zeros(len(units))
        self._error_weight = np.zeros(len(units))
        self._mean_decay = 0.5 ** (1 / max(calendar.weeks(4), 6))
        self._error_decay = 0.5 ** (1 / max(calendar.per_year, 52))

    def std(self) -> np.ndarray:
        squares = self._squared_errors + _PRIOR_WEIGHT * _PRIOR_STD**2
        return np.sqrt(squares / (self._error_weight + _PRIOR_WEIGHT))

    def units_at(self, sigmas: float) -> np.ndarray:
        """Return the sale, in units, that lies so many deviations above the mean."""
        return np.expm1(self.mean + sigmas * self.std())

    def update(
        self, counts: np.ndarray, sold: np.ndarray, adjusted: np.ndarray, is_spike: np.ndarray
    ) -> None:
        """Learn from one period where it `counts`. `adjusted` is without season and spike."""
        error = np.log1p(adjusted.clip(0)) - self.mean
        deviation = np.where(is_spike, _SPIKE_ERROR_SIGMAS * self.std(), error)
        has_past = counts & (self.weight > 0)
        squared_errors = self._error_decay * self._squared_errors + deviation**2
        error_weight = self._error_decay * self._error_weight + 1
        self._squared_errors = np.where(has_past, squared_errors, self._squared_errors)
        self._error_weight = np.where(has_past, error_weight, self._error_weight)
        self.weight = np.where(counts, self._mean_decay * self.weight + 1, self.weight)
        self.mean = np.where(counts, self.mean + error / self.weight.clip(1), self.mean)
        self.count += counts
        self.largest = np.where(counts, np.maximum(self.largest, sold), self.largest)


def find_outliers(history: SalesHistory) -> Outliers:
    """Judge each period in turn against the usual sale, and then update that with the period."""
    observations = history.observations
    units = np.nan_to_num(observations.units)
    lift = _possible_lift(observations)
    season = _peer_index(history)
    spike_precedent, wild_precedent = _precedents(units, history.calendar)
    is_ordinary = (units > 0) & (lift == 1)
    if observations.in_stock is not None:
        is_ordinary &= ~(observations.in_stock < _MIN_IN_STOCK)

    usual = _UsualSale(units, observations.launch, history.calendar)
    wild = np.zeros(units.shape, bool)
    spike_cap = np.full(units.shape, np.nan, np.float32)
    for period, sold in enumerate(units.T):
        allowance = lift[:, period] * season[:, period]
        is_young = usual.count < _YOUNG
        high = usual.units_at(_HIGH_SIGMAS)
        fence = np.maximum(_SPIKE_FACTOR * high + _SPIKE_UNITS, usual.units_at(_SPIKE_SIGMAS))
        record_fence = _RECORD_FACTOR * (usual.largest + _SPIKE_UNITS)
        fence = np.where(is_young, fence, np.minimum(fence, record_fence))
        wild_fence = _WILD_FACTOR * (high + 2) * allowance
        wild_fence *= np.where(is_young, _YOUNG_WILD_FACTOR, 1)

        can_judge = (usual.weight > 0) | (period - observations.launch >= _YOUNG)
        beyond = can_judge & (sold > fence * allowance)
        is_wild = beyond & (sold > wild_fence) & (sold > _SPIKE_FACTOR * wild_precedent[:, period])
        is_spike = beyond & (sold > _SPIKE_FACTOR * spike_precedent[:, period]) & ~is_wild
        wild[:, period] = is_wild
        spike_cap[is_spike, period] = (high * allowance)[is_spike]

        adjusted = np.where(is_spike, high, sold / season[:, period])
        usual.update(is_ordinary[:, period] & ~is_wild, sold, adjusted, is_spike)
    return Outliers(wild, spike_cap)


def _initial_mean(units: np.ndarray, launch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the running mean to start from, and its weight, which is 0 under three early sales."""
    columns = (launch[:, None] + np.arange(_YOUNG)).clip(0, units.shape[1])
    early = np.take_along_axis(np.pad(units, ((0, 0), (0, 1))), columns, axis=1)
    log_sales = pd.DataFrame(np.log1p(np.where(early > 0, early, np.nan)))
    known = (log_sales.count(axis=1) >= _MIN_FIRST_SALES).to_numpy()
    return np.where(known, log_sales.median(axis=1), np.log(2)), known.astype(float)


def _precedents(units: np.ndarray, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """Return the earlier sales that a spike, and a wild period, must far exceed: series x periods.

    Both count the most sold within two weeks of the same time last year. A spike's also counts the
    most sold in the last week or two periods; a wild period's, only what both of the last two sold.
    """
    nearby = ndimage.maximum_filter1d(units, 2 * calendar.weeks(2) + 1, axis=1, mode="constant")
    last_year = lagged(nearby, calendar.per_year, 0.0)
    recent = [lagged(units, lag, 0.0) for lag in range(1, max(calendar.weeks(1), 2) + 1)]
    for_spike = np.maximum(np.maximum.reduce(recent), last_year)
    for_wild = np.maximum(np.minimum(recent[0], recent[1]), last_year)
    return for_spike, for_wild


def _peer_index(history: SalesHistory) -> np.ndarray:
    """Return how much more than usual the other series sold: series x periods, at least 1.

    The peers are the shard, the category or the product's other locations, whichever rose most.
    """
    units = history.observations.units
    catalog = history.catalog
    usual = np.nan_to_num(decayed_mean(units, max(history.calendar.weeks(8), 3))[:, :-1])
    counted = ~np.isnan(units) & (usual > 0)
    sold = np.where(counted, (units / (usual + 1)).clip(max=_MAX_PEER_RATIO), 0)
    expected = counted * usual / (usual + 1)
    whole_shard = np.zeros(history.series, int)
    index = np.ones(usual.shape)
    for group in (whole_shard, catalog.group("category"), catalog.group("sku")):
        peers_sold = group_sum(sold, group) - sold + _PEER_PRIOR
        peers_expected = group_sum(expected, group) - expected + _PEER_PRIOR
        index = np.maximum(index, peers_sold / peers_expected)
    return index


def _possible_lift(observations: Observations) -> np.ndarray:
    """Return the largest factor by which a promotion or a lower price may have raised each sale."""
    lift = np.ones(observations.units.shape)
    if observations.promo is not None:
        lift[observations.promo[:, : observations.periods] > 0] = _PROMOTION_LIFT
    if observations.price is not None:
        price = observations.price[:, : observations.periods]
        usual = decayed_mean(price, max(observations.calendar.weeks(4), 3))[:, :-1]
        markdown_lift = ((usual / price) ** _STEEPEST_ELASTICITY).clip(max=_MAX_MARKDOWN_LIFT)
        lift = np.fmax(lift, markdown_lift)
    # The fences have room for a small lift already.
    return np.where(lift < _SPIKE_FACTOR, 1.0, lift)
