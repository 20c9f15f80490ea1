"""The share of each series' demand that will come online, one period ahead.

Its log-odds are those of the series' usual share, plus a weighted sum of covariates: how far the
share has deviated lately, on the same weekday and in the whole catalog, and a planned promotion.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.trailing import decayed_sum, group_sum, ratio
from ...data.channels import ONLINE, STORE
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from .plans import PlanHorizon, promoted

_PRIOR_UNITS = 4.0
"""A share is shrunk toward its prior as if this many units had been sold at the prior."""
_MIN_SHARE = 1e-3
"""Shares are kept this far from 0 and 1, so that their log-odds are finite."""
_WEEKDAY_DECAY = 0.95
_MAX_CELLS = 200_000
_PRIOR_PRECISION = 10
_NEWTON_STEPS = 8
_MAX_STEP = 0.5


@dataclass(frozen=True)
class OnlineShares:
    """Online shares, series x every origin from 0. They are 0 or 1 while one channel is open."""

    forecast: np.ndarray
    """The forecast for the period that follows the origin."""
    usual: np.ndarray
    """The long-run share."""


@dataclass(frozen=True)
class ShareModel:
    """A logistic regression of the online share. Its defaults are the prior."""

    weights: tuple[float, ...] = (0.1, 0.3, 0.3, 0.0, 0.0, 0.0, 0.0)
    """One for each covariate, in the order of `_usual_share_and_covariates`."""
    scatter: float = 0.02
    """The overdispersion: the variance of the true share about its forecast s, over s (1 - s)."""

    def predict(self, history: SalesHistory, point_in_time: PointInTimeDemand) -> OnlineShares:
        """Return the shares at every origin, each from the periods before it."""
        usual, covariates = _usual_share_and_covariates(history.observations, point_in_time)
        forecast = special.expit(special.logit(usual) + covariates @ self.weights)
        origin = np.arange(history.periods + 1)
        online_launched = origin > history.observations.channels[ONLINE].launch[:, None]
        store_launched = origin > history.observations.channels[STORE].launch[:, None]
        location = history.catalog.group("location")

        def is_open(launched: np.ndarray) -> np.ndarray:
            """A series that has launched in neither channel has those of its location."""
            at_location = group_sum(launched.astype(float), location) > 0
            return np.where(online_launched | store_launched, launched, at_location)

        online_open = is_open(online_launched)
        both_open = online_open & is_open(store_launched)
        one_channel_share = online_open.astype(float)
        return OnlineShares(
            forecast=np.where(both_open, forecast, one_channel_share),
            usual=np.where(both_open, usual, one_channel_share),
        )


@dataclass(frozen=True)
class _OnlineAndTotal:
    """Online demand and all demand, in units: by period, or summed up to each origin."""

    online: np.ndarray
    total: np.ndarray

    @staticmethod
    def of(point_in_time: PointInTimeDemand) -> "_OnlineAndTotal":
        """Return them by period. Both are 0 where either channel was not observed."""
        online = point_in_time.channels[ONLINE].units
        total = online + point_in_time.channels[STORE].units
        return _OnlineAndTotal(
            online=np.where(np.isnan(total), 0.0, online), total=np.nan_to_num(total)
        )

    def decayed(self, half_life: float) -> "_OnlineAndTotal":
        return _OnlineAndTotal(
            online=decayed_sum(self.online, half_life), total=decayed_sum(self.total, half_life)
        )

    def on_same_weekday(self) -> "_OnlineAndTotal":
        return _OnlineAndTotal(online=_weekday_sum(self.online), total=_weekday_sum(self.total))

    def share(self, prior: np.ndarray) -> np.ndarray:
        """Return the online share, shrunk toward `prior`."""
        share = (self.online + _PRIOR_UNITS * prior) / (self.total + _PRIOR_UNITS)
        return share.clip(_MIN_SHARE, 1 - _MIN_SHARE)


def fit_share_model(
    observations: Observations, point_in_time: PointInTimeDemand, stop: int, seed: int
) -> ShareModel | None:
    """Fit on the periods before `stop`, by Newton's method. None for a history without channels.

    The overdispersion is estimated from the residuals after each step, and weighs the next.
    """
    if not observations.channels:
        return None
    usual, covariates = _usual_share_and_covariates(observations, point_in_time)
    demand = _OnlineAndTotal.of(point_in_time)
    series, period = np.nonzero(demand.total[:, :stop] > 0)
    chosen = np.random.default_rng(seed).permutation(len(series))[:_MAX_CELLS]
    cells = (series[chosen], period[chosen])
    offset = special.logit(usual[cells])
    covariates = covariates[cells]
    total = demand.total[cells]
    share = demand.online[cells] / total

    prior = ShareModel()
    weights = np.array(prior.weights)
    scatter = prior.scatter
    for _ in range(_NEWTON_STEPS):
        expected = special.expit(offset + covariates @ weights).clip(_MIN_SHARE, 1 - _MIN_SHARE)
        residual = share - expected
        effective_units = total / (1 + scatter * total)
        unit_variance = expected * (1 - expected)
        gradient = covariates.T @ (effective_units * residual)
        gradient -= _PRIOR_PRECISION * (weights - prior.weights)
        hessian = (covariates.T * effective_units * unit_variance) @ covariates
        hessian += _PRIOR_PRECISION * np.eye(len(weights))
        weights = weights + np.linalg.solve(hessian, gradient).clip(-_MAX_STEP, _MAX_STEP)
        excess_variance = effective_units**2 @ (residual**2 - unit_variance / total)
        scale = effective_units**2 @ unit_variance
        estimate = (excess_variance + _PRIOR_PRECISION * prior.scatter) / (scale + _PRIOR_PRECISION)
        scatter = float(np.clip(estimate, 0, 1))
    return ShareModel(weights=tuple(weights.tolist()), scatter=scatter)


def _usual_share_and_covariates(
    observations: Observations, point_in_time: PointInTimeDemand
) -> tuple[np.ndarray, np.ndarray]:
    """Return the usual share, series x origins, and the covariates, series x origins x 7.

    All covariates but the last, the promotion, are deviations from the usual share in log-odds.
    """
    demand = _OnlineAndTotal.of(point_in_time)
    weeks = observations.calendar.weeks
    long_run = demand.decayed(weeks(52))
    catalog_share = ratio(_catalog_sum(long_run.online), _catalog_sum(long_run.total))
    usual = long_run.share(prior=np.nan_to_num(catalog_share, nan=0.5))

    def deviation(sums: _OnlineAndTotal) -> np.ndarray:
        return special.logit(sums.share(prior=usual)) - special.logit(usual)

    def catalog_deviation(sums: _OnlineAndTotal) -> np.ndarray:
        total = _catalog_sum(sums.total) + _PRIOR_UNITS
        online = _catalog_sum(sums.online) + _PRIOR_UNITS / 2
        expected = _catalog_sum(usual * sums.total) + _PRIOR_UNITS / 2
        return special.logit(online / total) - special.logit(expected / total)

    last_week = demand.decayed(weeks(1))
    covariates = [
        deviation(last_week),
        deviation(demand.decayed(weeks(4))),
        deviation(demand.decayed(weeks(13))),
        catalog_deviation(last_week),
    ]
    if observations.calendar.period == "day":
        same_weekday = demand.on_same_weekday()
        covariates += [deviation(same_weekday), catalog_deviation(same_weekday)]
    else:
        covariates += [np.zeros_like(usual), np.zeros_like(usual)]
    has_plans = PlanHorizon.of(observations).promo > 0
    covariates.append(promoted(observations, observations.periods + 1) & has_plans[:, None])
    return usual, np.stack(covariates, axis=2)


def _catalog_sum(values: np.ndarray) -> np.ndarray:
    """Return the sum over all series, repeated for each."""
    return group_sum(values, np.zeros(len(values), int))


def _weekday_sum(values: np.ndarray) -> np.ndarray:
    """Return series x origins: y[t] = values[t - 7] + 0.95 y[t - 7], a decayed sum by weekday."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    for origin in range(7, sums.shape[1]):
        sums[:, origin] = values[:, origin - 7] + _WEEKDAY_DECAY * sums[:, origin - 7]
    return sums
