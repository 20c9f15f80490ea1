"""Demand in out-of-stock periods, by expectation-maximisation.

A period's demand is negative binomial. Its mean is the series' level in nearby periods, times
what its category did in that period, times the lift of promotion and price.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.trailing import decayed_mean, decayed_sum, group_sum, ratio
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from .demand import DemandEstimate, SmoothedDemand
from .evidence import gather_evidence
from .lost_sales import LostSales

_ROUNDS = 12
_FITTED_CELLS = 200_000
"""Series x periods that are enough for the five figures that a catalog shares."""
_HALF_LIFE_WEEKS = (2, 6, 18)
_SHARE_POWERS = np.linspace(0.1, 1, 10)
_OWN_WEIGHT = 0.02
"""Weight of a period's own sales in its level: anchors a series that has no other period."""


@dataclass(frozen=True)
class Correction:
    """What the whole catalog shares."""

    half_life: float
    dispersion: float
    """Variance is mean + dispersion x mean^2; each series' own is shrunk toward this."""
    promo_lift: float
    price_lift: float
    share_power: float
    """In stock for a share s of the period, a series meets s to this power of its demand. It is
    below 1 where shelves empty after the busy hours, or the share is measured loosely."""
    infer: bool
    """Whether runs of zeros may be read as stock-outs."""
    channels: tuple["Correction", ...] = ()


def fit_correction(history: SalesHistory, infer: bool = True) -> Correction:
    """Try each half-life, and keep the one that best predicts each period from the others."""
    fits = []
    most = max(_FITTED_CELLS // history.periods, 200)
    if history.series > most:
        history = history.take(np.sort(np.random.default_rng(0).permutation(history.series)[:most]))
    for half_life in {max(history.calendar.weeks(weeks), 2) for weeks in _HALF_LIFE_WEEKS}:
        estimate = Estimate(
            history, Correction(half_life, 0.2, 0.0, 0.0, 0.5, infer), SmoothedDemand
        )
        for _ in range(_ROUNDS):
            estimate.improve()
            estimate.learn()
        fits.append((estimate.log_likelihood(), half_life, estimate.correction))
    channels = tuple(fit_correction(each, infer) for each in history.by_channel())
    return replace(max(fits)[2], channels=channels)


class Estimate:
    """The running state of expectation-maximisation."""

    def __init__(
        self,
        history: SalesHistory,
        correction: Correction,
        kind: type[DemandEstimate],
        inferred: np.ndarray | None = None,
    ) -> None:
        self.correction = correction
        self.two_sided = kind.two_sided
        self.evidence = evidence = gather_evidence(history.observations, inferred)
        self.hidden = history.observations.listed & (evidence.censored | ~evidence.informative)
        self.groups = [np.zeros(history.series, int), history.catalog.group("category")]
        self.drivers = _drivers(history.observations)
        self.counted = 1.0 * evidence.informative
        self.anchor = evidence.sales / np.nan_to_num(evidence.exposure, nan=1.0).clip(0.25)
        self.demand = self.anchor
        self.variance = np.zeros_like(self.anchor)
        self.season = np.ones_like(self.anchor)
        self.dispersion = np.full_like(self.anchor, correction.dispersion)

    def settled(self) -> "Estimate":
        for _ in range(_ROUNDS):
            self.improve()
        return self

    def improve(self) -> None:
        """Re-estimate each period's mean and dispersion, then the demand that they imply."""
        lift = np.exp(self.drivers @ [self.correction.promo_lift, self.correction.price_lift])
        factor = lift * self.season
        half_life = self.correction.half_life
        own = _OWN_WEIGHT * self.counted
        level = ratio(
            self.nearby(self.counted * self.demand, half_life) + own * self.anchor,
            self.nearby(self.counted * factor, half_life) + own * factor,
        )
        usual = np.nan_to_num(level).clip(1e-3) * lift
        self.season = self._season(usual)
        self.mean = usual * self.season

        excess, weight = self._excess_variance()
        prior = 10 * (self.mean / (1 + self.dispersion * self.mean)) ** 2
        self.dispersion = (
            (self.nearby(excess, np.inf) + prior * self.correction.dispersion)
            / (self.nearby(weight, np.inf) + prior)
        ).clip(1e-3, 5.0)
        self.lost_sales = self.given_sales(self.mean, self.dispersion)
        missed, self.variance = self.lost_sales.moments()
        self.demand = self.evidence.sales + missed

    def learn(self) -> None:
        """Update the shared dispersion and share power, and take one Newton step on the lifts."""
        excess, weight = self._excess_variance()
        dispersion = float(np.clip((excess.sum() + 0.2) / (weight.sum() + 1), 1e-3, 5.0))
        trust = self.counted / (1 + self.dispersion * self.mean)
        drivers = self.drivers.reshape(-1, 2)
        lifts = np.array([self.correction.promo_lift, self.correction.price_lift])
        slope = drivers.T @ (trust * (self.demand - self.mean)).ravel() - lifts
        curvature = (drivers.T * (trust * self.mean).ravel()) @ drivers + np.eye(2)
        promo, price = lifts + np.linalg.solve(curvature, slope).clip(-0.7, 0.7)
        self.correction = replace(
            self.correction,
            dispersion=dispersion,
            promo_lift=float(promo),
            price_lift=float(price),
            share_power=self._share_power(),
        )

    def log_likelihood(self) -> float:
        each = _log_chance(self.demand, self.mean, self.dispersion)
        return float(each[self.evidence.informative & ~self.hidden].sum())

    def given_sales(self, mean: np.ndarray, dispersion: np.ndarray) -> LostSales:
        """Condition each hidden period's demand on its sales.

        With a known exposure, sales update the period's gamma-distributed rate, which then runs
        for the rest of the period. Without one, all we know is that demand reached sales.
        """
        sales = self.evidence.sales
        shape = 1 / dispersion
        timed = ~np.isnan(self.evidence.exposure)
        # Sales far beyond what a share allows say that the share is wrong, not that demand soared.
        least = (sales - 3 * np.sqrt(sales)) / (mean * (1 + 4 * np.sqrt(dispersion)))
        exposure = np.nan_to_num(self.evidence.exposure) ** self.correction.share_power
        exposure = np.maximum(exposure, least.clip(0, 1))
        rest = (1 - exposure) * (shape + sales) / (shape / mean + exposure)
        return LostSales(
            mean=np.where(self.hidden, np.where(timed, rest, mean), 0.0),
            shape=np.where(timed, shape + sales, shape),
            floor=np.where(timed, 0.0, np.floor(sales)),
        )

    def _share_power(self) -> float:
        """By the likelihood of selling out when it did; log(power) is that time's Jacobian."""
        share = self.evidence.exposure
        part = (share > 0) & (share < 1)
        sales, mean, dispersion = (
            x[part] for x in (self.evidence.sales, self.mean, self.dispersion)
        )

        def likelihood(power: float) -> float:
            each = _log_chance(sales, mean * share[part] ** power, dispersion)
            return each.sum() + (len(sales) + 1) * np.log(power)

        return float(max(_SHARE_POWERS, key=likelihood))

    def nearby(self, values: np.ndarray, half_life: float) -> np.ndarray:
        """Decayed sum over the other periods that may be looked at."""
        before = decayed_sum(values, half_life)[:, :-1]
        if not self.two_sided:
            return before
        return before + decayed_sum(values[:, ::-1], half_life)[:, -2::-1]

    def _season(self, usual: np.ndarray) -> np.ndarray:
        """What the other series did in each period: the catalog's, refined by the category's."""
        season = np.ones_like(usual)
        for group, prior in zip(self.groups, (10.0, 30.0), strict=True):
            trust = self.counted / (1 + self.dispersion * usual * season)
            sold = trust * np.minimum(self.demand, 10 * (usual * season + 1))
            expected = trust * usual * season
            season = season * (
                (group_sum(sold, group) - sold + prior)
                / (group_sum(expected, group) - expected + prior)
            )
        return season

    def _excess_variance(self) -> tuple[np.ndarray, np.ndarray]:
        """Terms whose ratio of sums estimates the dispersion; a wild period counts as 6 sigma."""
        modelled = self.mean * (1 + self.dispersion * self.mean)
        squared = np.minimum((self.demand - self.mean) ** 2 + self.variance, 36 * (modelled + 1))
        trust = self.counted / (1 + self.dispersion * self.mean) ** 2
        return trust * (squared - self.mean), trust * self.mean**2


def _drivers(observations: Observations) -> np.ndarray:
    """Series x periods x (promotion, log of price over its usual level)."""
    drivers = np.zeros((*observations.units.shape, 2))
    if observations.promo is not None:
        drivers[..., 0] = observations.promo[:, : observations.periods].clip(0, 1)
    if observations.price is not None:
        price = observations.price[:, : observations.periods]
        usual = decayed_mean(price, observations.calendar.weeks(13))[:, :-1]
        drivers[..., 1] = np.log(ratio(price, usual).clip(0.3, 3))
    return np.nan_to_num(drivers)


def _log_chance(units: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Negative binomial, for units that need not be whole."""
    shape = 1 / dispersion
    return (
        special.gammaln(units + shape)
        - special.gammaln(shape)
        - special.gammaln(units + 1)
        + shape * np.log(shape / (shape + mean))
        + units * np.log(mean / (shape + mean))
    )
