"""The rounds of a price response's fit, on one shard. `training.py` has the model.

A shard has all the locations of its SKUs, and all the SKUs that may be related to them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data.catalog import Catalog
from ...data.sales_history import SalesHistory
from ..censoring.demand import SmoothedDemand
from .cross import NO_CROSS, Group, GroupResiduals, related_codes
from .model import PriceEffects, PriceResponse
from .own import OwnEvidence, own_elasticities, own_evidence
from .peers import PeerTotals
from .price_data import PriceData, PriceSummary
from .residuals import Residualiser, Residuals

_SEARCH_ROUND = 1
"""Groups are looked for in this round, counted from 0. Until then, all candidates are related."""


@dataclass(frozen=True, kw_only=True)
class RoundSettings:
    """What all the shards of a fit share."""

    rounds: int
    shards: int
    holidays: str | None
    seed: int


@dataclass(frozen=True, kw_only=True)
class PriceShard:
    """What one shard's fit begins from."""

    history: SalesHistory
    demand: SmoothedDemand
    response: PriceResponse
    candidates: tuple[Group, ...] = ()
    """The SKUs among which groups are looked for."""
    catalog_totals: PeerTotals | None = None
    """Those of all shards under the `response`; None if this is the only one."""


@dataclass(frozen=True, kw_only=True)
class ShardFit:
    """What one shard's last round says."""

    evidence: OwnEvidence
    found_groups: tuple[Group, ...]
    cross: pd.DataFrame


def survey_shard(shard: PriceShard) -> tuple[PriceSummary, np.ndarray]:
    """Return what the other shards need of this one: its summary and its `Deviations.totals`."""
    data = PriceData.of(shard.history, shard.demand)
    return data.summary, _initial_totals(Residualiser(data), data, shard.response)


def fit_shard(settings: RoundSettings, shard: PriceShard) -> ShardFit:
    """Run all the rounds. Between them, elasticities are shrunk within the shard."""
    history = shard.history
    catalog = history.catalog
    data = PriceData.of(history, shard.demand)
    units_sold = data.summary.units_sold
    skus = set(catalog.products.sku)
    given = tuple(group for group in shard.response.groups if not skus.isdisjoint(group))
    cross = shard.response.cross
    grouped = [sku for group in given for sku in group]
    response = replace(shard.response, groups=given, cross=cross[cross.sku.isin(grouped)])
    if not data.summary.any_evidence:
        zeros = np.zeros(data.usable.shape)
        nothing = Residuals(price=zeros, demand=zeros, weight=zeros)
        response, evidence = _update(history, response, response.over(catalog), nothing, units_sold)
        return ShardFit(evidence=evidence, found_groups=(), cross=response.cross)

    residualiser = Residualiser(data, settings.holidays, settings.seed, settings.shards)
    elsewhere = None
    if shard.catalog_totals is not None:
        elsewhere = shard.catalog_totals.without(_initial_totals(residualiser, data, response))
    candidates = shard.candidates
    for round_number in range(settings.rounds):
        effects = response.over(catalog)
        residuals = residualiser.residuals(
            shift=effects.shift(data.log_price),
            elasticity=effects.elasticity,
            related=related_codes(catalog, [*response.groups, *candidates]),
            elsewhere=elsewhere,
        )
        residuals = replace(residuals, price=residuals.price * data.summary.has_moved[:, None])
        if round_number == _SEARCH_ROUND:
            groups = list(response.groups)
            for candidate in candidates:
                groups += GroupResiduals(history, residuals, candidate, units_sold).find_groups()
            response = replace(response, groups=tuple(groups))
            candidates = ()
        response, evidence = _update(history, response, effects, residuals, units_sold)
    found_groups = response.groups[len(given) :]
    return ShardFit(evidence=evidence, found_groups=found_groups, cross=response.cross)


def with_own_elasticities(
    response: PriceResponse, catalog: Catalog, evidence: OwnEvidence
) -> PriceResponse:
    """Return the response with the elasticities of the `evidence`. Both have the catalog's rows."""
    estimate = own_elasticities(catalog, evidence)
    series = response.series.assign(
        elasticity=estimate.value, standard_error=np.sqrt(estimate.variance)
    )
    return replace(response, series=series)


def _initial_totals(
    residualiser: Residualiser, data: PriceData, response: PriceResponse
) -> np.ndarray:
    catalog = data.history.catalog
    shift = response.over(catalog).shift(data.log_price)
    return residualiser.deviations(shift).totals(catalog.group("category"))


def _update(
    history: SalesHistory,
    response: PriceResponse,
    before: PriceEffects,
    residuals: Residuals,
    units_sold: np.ndarray,
) -> tuple[PriceResponse, OwnEvidence]:
    """Update the cross elasticities, and then each series' own from the demand that those leave.

    `before` is the response as it left the residuals.
    """
    tables = [
        GroupResiduals(history, residuals, group, units_sold).cross_elasticities(response.cross)
        for group in response.groups
    ]
    updated = replace(response, cross=pd.concat([NO_CROSS, *tables], ignore_index=True))
    after = updated.over(history.catalog) if tables else before
    remaining = residuals.demand + before.shift(residuals.price) - after.shift(residuals.price)
    evidence = own_evidence(history, replace(residuals, demand=remaining), before.elasticity)
    return with_own_elasticities(updated, history.catalog, evidence), evidence
