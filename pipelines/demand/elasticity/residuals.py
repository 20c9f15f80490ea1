"""The first stage of double machine learning: price and demand, less what the controls explain."""

from dataclasses import dataclass

import numpy as np

from ...data.sales_history import SalesHistory
from ..censoring.demand import SmoothedDemand
from ..censoring.lost_sales import LostSales
from .controls import Columns, Controls, peer_means
from .nuisance import NuisanceLearner

_MAX_SPIKE = 8.0
"""Demand counts up to this many times what the controls expect."""
_ASSUMED_DISPERSION = 0.3
"""It weighs the rows of the nuisance models, before any dispersion has been fitted."""
_MIN_DISPERSION = 0.01
_MIN_INFORMATION_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """What the controls leave unexplained. Arrays are series x periods, 0 in a period left out."""

    price: np.ndarray
    """Log price, less its expectation."""
    demand: np.ndarray
    """Demand over its expectation, less 1, after taking out the response as fitted so far."""
    weight: np.ndarray
    """One over the variance of `demand`."""


class Residualiser:
    """Partials the controls out of one history's price and demand, once for each round of a fit.

    `log_price` is series x periods, and NaN in the cells to leave out. Flat arrays here have a
    value for each other cell. The demand of sold-out periods carries over from round to round.
    """

    def __init__(
        self,
        history: SalesHistory,
        demand: SmoothedDemand,
        log_price: np.ndarray,
        holidays: str | None,
        seed: int,
    ) -> None:
        observed = ~np.isnan(log_price)
        self._catalog = history.catalog
        self._cells = np.nonzero(observed)
        self._demand = np.where(observed, demand.expected.astype(float), np.nan)
        self._sales = demand.sales[self._cells]
        sold_out = [channel.corrected_by("stock") for channel in demand.channels or [demand]]
        self._sold_out = np.all(sold_out, axis=0)[self._cells]

        self._learner = NuisanceLearner(observed, history.calendar.weeks(1), seed)
        self._controls = Controls(history, holidays)
        price_level = self._controls.local_level(np.exp(log_price), offset=0.0)
        self._price_deviation = log_price - price_level.level
        self._fixed_columns = self._controls.fixed_columns(price_level)
        self._last_related: np.ndarray | None = None
        self._last_price_residual = np.zeros(0)

    def residuals(
        self, shift: np.ndarray, elasticity: np.ndarray, related: np.ndarray
    ) -> Residuals:
        """Return the residuals under the response as fitted so far.

        `shift` (series x periods) is what that response says prices did to log demand. `elasticity`
        is each series' own, and `related` a code shared by those that may move each other's demand.
        """
        cells = self._cells
        series, _ = cells
        at_anchor_price = self._demand * np.exp(-shift)
        volume = np.nan_to_num(self._controls.long_run_mean(at_anchor_price)) + 0.05
        row_weight = np.where(np.isnan(at_anchor_price), 0, 1 / (1 / volume + _ASSUMED_DISPERSION))

        columns = dict(self._fixed_columns)
        columns |= peer_means(self._catalog, "price", self._price_deviation, row_weight, related)
        columns["related_promo"] = self._controls.related_promotions(volume, related)
        price_residual = self._price_residual(columns, row_weight, related)

        local = self._controls.local_level(at_anchor_price, offset=0.1)
        level = np.exp(local.level)
        over_level = at_anchor_price / level
        deviation = over_level.clip(max=_MAX_SPIKE) - 1
        columns |= peer_means(self._catalog, "demand", deviation, row_weight, related)
        columns["demand_medium_range"] = local.medium_range
        columns["demand_long_range"] = local.long_range
        columns["demand_promo_lift"] = local.promo_lift
        columns["demand_level"] = np.log(level)
        target = over_level[cells].clip(1e-6, 4 * _MAX_SPIKE)
        prediction = self._learner.cross_fit(columns, target, row_weight[cells], "poisson")

        mean = prediction * (level * np.exp(shift))[cells]
        dispersion = self._fit_dispersion((target / prediction).clip(max=_MAX_SPIKE) - 1, mean)
        information_share = self._impute_sold_out(mean, dispersion)
        demand_residual = (self._demand[cells] / mean).clip(max=_MAX_SPIKE) - 1
        # The variance is taken at the expected price, so that a weight does not depend on the move.
        precision = 1 / (np.exp(elasticity[series] * price_residual) / mean + dispersion)
        return Residuals(
            price=self._on_grid(price_residual),
            demand=self._on_grid(demand_residual / information_share),
            weight=self._on_grid(precision * information_share),
        )

    def _price_residual(
        self, columns: Columns, row_weight: np.ndarray, related: np.ndarray
    ) -> np.ndarray:
        """Return log price less its prediction, which is refitted only when `related` changes."""
        if self._last_related is None or not np.array_equal(self._last_related, related):
            target = self._price_deviation[self._cells]
            weight = row_weight[self._cells]
            prediction = self._learner.cross_fit(columns, target, weight, "regression")
            self._last_related = related
            self._last_price_residual = target - prediction
        return self._last_price_residual

    def _fit_dispersion(self, residual: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Return the relative variance beyond Poisson noise, fitted in and out of promotions."""
        poisson_variance = 1 / mean.clip(1e-3)
        dispersion = np.zeros(len(mean))
        promoted = self._controls.promoted[self._cells]
        for rows in (promoted, ~promoted):
            if rows.any():
                excess = residual[rows] ** 2 - poisson_variance[rows]
                dispersion[rows] = np.average(excess, weights=(poisson_variance[rows] + 0.1) ** -2)
        return dispersion.clip(_MIN_DISPERSION)

    def _impute_sold_out(self, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """Set the demand of sold-out periods to E[D | D >= sales], under the response so far.

        Markdowns sell out most, so a first guess at their lift would flatten the response. Returns
        the share of its information that each period keeps: 1 - Var[D | sales] / Var[D].
        """
        sold_out = self._sold_out
        mean = mean[sold_out].clip(1e-3)
        dispersion = dispersion[sold_out]
        sales = self._sales[sold_out]
        lost, variance = LostSales(mean=mean, shape=1 / dispersion, floor=np.ceil(sales)).moments()
        series, period = self._cells
        self._demand[series[sold_out], period[sold_out]] = sales + lost

        information_share = np.ones(len(sold_out))
        information_share[sold_out] = 1 - variance / (mean + dispersion * mean**2)
        return information_share.clip(_MIN_INFORMATION_SHARE)

    def _on_grid(self, values: np.ndarray) -> np.ndarray:
        """Lay a flat array out as series x periods, with 0 in the cells that are left out."""
        grid = np.zeros(self._demand.shape)
        grid[self._cells] = values
        return grid
