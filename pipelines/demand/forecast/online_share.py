"""The share of each series' demand that will come online, one period ahead.

Its log-odds are those of the series' usual share, plus a weighted sum of how far the share has
strayed lately, on the same weekday and in the whole catalog, and of a planned promotion.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from ...core.trailing import decayed_sum, group_sum, ratio
from ...data.channels import ONLINE, STORE
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from .plans import Reach, promoted

_PRIOR_UNITS = 4.0
_EDGE = 1e-3
_MAX_ROWS = 200_000


@dataclass(frozen=True)
class Shares:
    """Series x every origin from 0. Exactly 0 or 1 while a series has one channel only."""

    coming: np.ndarray
    usual: np.ndarray


@dataclass(frozen=True)
class ShareModel:
    weights: tuple[float, ...] = (0.1, 0.3, 0.3, 0.0, 0.0, 0.0, 0.0)
    scatter: float = 0.02
    """The variance of the true share about its forecast s, over s (1 - s)."""

    def predict(self, history: SalesHistory, point_in_time: PointInTimeDemand) -> Shares:
        usual, strays = _describe(history.observations, point_in_time)
        coming = special.expit(special.logit(usual) + strays @ self.weights)
        origin = np.arange(history.periods + 1)
        online, store = (origin > each.launch[:, None] for each in history.observations.channels)
        place = history.catalog.group("location")
        online, store = (
            np.where(online | store, own, group_sum(1.0 * own, place) > 0)
            for own in (online, store)
        )
        return Shares(*(np.where(online & store, x, 1.0 * online) for x in (coming, usual)))


def fit_shares(
    observations: Observations, point_in_time: PointInTimeDemand, stop: int, seed: int
) -> ShareModel:
    """On the periods before `stop`, by a logistic regression that is drawn to the usual weights."""
    usual, strays = _describe(observations, point_in_time)
    online, total = _amounts(point_in_time)
    series, period = np.nonzero(total[:, :stop] > 0)
    chosen = np.random.default_rng(seed).permutation(len(series))[:_MAX_ROWS]
    cells = (series[chosen], period[chosen])
    model = ShareModel()
    start = special.logit(usual[cells])
    strays = strays[cells]
    total = total[cells]
    share = online[cells] / total
    weights = np.array(model.weights)
    scatter = model.scatter
    for _ in range(8):
        expected = special.expit(start + strays @ weights).clip(_EDGE, 1 - _EDGE)
        trust = total / (1 + scatter * total)
        binomial = expected * (1 - expected)
        slope = strays.T @ (trust * (share - expected)) - 10 * (weights - model.weights)
        curvature = (strays.T * trust * binomial) @ strays + 10 * np.eye(len(weights))
        weights = weights + np.linalg.solve(curvature, slope).clip(-0.5, 0.5)
        excess = trust**2 @ ((share - expected) ** 2 - binomial / total)
        scatter = float(np.clip((excess + 10 * model.scatter) / (trust**2 @ binomial + 10), 0, 1))
    return ShareModel(tuple(weights.tolist()), scatter)


def _amounts(point_in_time: PointInTimeDemand) -> tuple[np.ndarray, np.ndarray]:
    """Online demand and all demand; 0 where either channel says nothing."""
    online = point_in_time.channels[ONLINE].units
    store = point_in_time.channels[STORE].units
    return np.nan_to_num(online + 0 * store), np.nan_to_num(online + store)


def _describe(
    observations: Observations, point_in_time: PointInTimeDemand
) -> tuple[np.ndarray, np.ndarray]:
    """Series x origins: the usual share; and, x features, in log-odds, what may move it."""
    amounts = _amounts(point_in_time)
    weeks = observations.calendar.weeks
    everyone = np.zeros(observations.series, int)

    def shrunk(online: np.ndarray, total: np.ndarray, toward: np.ndarray) -> np.ndarray:
        share = (online + _PRIOR_UNITS * toward) / (total + _PRIOR_UNITS)
        return share.clip(_EDGE, 1 - _EDGE)

    online, total = (decayed_sum(x, weeks(52)) for x in amounts)
    catalog = np.nan_to_num(ratio(*(group_sum(x, everyone) for x in (online, total))), nan=0.5)
    usual = shrunk(online, total, catalog)

    def stray(online: np.ndarray, total: np.ndarray) -> np.ndarray:
        return special.logit(shrunk(online, total, usual)) - special.logit(usual)

    def shared_stray(online: np.ndarray, total: np.ndarray) -> np.ndarray:
        sums = (group_sum(x, everyone) for x in (online, total, usual * total))
        online, total, expected = sums
        return special.logit((online + 2) / (total + 4)) - special.logit(
            (expected + 2) / (total + 4)
        )

    recent = [[decayed_sum(x, weeks(life)) for x in amounts] for life in (1, 4, 13)]
    strays = [*(stray(*sums) for sums in recent), shared_stray(*recent[0]), 0 * usual, 0 * usual]
    if observations.calendar.period == "day":
        weekday = [_same_weekday(x) for x in amounts]
        strays[-2:] = stray(*weekday), shared_stray(*weekday)
    promo = (
        promoted(observations, observations.periods + 1)
        & (Reach.of(observations).promo > 0)[:, None]
    )
    return usual, np.stack([*strays, promo], axis=2)


def _same_weekday(values: np.ndarray) -> np.ndarray:
    """Series x origins: the decayed sum of the same weekday in earlier weeks."""
    week = [0.0] * 6
    return signal.lfilter([0.0, *week, 1.0], [1.0, *week, -0.95], np.pad(values, ((0, 0), (0, 1))))
