"""What `ucb_ssp` believes of each series' demand, fitted to its recent prices and sales."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ....demand.elasticity.model import FLATTEST_ELASTICITY, PLAUSIBLE_PRICE_RATIO
from ....simulate.pricing.elastic import PriceHistory
from ....simulate.pricing.menu import PriceMenu, log_ratio
from .curve import DemandCurve, Link, Prior, fit_curve
from .policy import OUTCOME_PMF

_DRIFT_PERIODS = 12
"""The level of demand drifts in a straight line for this many periods at a time."""
_DRIFT_DEVIATION = 0.15
"""The prior standard deviation of each such drift, as a share of the demand."""
_MIN_PERIODS_FOR_NOISE = 52
"""With fewer periods on record, the empirical shape of the noise is not used."""
_STEEPEST = -20

# The columns of the demand curve's features.
_INTERCEPT = 0
_PRICE = 1
_FIRST_DRIFT = 2


@dataclass(frozen=True, kw_only=True)
class DemandBelief:
    """Each series' demand curve around its usual price."""

    link: Link
    usual_price: Tensor
    """The recent average."""
    elasticity: Tensor
    """At the usual price."""
    standard_error: Tensor
    """The elasticity's."""
    noise: np.ndarray
    """Series x outcomes, in standard deviations; NaN where there are too few periods."""

    def response(self, price: Tensor) -> Tensor:
        """Return the demand at each price over that at the usual one: series x options."""
        log_change = log_ratio(price, self.usual_price[:, None])
        if self.link == "linear":
            return (1 + self.elasticity[:, None] * log_change.expm1()).clamp(min=0.05)
        return (self.elasticity[:, None] * log_change).exp()


def fit_belief(
    history: PriceHistory, menu: PriceMenu, free: Tensor, link: Link, kappa: float
) -> DemandBelief:
    """Fit a demand curve to each series whose price is `free` to set. The others keep the prior.

    The prior elasticity is that at which the retailer's average price would be the best one, and
    its standard error is half of that. `kappa` is as in `DemandCurve.noise`.
    """
    present = menu.amount[:, :1].double().numpy().clip(1e-9)
    price = history.price.double().numpy()
    demand = history.demand.double().numpy()
    usable = (
        ~np.isnan(demand)
        & (price * PLAUSIBLE_PRICE_RATIO > present)
        & (price < PLAUSIBLE_PRICE_RATIO * present)
    )
    usual_price = _average(price, usable, default=present, half_life=_DRIFT_PERIODS / 2)
    level = _average(demand, usable, default=1.0) + 0.01

    margin_share = 1 - menu.unit_cost.numpy() / _average(price, usable, default=present)[:, 0]
    elasticity = -1 / margin_share.clip(1 / 6, 1 / 1.2)
    standard_error = -elasticity / 2
    noise = np.full((len(price), len(OUTCOME_PMF)), np.nan)

    rows = free.numpy() & usable.any(1)
    if rows.any():
        features = _features(np.where(usable, price / usual_price, 1.0)[rows], link)
        sales = np.where(usable, demand / level, np.nan)[rows]
        prior = _prior(features, link, elasticity[rows], standard_error[rows], level[rows])
        curve = fit_curve(features, sales, history.censored.numpy()[rows], link, prior, rounds=4)
        # A straight line's slope is an elasticity once it is divided by the present demand.
        scale = curve.weights[:, _INTERCEPT].clip(0.2) if link == "linear" else 1.0
        elasticity[rows] = curve.weights[:, _PRICE] / scale
        standard_error[rows] = np.sqrt(curve.covariance[:, _PRICE, _PRICE]) / scale
        noise[rows] = _standardised_noise(curve, usable[rows], kappa)
    return DemandBelief(
        link=link,
        usual_price=torch.tensor(usual_price[:, 0]).float(),
        elasticity=torch.tensor(elasticity.clip(_STEEPEST, FLATTEST_ELASTICITY)).float(),
        standard_error=torch.tensor(standard_error).float(),
        noise=noise,
    )


def _ages(periods: int) -> np.ndarray:
    """Return how long before the last period each one lies."""
    return np.arange(periods)[::-1]


def _average(
    values: np.ndarray, usable: np.ndarray, default: np.ndarray | float, half_life: float = np.inf
) -> np.ndarray:
    """Average each series' usable periods, to series x 1. Without any, return `default`."""
    weight = usable * 0.5 ** (_ages(values.shape[1]) / half_life)
    total = (weight * np.where(usable, values, 0)).sum(1, keepdims=True)
    return (total + 1e-9 * default) / (weight.sum(1, keepdims=True) + 1e-9)


def _features(relative_price: np.ndarray, link: Link) -> np.ndarray:
    """Return series x periods x features: 1, the price, and a ramp for each stretch of drift.

    The ramps are 0 in the last period, so the intercept is the present level.
    """
    periods = relative_price.shape[1]
    stretches = np.arange(periods // _DRIFT_PERIODS)
    ramps = (_ages(periods)[:, None] / _DRIFT_PERIODS - stretches).clip(0, 1)
    features = np.ones((*relative_price.shape, _FIRST_DRIFT + len(stretches)))
    features[:, :, _PRICE] = relative_price - 1 if link == "linear" else np.log(relative_price)
    features[:, :, _FIRST_DRIFT:] = ramps
    return features


def _prior(
    features: np.ndarray,
    link: Link,
    elasticity: np.ndarray,
    standard_error: np.ndarray,
    level: np.ndarray,
) -> Prior:
    """Return the prior for sales over their `level`: 1 at the usual price, and no drift."""
    mean = np.zeros_like(features[:, 0])
    mean[:, _INTERCEPT] = 1.0 if link == "linear" else 0.0
    mean[:, _PRICE] = elasticity
    spread = np.full_like(mean, _DRIFT_DEVIATION)
    spread[:, _INTERCEPT] = 1.0
    spread[:, _PRICE] = standard_error
    return Prior(mean=mean, spread=spread, noise=0.05 + 1 / level)


def _standardised_noise(curve: DemandCurve, usable: np.ndarray, kappa: float) -> np.ndarray:
    """Return the curve's noise in the form of `DemandBelief.noise`."""
    outcomes = curve.noise(OUTCOME_PMF, kappa)
    deviation = np.sqrt(outcomes**2 @ OUTCOME_PMF)[:, None]
    is_known = (usable.sum(1, keepdims=True) >= _MIN_PERIODS_FOR_NOISE) & (deviation > 1e-6)
    return np.where(is_known, outcomes / deviation.clip(1e-6), np.nan)
