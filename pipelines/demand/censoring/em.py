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

from ...core.trailing import decayed_mean, group_sum, ratio
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ...data.shardable import ShardableSales
from .demand import DemandEstimate, SmoothedDemand
from .evidence import gather_evidence
from .lost_sales import DISPERSION_RANGE, LostSales
from .neighbours import neighbour_sum

_ITERATIONS = 12
_FITTED_CELLS = 200_000
"""Series x periods that are enough to fit the five parameters that a catalog shares."""
_MIN_FITTED_SERIES = 200
_HALF_LIFE_WEEKS = (2, 6, 18)
_SHARE_POWERS = np.linspace(0.1, 1, 10)
_OWN_PERIOD_WEIGHT = 0.02
"""The weight of a period's own sales in its level. It anchors a series with no other period."""
_PRIOR_DISPERSION = 0.2
_DISPERSION_PRIOR_PERIODS = 10
"""In a series' own dispersion, the catalog's counts as this many periods."""
_CATALOG_PRIOR_UNITS = 10.0
_CATEGORY_PRIOR_UNITS = 30.0
"""Each of the two factors of the season is shrunk toward 1 by so many units of demand."""
_MAX_SEASON_SPIKE = 10
"""A series adds at most this many times its expected demand to the season of the others."""
_MAX_DEVIATIONS = 6
"""In the dispersion, a wild period counts as this many standard deviations from its mean."""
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
        em = CensoredDemandEm(history, initial, SmoothedDemand)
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

    hidden: np.ndarray
    """Whether a period after the launch has a demand that its sales do not show in full."""
    demand: np.ndarray
    """E[D | sales], from the last E-step."""
    variance: np.ndarray
    """Var[D | sales], from the last E-step."""
    mean: np.ndarray
    """E[D], from the last M-step."""

    def __init__(
        self,
        history: SalesHistory,
        correction: Correction,
        kind: type[DemandEstimate],
        inferred: np.ndarray | None = None,
    ) -> None:
        """`kind` says whether later periods count. `inferred` marks unrecorded stock-outs."""
        evidence = gather_evidence(history.observations, inferred)
        self.evidence = evidence
        self.correction = correction
        self.hidden = history.observations.listed & (evidence.censored | ~evidence.informative)
        self._two_sided = kind.two_sided
        self._category = history.catalog.group("category")
        self._covariates = _covariates(history.observations)
        self._informative = evidence.informative.astype(float)
        self._prorated_sales = evidence.sales / np.nan_to_num(evidence.exposure, nan=1.0).clip(0.25)
        self.demand = self._prorated_sales
        self.variance = np.zeros_like(self.demand)
        self.season = np.ones_like(self.demand)
        self.dispersion = np.full_like(self.demand, correction.dispersion)

    def run(self) -> "CensoredDemandEm":
        """Iterate with the shared parameters held fixed, and return itself."""
        for _ in range(_ITERATIONS):
            self.maximisation_step()
            self.expectation_step()
        return self

    def maximisation_step(self) -> None:
        """Refit each period's mean and dispersion to the expected demand."""
        lift = np.exp(self._covariates @ self._lifts)
        factor = lift * self.season
        half_life = self.correction.half_life
        own_weight = _OWN_PERIOD_WEIGHT * self._informative
        nearby_demand = self._neighbour_sum(self._informative * self.demand, half_life)
        nearby_factor = self._neighbour_sum(self._informative * factor, half_life)
        level = ratio(
            nearby_demand + own_weight * self._prorated_sales, nearby_factor + own_weight * factor
        )
        baseline = np.nan_to_num(level).clip(1e-3) * lift
        self.season = self._fit_season(baseline)
        self.mean = baseline * self.season

        excess, weight = self._dispersion_terms()
        prior_weight = (
            _DISPERSION_PRIOR_PERIODS * (self.mean / (1 + self.dispersion * self.mean)) ** 2
        )
        self.dispersion = (
            (self._neighbour_sum(excess, np.inf) + prior_weight * self.correction.dispersion)
            / (self._neighbour_sum(weight, np.inf) + prior_weight)
        ).clip(*DISPERSION_RANGE)

    def expectation_step(self) -> None:
        """Work out each period's expected demand and its variance, given the sales."""
        lost, self.variance = self.lost_sales(self.mean, self.dispersion).moments()
        self.demand = self.evidence.sales + lost

    def update_correction(self) -> None:
        """Refit the shared dispersion and share power, and take one Newton step on the lifts.

        The lifts have a standard normal prior, which adds to the gradient and the information.
        """
        excess, weight = self._dispersion_terms()
        dispersion = (excess.sum() + _PRIOR_DISPERSION) / (weight.sum() + 1)

        glm_weight = self._informative / (1 + self.dispersion * self.mean)
        covariates = self._covariates.reshape(-1, 2)
        gradient = covariates.T @ (glm_weight * (self.demand - self.mean)).ravel() - self._lifts
        information = (covariates.T * (glm_weight * self.mean).ravel()) @ covariates + np.eye(2)
        step = np.linalg.solve(information, gradient).clip(-_MAX_LIFT_STEP, _MAX_LIFT_STEP)
        promo_lift, price_lift = self._lifts + step
        self.correction = replace(
            self.correction,
            dispersion=float(np.clip(dispersion, *DISPERSION_RANGE)),
            promo_lift=float(promo_lift),
            price_lift=float(price_lift),
            share_power=self._fit_share_power(),
        )

    def log_likelihood(self) -> float:
        """Return the log likelihood of the periods whose demand was seen in full."""
        log_pmf = _negative_binomial_log_pmf(self.demand, self.mean, self.dispersion)
        return float(log_pmf[self.evidence.informative & ~self.hidden].sum())

    def lost_sales(self, mean: np.ndarray, dispersion: np.ndarray) -> LostSales:
        """Return the distribution of D - sales, given the sales, for D with those parameters.

        D is Poisson with a gamma-distributed rate of shape r = 1 / dispersion. Sales s in a known
        exposure e update that rate, which then runs for the rest of the period. So lost sales are
        negative binomial with shape r + s and mean (1 - e) * (r + s) / (r / mean + e).
        With an unknown exposure, all that is known is that D >= s.
        """
        sales = self.evidence.sales
        shape = 1 / dispersion
        exposure_known = ~np.isnan(self.evidence.exposure)
        # Sales far beyond what a share allows say that the share is wrong, not that demand soared.
        least_exposure = (sales - 3 * np.sqrt(sales)) / (mean * (1 + 4 * np.sqrt(dispersion)))
        exposure = np.nan_to_num(self.evidence.exposure) ** self.correction.share_power
        exposure = np.maximum(exposure, least_exposure.clip(0, 1))
        rest_of_period = (1 - exposure) * (shape + sales) / (shape / mean + exposure)
        return LostSales(
            mean=np.where(self.hidden, np.where(exposure_known, rest_of_period, mean), 0.0),
            shape=np.where(exposure_known, shape + sales, shape),
            floor=np.where(exposure_known, 0.0, np.floor(sales)),
        )

    @property
    def _lifts(self) -> np.ndarray:
        return np.array([self.correction.promo_lift, self.correction.price_lift])

    def _neighbour_sum(self, values: np.ndarray, half_life: float) -> np.ndarray:
        return neighbour_sum(values, half_life, two_sided=self._two_sided)

    def _fit_share_power(self) -> float:
        """Return the power with the highest likelihood of selling out when the series did."""
        partly_stocked = (self.evidence.exposure > 0) & (self.evidence.exposure < 1)
        share = self.evidence.exposure[partly_stocked]
        sales = self.evidence.sales[partly_stocked]
        mean = self.mean[partly_stocked]
        dispersion = self.dispersion[partly_stocked]

        def log_likelihood(power: float) -> float:
            log_pmf = _negative_binomial_log_pmf(sales, mean * share**power, dispersion)
            # log(power) is the Jacobian of the time of the sell-out.
            return log_pmf.sum() + (len(sales) + 1) * np.log(power)

        return float(max(_SHARE_POWERS, key=log_likelihood))

    def _fit_season(self, baseline: np.ndarray) -> np.ndarray:
        """Return the other series' demand over their `baseline`, the mean without a season.

        That ratio is taken over the catalog, and then refined over the category.
        """
        catalog = np.zeros(len(baseline), int)
        levels = ((catalog, _CATALOG_PRIOR_UNITS), (self._category, _CATEGORY_PRIOR_UNITS))
        season = np.ones_like(baseline)
        for group, prior_units in levels:
            weight = self._informative / (1 + self.dispersion * baseline * season)
            actual = weight * np.minimum(self.demand, _MAX_SEASON_SPIKE * (baseline * season + 1))
            expected = weight * baseline * season
            season = season * (
                (group_sum(actual, group) - actual + prior_units)
                / (group_sum(expected, group) - expected + prior_units)
            )
        return season

    def _dispersion_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms of sum(w * ((D - mean)^2 - mean)) and of sum(w * mean^2).

        The ratio of the sums estimates the dispersion, with w = 1 / (1 + dispersion * mean)^2.
        """
        model_variance = self.mean * (1 + self.dispersion * self.mean)
        squared_error = np.minimum(
            (self.demand - self.mean) ** 2 + self.variance,
            _MAX_DEVIATIONS**2 * (model_variance + 1),
        )
        weight = self._informative / (1 + self.dispersion * self.mean) ** 2
        return weight * (squared_error - self.mean), weight * self.mean**2


def _covariates(observations: Observations) -> np.ndarray:
    """Return series x periods x 2: the promotion, and the log of price over its usual level."""
    covariates = np.zeros((*observations.units.shape, 2))
    if observations.promo is not None:
        covariates[..., 0] = observations.promo[:, : observations.periods].clip(0, 1)
    if observations.price is not None:
        price = observations.price[:, : observations.periods]
        usual_price = decayed_mean(price, observations.calendar.weeks(_USUAL_PRICE_WEEKS))[:, :-1]
        covariates[..., 1] = np.log(ratio(price, usual_price).clip(0.3, 3))
    return np.nan_to_num(covariates)


def _negative_binomial_log_pmf(
    units: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
) -> np.ndarray:
    """Return log P(D = units), for units that need not be whole."""
    shape = 1 / dispersion
    return (
        special.gammaln(units + shape)
        - special.gammaln(shape)
        - special.gammaln(units + 1)
        + shape * np.log(shape / (shape + mean))
        + units * np.log(mean / (shape + mean))
    )
