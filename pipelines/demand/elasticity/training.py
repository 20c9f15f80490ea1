"""Fit the price response by double machine learning (Chernozhukov et al., 2018).

Demand is exp(controls + elasticities . log prices). Each round takes the response so far out of
the demand, learns what the controls account for, and corrects the response by what is left.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data.catalog import KEY, Catalog
from ...data.sales_history import SalesHistory
from ..censoring.demand import SmoothedDemand
from ..censoring.estimates import DemandEstimates
from ..forecast.plans import in_force
from .controls import Controls, Residuals
from .cross import Group, Shelves, cross_table, named_groups, pools
from .model import FLATTEST, PriceResponse, plausible_prices
from .own import PRIOR, own_elasticities

LARGEST_ERROR = 0.75
"""With a larger standard error, a series keeps its price."""
NEVER_MOVED = "its price has never moved"

_LEAST_MOVE = 0.01
_FEWEST_PERIODS = 8
_NO_CROSS = cross_table([], [], np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class PriceResponseFit:
    holdout: PriceResponse
    """From the periods before the split: what the candidates believe in the backtest."""
    full: PriceResponse
    """From all of history, with the same groups: how the simulated customers behave."""


def fit_responses(
    history: SalesHistory,
    estimates: DemandEstimates,
    seed: int,
    holidays: str | None,
    *,
    find_groups: bool,
) -> PriceResponseFit:
    before = history.until(estimates.smoothed_to_split.sales.shape[1])
    holdout = fit_response(
        before, estimates.smoothed_to_split, seed, holidays, find_groups=find_groups
    )
    return PriceResponseFit(
        holdout, fit_response(history, estimates.smoothed, seed, holidays, earlier=holdout)
    )


def fit_response(
    history: SalesHistory,
    demand: SmoothedDemand,
    seed: int = 0,
    holidays: str | None = None,
    *,
    find_groups: bool = True,
    earlier: PriceResponse | None = None,
) -> PriceResponse:
    """A fit can go on from an `earlier` one, and then keeps its groups."""
    price = in_force(history, "price", history.periods)
    anchor = pd.DataFrame(
        np.where((price > 0) & history.observations.listed, price, np.nan)
    ).median(axis=1)
    log_price = np.log(plausible_prices(history, anchor.to_numpy()) / anchor.to_numpy()[:, None])
    counts = demand.informative & ~np.isnan(log_price)
    counts &= counts.sum(1, keepdims=True) >= _FEWEST_PERIODS
    seen = pd.DataFrame(np.where(counts, log_price, np.nan))
    moved = (seen.max(axis=1) - seen.min(axis=1) >= _LEAST_MOVE).to_numpy()
    sold = np.where(counts, demand.sales, 0).sum(1)

    series = history.catalog.products[KEY].assign(
        elasticity=PRIOR if earlier is None else earlier.over(history.catalog).elasticity,
        standard_error=-PRIOR,
        anchor=anchor,
        lacks="",
    )
    response = PriceResponse(series, tuple(named_groups(history.catalog)), _NO_CROSS)
    if earlier is not None:
        response = replace(earlier, series=series)
    if (moved & (sold > 0)).any():
        controls = Controls(history, demand, seen.to_numpy(), holidays, seed)
        searched = pools(history.catalog, sold) if find_groups and earlier is None else []
        for round_ in range(5 if earlier is None else 3):
            effects = response.over(history.catalog)
            shift = effects.shift(np.nan_to_num(log_price))
            kin = _kin(history.catalog, [*response.groups, *(searched if round_ < 2 else ())])
            found = controls.residuals(shift, effects.elasticity, kin)
            found = replace(found, price=found.price * moved[:, None])
            if round_ == 1:
                shelves = (Shelves(history, found, pool, sold) for pool in searched)
                groups = (group for each in shelves for group in each.find_groups())
                response = replace(response, groups=(*response.groups, *groups))
            response = _step(history, response, found, sold)

    fitted = response.series
    reasons = {
        "it has no price": anchor.isna(),
        "it has too little history": ~counts.any(axis=1) | (sold == 0),
        NEVER_MOVED: ~moved,
        "its past prices say too little about the effect of a change": (
            fitted.standard_error > LARGEST_ERROR
        ),
        "its demand does not clearly fall with its price": (
            fitted.elasticity + fitted.standard_error > 0
        ),
    }
    lacks = np.select(list(reasons.values()), list(reasons), "")
    return replace(response, series=fitted.assign(lacks=lacks))


def _step(
    history: SalesHistory, response: PriceResponse, found: Residuals, sold: np.ndarray
) -> PriceResponse:
    """The cross effects first, and then the series' own with what those leave."""
    tables = [
        Shelves(history, found, group, sold).cross_elasticities(response.cross)
        for group in response.groups
    ]
    moved_on = replace(response, cross=pd.concat([_NO_CROSS, *tables], ignore_index=True))
    before = response.over(history.catalog)
    after = moved_on.over(history.catalog)
    rest = found.demand + before.shift(found.price) - after.shift(found.price)
    own = own_elasticities(history, replace(found, demand=rest), before.elasticity)
    series = response.series.assign(
        elasticity=own.value.clip(-15, FLATTEST), standard_error=np.sqrt(own.variance)
    )
    return replace(moved_on, series=series)


def _kin(catalog: Catalog, groups: list[Group]) -> np.ndarray:
    """A code per series, shared within a group, or else within a SKU."""
    first = {sku: group[0] for group in groups for sku in group}
    return pd.factorize(catalog.products.sku.map(lambda sku: first.get(sku, sku)))[0]
