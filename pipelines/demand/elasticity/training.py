"""Fit the price response by double machine learning (Chernozhukov et al., 2018).

The model is partially linear in logs, with unknown functions g and m of the controls X:

    E[demand] = exp(g(X) + sum over j of elasticity[j] * log price[j])
    log price = m(X) + residual

Here j runs over the series itself and its related products. Each round takes the response so far
out of the demand, and cross-fits g and m (`residuals.py`). It then regresses what is left of demand
on what is left of prices, and corrects the response by that (`cross.py`, `own.py`).
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.sharding import Mapper, Sharded
from ...data.catalog import KEY, Catalog
from ...data.sales_history import SalesHistory
from ...data.shardable import ShardableSales
from ..censoring.demand import SmoothedDemand
from ..forecast.plans import effective_values
from .cross import Group, GroupResiduals, candidate_groups, cross_table, named_groups
from .model import FLATTEST_ELASTICITY, PriceResponse, plausible_prices
from .own import PRIOR_DEVIATION, PRIOR_ELASTICITY, own_elasticities
from .residuals import Residualiser, Residuals

NEVER_MOVED = "its price has never moved"

_MAX_STANDARD_ERROR = 0.75
"""With a larger standard error, a series keeps its price."""
_STEEPEST_ELASTICITY = -15
_MIN_LOG_PRICE_RANGE = 0.01
"""A price that has stayed within this range has never moved."""
_MIN_PERIODS = 8
_ROUNDS = 5
_WARM_START_ROUNDS = 3
_SEARCH_ROUND = 1
"""Groups are looked for in this round, counted from 0. Until then, all candidates are related."""
_NO_CROSS = cross_table([], [], np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class PriceResponseFit:
    """The two price responses of a retrain."""

    holdout: PriceResponse
    """From the periods before the split: what the candidates believe in the backtest."""
    full: PriceResponse
    """From all of history, with the same groups: how the simulated customers behave."""


def fit_responses(
    history: ShardableSales,
    smoothed_to_split: Sharded[SmoothedDemand],
    smoothed: Sharded[SmoothedDemand],
    seed: int,
    holidays: str | None,
    *,
    find_groups: bool,
    mapper: Mapper = map,
) -> PriceResponseFit:
    """Fit the response on the periods before the split, and go on from that to all of history."""
    past = history.until(smoothed_to_split.read(0).sales.shape[1])
    holdout = fit_response(
        past, smoothed_to_split, seed, holidays, find_groups=find_groups, mapper=mapper
    )
    full = fit_response(history, smoothed, seed, holidays, earlier=holdout, mapper=mapper)
    return PriceResponseFit(holdout=holdout, full=full)


def fit_response(
    sales: ShardableSales,
    smoothed: Sharded[SmoothedDemand],
    seed: int = 0,
    holidays: str | None = None,
    *,
    find_groups: bool = True,
    earlier: PriceResponse | None = None,
    mapper: Mapper = map,
) -> PriceResponse:
    """Fit the elasticities. A fit can go on from an `earlier` one, and then keeps its groups."""
    history = sales.take(np.arange(sales.series))
    demand = smoothed.whole()
    catalog = history.catalog
    anchor = _median_price(history)
    log_price = np.log(plausible_prices(history, anchor) / anchor[:, None])
    usable = demand.informative & ~np.isnan(log_price)
    usable &= usable.sum(1, keepdims=True) >= _MIN_PERIODS
    usable_log_price = pd.DataFrame(np.where(usable, log_price, np.nan))
    log_price_range = usable_log_price.max(axis=1) - usable_log_price.min(axis=1)
    has_moved = log_price_range.to_numpy() >= _MIN_LOG_PRICE_RANGE
    units_sold = np.where(usable, demand.sales, 0).sum(1)

    response = _initial_response(catalog, anchor, earlier)
    if (has_moved & (units_sold > 0)).any():
        residualiser = Residualiser(history, demand, usable_log_price.to_numpy(), holidays, seed)
        searching = find_groups and earlier is None
        candidates = candidate_groups(catalog, units_sold) if searching else []
        for round_number in range(_ROUNDS if earlier is None else _WARM_START_ROUNDS):
            effects = response.over(catalog)
            residuals = residualiser.residuals(
                shift=effects.shift(np.nan_to_num(log_price)),
                elasticity=effects.elasticity,
                related=_related_codes(catalog, [*response.groups, *candidates]),
            )
            residuals = replace(residuals, price=residuals.price * has_moved[:, None])
            if round_number == _SEARCH_ROUND:
                groups = list(response.groups)
                for skus in candidates:
                    groups += GroupResiduals(history, residuals, skus, units_sold).find_groups()
                response = replace(response, groups=tuple(groups))
                candidates = []
            response = _update_response(history, response, residuals, units_sold)

    reasons = _no_evidence_reasons(response.series, has_moved, units_sold)
    return replace(response, series=response.series.assign(lacks=reasons))


def _median_price(history: SalesHistory) -> np.ndarray:
    """Return each series' median price since its launch; NaN if it never had one."""
    price = effective_values(history, "price", history.periods)
    on_sale = np.where((price > 0) & history.observations.listed, price, np.nan)
    return pd.DataFrame(on_sale).median(axis=1).to_numpy()


def _initial_response(
    catalog: Catalog, anchor: np.ndarray, earlier: PriceResponse | None
) -> PriceResponse:
    """Return the `earlier` response at the new anchors, or else the prior with the named groups."""
    groups = tuple(named_groups(catalog))
    series = catalog.products[KEY].assign(
        elasticity=PRIOR_ELASTICITY if earlier is None else earlier.over(catalog).elasticity,
        standard_error=PRIOR_DEVIATION,
        anchor=anchor,
        lacks="",
    )
    if earlier is not None:
        return replace(earlier, series=series)
    return PriceResponse(series=series, groups=groups, cross=_NO_CROSS)


def _update_response(
    history: SalesHistory, response: PriceResponse, residuals: Residuals, units_sold: np.ndarray
) -> PriceResponse:
    """Update the cross elasticities, and then each series' own from the demand that those leave."""
    tables = [
        GroupResiduals(history, residuals, group, units_sold).cross_elasticities(response.cross)
        for group in response.groups
    ]
    updated = replace(response, cross=pd.concat([_NO_CROSS, *tables], ignore_index=True))
    before = response.over(history.catalog)
    after = updated.over(history.catalog)
    remaining = residuals.demand + before.shift(residuals.price) - after.shift(residuals.price)
    estimate = own_elasticities(history, replace(residuals, demand=remaining), before.elasticity)
    series = response.series.assign(
        elasticity=estimate.value.clip(_STEEPEST_ELASTICITY, FLATTEST_ELASTICITY),
        standard_error=np.sqrt(estimate.variance),
    )
    return replace(updated, series=series)


def _no_evidence_reasons(
    series: pd.DataFrame, has_moved: np.ndarray, units_sold: np.ndarray
) -> np.ndarray:
    """Return the first reason why each series has no evidence to price by; blank if it has some."""
    checks = [
        (series.anchor.isna(), "it has no price"),
        (units_sold == 0, "it has too little history"),
        (~has_moved, NEVER_MOVED),
        (
            series.standard_error > _MAX_STANDARD_ERROR,
            "its past prices say too little about the effect of a change",
        ),
        (
            series.elasticity + series.standard_error > 0,
            "its demand does not clearly fall with its price",
        ),
    ]
    return np.select([applies for applies, _ in checks], [reason for _, reason in checks], "")


def _related_codes(catalog: Catalog, groups: list[Group]) -> np.ndarray:
    """Return a code per series, shared within a group, or else within a SKU."""
    first_of_group = {sku: group[0] for group in groups for sku in group}
    return pd.factorize(catalog.products.sku.map(lambda sku: first_of_group.get(sku, sku)))[0]
