"""The first stage of double machine learning: price and demand, less what the controls explain."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..censoring.lost_sales import LostSales
from .controls import Columns, Controls, LocalLevel
from .nuisance import NuisanceLearner
from .peers import Deviations, PeerTotals, peer_means
from .price_data import PriceData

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


class _DemandAtAnchor(NamedTuple):
    """Demand as it would have been had no price moved. Arrays are series x periods."""

    volume: np.ndarray
    """Its long-run mean."""
    local: LocalLevel
    over_level: np.ndarray
    deviations: Deviations


class Residualiser:
    """Partials the controls out of one shard's price and demand, once for each round of a fit.

    Flat arrays here have a value for each usable cell of series x periods. The demand of sold-out
    periods carries over from round to round.
    """

    def __init__(
        self, data: PriceData, holidays: str | None = None, seed: int = 0, shards: int = 1
    ) -> None:
        """`shards` is the number that the catalog has."""
        history = data.history
        demand = data.demand
        self._category = history.catalog.group("category")
        self._cells = np.nonzero(data.usable)
        self._demand = np.where(data.usable, demand.expected.astype(float), np.nan)
        self._sales = demand.sales[self._cells]
        sold_out = [channel.corrected_by("stock") for channel in demand.channels or [demand]]
        self._sold_out = np.all(sold_out, axis=0)[self._cells]

        self._learner = NuisanceLearner(data.usable, history.calendar.weeks(1), seed, shards)
        self._controls = Controls(history, holidays)
        log_price = np.where(data.usable, data.log_price, np.nan)
        price_level = self._controls.local_level(np.exp(log_price), offset=0.0)
        self._price_deviation = log_price - price_level.level
        self._fixed_columns = self._controls.fixed_columns(price_level)
        self._last_related: np.ndarray | None = None
        self._last_price_residual = np.zeros(0)

    def deviations(self, shift: np.ndarray) -> Deviations:
        """Return how the series stood out from their neighbouring periods, net of the `shift`."""
        return self._at_anchor_price(shift).deviations

    def residuals(
        self,
        shift: np.ndarray,
        elasticity: np.ndarray,
        related: np.ndarray,
        elsewhere: PeerTotals | None,
    ) -> Residuals:
        """Return the residuals under the response as fitted so far.

        `shift` (series x periods) is what that response says prices did to log demand. `elasticity`
        is each series' own, and `related` a code shared by those that may move each other's demand.
        `elsewhere` sums up the other shards.
        """
        cells = self._cells
        series, _ = cells
        volume, local, over_level, deviations = self._at_anchor_price(shift)
        row_weight = deviations.weight
        peer_prices, peer_demand = peer_means(deviations, self._category, related, elsewhere)

        columns = self._fixed_columns | peer_prices
        columns["related_promo"] = self._controls.related_promotions(volume, related)
        price_residual = self._price_residual(columns, row_weight, related)

        level = np.exp(local.level)
        columns |= peer_demand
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

    def _at_anchor_price(self, shift: np.ndarray) -> _DemandAtAnchor:
        demand = self._demand * np.exp(-shift)
        volume = np.nan_to_num(self._controls.long_run_mean(demand)) + 0.05
        local = self._controls.local_level(demand, offset=0.1)
        over_level = demand / np.exp(local.level)
        deviations = Deviations(
            weight=np.where(np.isnan(demand), 0, 1 / (1 / volume + _ASSUMED_DISPERSION)),
            price=self._price_deviation,
            demand=over_level.clip(max=_MAX_SPIKE) - 1,
        )
        return _DemandAtAnchor(volume, local, over_level, deviations)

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
