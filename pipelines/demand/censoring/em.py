"""Expectation-maximisation (EM) for negative binomial demand that stock-outs have censored.

The demand D of series i in period t has

    E[D] = mean = level[i, t] * season[i, t] * exp(promo_lift * promo + price_lift * log price)
    Var[D] = mean + dispersion[i, t] * mean^2

The level is the series' own in nearby periods, the season is what other series did in period t,
and the price is relative to its usual level. The E-step replaces each hidden demand by its
expectation and variance given the sales. The M-step refits the level, season and dispersion to
those by weighted moments, each from other periods or series than the one that it describes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.trailing import decay_of, decayed_mean, ratio
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ...data.shardable import ShardableSales
from .demand import DemandEstimate, SmoothedDemand
from .evidence import Evidence, gather_evidence
from .lost_sales import DISPERSION_RANGE
from .maximisation import fit_baseline, refine_season, refit_dispersion, total_dispersion_terms

_ITERATIONS = 12
_FITTED_CELLS = 200_000
"""Series x periods that are enough to fit the five parameters that a catalog shares."""
_MIN_FITTED_SERIES = 200
_HALF_LIFE_WEEKS = (2, 6, 18)
_SHARE_POWERS = np.linspace(0.1, 1, 10)
_PRIOR_DISPERSION = 0.2
_CATALOG_PRIOR_UNITS = 10.0
_CATEGORY_PRIOR_UNITS = 30.0
"""Each of the two factors of the season is shrunk toward 1 by so many units of demand."""
_MAX_LIFT_STEP = 0.7
_USUAL_PRICE_WEEKS = 13


@dataclass(frozen=True)
class Correction:
    """The parameters of the censored demand model that the whole catalog shares."""

    half_life: float
    """In periods: how fast a neighbour's weight in a period's level falls with its distance."""
    dispersion: float
    """Variance is mean + dispersion * mean^2. Each series' own is shrunk toward this one."""
    promo_lift: float
    """The change in log demand in a promotion."""
    price_lift: float
    """The change in log demand per unit of log price. It is an association, not an elasticity."""
    share_power: float
    """In stock for a share s of the period, a series meets s to this power of its demand. It is
    below 1 where shelves empty after the busy hours, or the share is measured loosely."""
    infer: bool
    """Whether runs of zeros may be read as stock-outs."""
    channels: tuple["Correction", ...] = ()
    """The parameters of online and of in-store demand, where sales are recorded by channel."""


def fit_correction(sales: ShardableSales, infer: bool = True) -> Correction:
    """Run EM with each half-life, and keep the fit that best predicts each period from the others.

    A large catalog is fitted on a fixed random sample of its series.
    """
    sample_size = max(_FITTED_CELLS // sales.periods, _MIN_FITTED_SERIES)
    history = sales.take(np.sort(np.random.default_rng(0).permutation(sales.series)[:sample_size]))

    evidence = gather_evidence(history.observations)
    log_likelihoods = {}
    for half_life in {max(history.calendar.weeks(weeks), 2) for weeks in _HALF_LIFE_WEEKS}:
        initial = Correction(
            half_life=half_life,
            dispersion=_PRIOR_DISPERSION,
            promo_lift=0.0,
            price_lift=0.0,
            share_power=0.5,
            infer=infer,
        )
        em = CensoredDemandEm(history, evidence, initial, SmoothedDemand)
        for _ in range(_ITERATIONS):
            em.maximisation_step()
            em.expectation_step()
            em.update_correction()
        log_likelihoods[em.correction] = em.log_likelihood()
    best = max(log_likelihoods, key=lambda fit: (log_likelihoods[fit], fit.half_life))
    channels = tuple(fit_correction(channel, infer) for channel in history.by_channel())
    return replace(best, channels=channels)


class CensoredDemandEm:
    """The running state of EM on one history. Its arrays are series x periods."""

    demand: np.ndarray
    """E[D | sales], from the last E-step. It is kept up only in the informative periods."""
    variance: np.ndarray
    """Var[D | sales], likewise."""
    mean: np.ndarray
    """E[D], from the last M-step."""

    def __init__(
        self,
        history: SalesHistory,
        evidence: Evidence,
        correction: Correction,
        kind: type[DemandEstimate],
    ) -> None:
        """`kind` says whether later periods count."""
        shape = evidence.sales.shape
        self.evidence = evidence
        self.correction = correction
        self._two_sided = kind.two_sided
        self._category = history.catalog.group("category")
        self._covariates = _covariates(history.observations)
        self._lift = self._fitted_lift()
        self._informative = np.ascontiguousarray(evidence.informative, np.uint8)
        self._imputed = evidence.at(evidence.hidden & evidence.informative)

        self._prorated_sales = np.array(evidence.sales, float, order="C")
        exposure = np.nan_to_num(self._imputed.exposure, nan=1.0).clip(0.25)
        self._prorated_sales.ravel()[self._imputed.cells] /= exposure
        self.demand = self._prorated_sales.copy()
        self.variance = np.zeros(shape)
        self.mean = np.empty(shape)
        self.season = np.ones(shape)
        self.dispersion = np.full(shape, float(correction.dispersion))

    def run(self) -> "CensoredDemandEm":
        """Iterate with the shared parameters held fixed, and return itself."""
        self.maximisation_step()
        for _ in range(_ITERATIONS - 1):
            self.expectation_step()
            self.maximisation_step()
        return self

    def maximisation_step(self) -> None:
        """Refit each period's mean and dispersion to the expected demand.

        The season is taken over the catalog, and then refined over the category.
        """
        known = (self._informative, self.demand)
        decay = decay_of(self.correction.half_life)
        baseline = self.mean
        fit_baseline(
            *known, self._prorated_sales, self._lift, self.season, decay, self._two_sided, baseline
        )
        self.season.fill(1.0)
        catalog = np.zeros_like(self._category)
        levels = ((catalog, _CATALOG_PRIOR_UNITS), (self._category, _CATEGORY_PRIOR_UNITS))
        for group, prior_units in levels:
            groups = int(group.max()) + 1
            refine_season(
                *known, baseline, self.dispersion, group, groups, prior_units, self.season
            )
        self.mean *= self.season
        refit_dispersion(
            *known,
            self.variance,
            self.mean,
            float(self.correction.dispersion),
            DISPERSION_RANGE,
            self._two_sided,
            self.dispersion,
        )

    def expectation_step(self) -> None:
        """Work out each period's expected demand and its variance, given the sales."""
        imputed = self._imputed
        lost_sales = imputed.lost_sales(self.mean, self.dispersion, self.correction.share_power)
        lost, variance = lost_sales.moments()
        self.demand.ravel()[imputed.cells] = imputed.sales + lost
        self.variance.ravel()[imputed.cells] = variance

    def update_correction(self) -> None:
        """Refit the shared dispersion and share power, and take one Newton step on the lifts.

        The lifts have a standard normal prior, which adds to the gradient and the information.
        """
        excess, weight = total_dispersion_terms(
            self._informative, self.demand, self.variance, self.mean, self.dispersion
        )
        dispersion = (excess + _PRIOR_DISPERSION) / (weight + 1)

        glm_weight = self._informative / (1 + self.dispersion * self.mean)
        covariates = self._covariates.reshape(2, -1)
        score = np.einsum("ic,c", covariates, (glm_weight * (self.demand - self.mean)).ravel())
        weighted = covariates * (glm_weight * self.mean).ravel()
        information = np.einsum("ic,jc", weighted, covariates) + np.eye(2)
        lifts = np.array([self.correction.promo_lift, self.correction.price_lift])
        step = np.linalg.solve(information, score - lifts).clip(-_MAX_LIFT_STEP, _MAX_LIFT_STEP)
        promo_lift, price_lift = lifts + step
        self.correction = replace(
            self.correction,
            dispersion=float(np.clip(dispersion, *DISPERSION_RANGE)),
            promo_lift=float(promo_lift),
            price_lift=float(price_lift),
            share_power=self._fit_share_power(),
        )
        self._lift = self._fitted_lift()

    def log_likelihood(self) -> float:
        """Return the log likelihood of the periods whose demand was seen in full."""
        log_pmf = _negative_binomial_log_pmf(self.demand, self.mean, self.dispersion)
        return float(log_pmf[self.evidence.informative & ~self.evidence.hidden].sum())

    def _fitted_lift(self) -> np.ndarray:
        """Return the factor by which each period's promotion and price moved its demand."""
        promo, log_price = self._covariates
        return np.exp(self.correction.promo_lift * promo + self.correction.price_lift * log_price)

    def _fit_share_power(self) -> float:
        """Return the power with the highest likelihood of selling out when the series did."""
        partly_stocked = (self._imputed.exposure > 0) & (self._imputed.exposure < 1)
        cells = self._imputed.cells[partly_stocked]
        share = self._imputed.exposure[partly_stocked]
        sales = self._imputed.sales[partly_stocked]
        mean = self.mean.ravel()[cells]
        dispersion = self.dispersion.ravel()[cells]

        def log_likelihood(power: float) -> float:
            log_kernel = _negative_binomial_log_kernel(sales, mean * share**power, dispersion)
            # log(power) is the Jacobian of the time of the sell-out.
            return log_kernel.sum() + (len(sales) + 1) * np.log(power)

        return float(max(_SHARE_POWERS, key=log_likelihood))


def _covariates(observations: Observations) -> np.ndarray:
    """Return 2 x series x periods: the promotion, and the log of price over its usual level."""
    covariates = np.zeros((2, *observations.units.shape))
    if observations.promo is not None:
        covariates[0] = observations.promo[:, : observations.periods].clip(0, 1)
    if observations.price is not None:
        price = observations.price[:, : observations.periods]
        usual_price = decayed_mean(price, observations.calendar.weeks(_USUAL_PRICE_WEEKS))[:, :-1]
        covariates[1] = np.log(ratio(price, usual_price).clip(0.3, 3))
    covariates[np.isnan(covariates)] = 0.0
    return covariates


def _negative_binomial_log_pmf(
    units: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
) -> np.ndarray:
    """Return log P(D = units), for units that need not be whole."""
    shape = 1 / dispersion
    log_ways = special.gammaln(units + shape) - special.gammaln(shape) - special.gammaln(units + 1)
    return log_ways + _negative_binomial_log_kernel(units, mean, dispersion)


def _negative_binomial_log_kernel(
    units: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
) -> np.ndarray:
    """Return the part of log P(D = units) that depends on the mean."""
    shape = 1 / dispersion
    return shape * np.log(shape / (shape + mean)) + units * np.log(mean / (shape + mean))
