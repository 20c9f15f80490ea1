"""Fit the price response by double machine learning (Chernozhukov et al., 2018).

The model is partially linear in logs, with unknown functions g and m of the controls X:

    E[demand] = exp(g(X) + sum over j of elasticity[j] * log price[j])
    log price = m(X) + residual

Here j runs over the series itself and its related products. Each round takes the response so far
out of the demand, and cross-fits g and m (`residuals.py`). It then regresses what is left of demand
on what is left of prices, and corrects the response by that (`cross.py`, `own.py`).

Each shard runs its rounds as one job (`rounds.py`), and sees the others as totals by period. The
last round's evidence, a row per series, is then shrunk over the whole catalog.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ...core.sharding import Mapper, Sharded, gather, in_shards
from ...data.catalog import KEY, Catalog
from ...data.shardable import ShardableSales
from ..censoring.demand import SmoothedDemand
from .cross import NO_CROSS, Group, candidate_groups, named_groups, related_codes
from .model import PriceResponse
from .own import PRIOR_DEVIATION, PRIOR_ELASTICITY
from .peers import PeerTotals
from .price_data import PriceSummary
from .rounds import PriceShard, RoundSettings, fit_shard, survey_shard, with_own_elasticities

NEVER_MOVED = "its price has never moved"

_MAX_STANDARD_ERROR = 0.75
"""With a larger standard error, a series keeps its price."""
_ROUNDS = 5
_WARM_START_ROUNDS = 3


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
    history: ShardableSales,
    demand: Sharded[SmoothedDemand],
    seed: int = 0,
    holidays: str | None = None,
    *,
    find_groups: bool = True,
    earlier: PriceResponse | None = None,
    mapper: Mapper = map,
) -> PriceResponse:
    """Fit the elasticities. A fit can go on from an `earlier` one, and then keeps its groups."""
    catalog = history.catalog
    response = _initial_response(catalog, earlier)
    fit = _CatalogFit(history, demand, response, mapper)
    summary, totals = fit.survey()
    if summary.any_evidence:
        candidates = []
        if find_groups and earlier is None:
            candidates = candidate_groups(catalog, summary.units_sold, history.calendar.period)
        rounds = _ROUNDS if earlier is None else _WARM_START_ROUNDS
        response = fit.run(candidates, totals, rounds, holidays, seed)
    reasons = _no_evidence_reasons(response.series, summary)
    return replace(response, series=response.series.assign(anchor=summary.anchor, lacks=reasons))


@dataclass(frozen=True)
class _CatalogFit:
    """The two passes of a fit through a catalog's shards."""

    history: ShardableSales
    demand: Sharded[SmoothedDemand]
    initial: PriceResponse
    mapper: Mapper

    def survey(self) -> tuple[PriceSummary, np.ndarray]:
        """Return each series' summary, and the catalog's `Deviations.totals`."""
        history = self.history
        category = history.catalog.group("category")
        totals = np.zeros((category.max() + 1, 3, history.periods))
        summaries = []
        shards = history.shards(related_codes(history.catalog, self.initial.groups))
        for rows, (summary, sums) in in_shards(survey_shard, self._shard, shards, self.mapper):
            totals[pd.unique(category[rows])] += sums
            summaries.append((rows, summary))
        return gather(summaries, history.series), totals

    def run(
        self,
        candidates: list[Group],
        totals: np.ndarray,
        rounds: int,
        holidays: str | None,
        seed: int,
    ) -> PriceResponse:
        """Fit every shard, and shrink what they found over the catalog."""
        catalog = self.history.catalog
        category = catalog.group("category")
        overall = totals.sum(0)
        shards = self.history.shards(related_codes(catalog, [*self.initial.groups, *candidates]))
        place_of_best = {candidate[0]: place for place, candidate in enumerate(candidates)}

        def inputs(rows: np.ndarray) -> PriceShard:
            shard = self._shard(rows)
            skus = shard.history.catalog.products.sku.unique()
            places = sorted(place_of_best[sku] for sku in skus if sku in place_of_best)
            peers = PeerTotals(by_category=totals[pd.unique(category[rows])], overall=overall)
            return replace(
                shard,
                candidates=tuple(candidates[place] for place in places),
                catalog_totals=peers if len(shards) > 1 else None,
            )

        settings = RoundSettings(rounds=rounds, shards=len(shards), holidays=holidays, seed=seed)
        fits = list(in_shards(partial(fit_shard, settings), inputs, shards, self.mapper))
        response = replace(
            self.initial,
            groups=(
                *self.initial.groups,
                *(group for _, fit in fits for group in fit.found_groups),
            ),
            cross=pd.concat([fit.cross for _, fit in fits], ignore_index=True),
        )
        evidence = gather(((rows, fit.evidence) for rows, fit in fits), catalog.series)
        return with_own_elasticities(response, catalog, evidence)

    def _shard(self, rows: np.ndarray) -> PriceShard:
        history = self.history.take(rows)
        response = self.initial.among(history.catalog)
        return PriceShard(history=history, demand=self.demand.take(rows), response=response)


def _initial_response(catalog: Catalog, earlier: PriceResponse | None) -> PriceResponse:
    """Return the `earlier` response for the catalog, or else the prior with the named groups."""
    groups = tuple(named_groups(catalog))
    series = catalog.products[KEY].assign(
        elasticity=PRIOR_ELASTICITY, standard_error=PRIOR_DEVIATION, anchor=np.nan, lacks=""
    )
    if earlier is None:
        return PriceResponse(series=series, groups=groups, cross=NO_CROSS)
    known = earlier.among(catalog).series.elasticity.to_numpy()
    return replace(earlier, series=series.assign(elasticity=known))


def _no_evidence_reasons(series: pd.DataFrame, summary: PriceSummary) -> ExtensionArray:
    """Return the first reason why each series has no evidence to price by; blank if it has some."""
    checks = [
        (np.isnan(summary.anchor), "it has no price"),
        (summary.units_sold == 0, "it has too little history"),
        (~summary.has_moved, NEVER_MOVED),
        (
            series.standard_error > _MAX_STANDARD_ERROR,
            "its past prices say too little about the effect of a change",
        ),
        (
            series.elasticity + series.standard_error > 0,
            "its demand does not clearly fall with its price",
        ),
    ]
    first = np.select([applies for applies, _ in checks], range(len(checks)), len(checks))
    return pd.array([*(reason for _, reason in checks), ""], "str").take(first)
