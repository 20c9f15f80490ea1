"""Groups of related products, and how each one's price moves the demand for the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.calendar import Period
from ...core.errors import InputError
from ...core.sharding import SHARD_SERIES
from ...data.catalog import Catalog
from ...data.sales_history import SalesHistory
from .own import possible_bias
from .residuals import Residuals

_MAX_NAMED_GROUP = 40
_MAX_FOUND_GROUP = 12
_CANDIDATES_PER_CATEGORY = 40
"""Groups are looked for among this many of a category's best sellers."""
_MAX_CANDIDATE_SHARDS = 4
"""With very many locations there are fewer, so that a job holds at most so many shards' series."""
_CLEAR_Z_SCORE = 4.0
"""An effect must stand out by this many standard errors for products to be found related."""
_PAIR_DEVIATION = 0.15
"""A pair's prior standard deviation is this, plus the size of its prior mean."""

Group = tuple[str, ...]
"""The SKUs whose prices move each other's demand."""


def named_groups(catalog: Catalog) -> list[Group]:
    """Return the groups of two or more SKUs that the product file names in price_group."""
    named = catalog.products[catalog.products.price_group != ""]
    labels = named.drop_duplicates(["sku", "price_group"])
    repeated = labels.sku[labels.sku.duplicated()]
    if len(repeated):
        raise InputError(
            f'[products], column price_group: "{repeated.iloc[0]}" is in different '
            "groups at different locations. Give each SKU one."
        )
    groups = {name: tuple(skus) for name, skus in labels.groupby("price_group").sku}
    for name, skus in groups.items():
        if len(skus) > _MAX_NAMED_GROUP:
            raise InputError(
                f'[products], column price_group: "{name}" has {len(skus)} SKUs, and a group may '
                f"have {_MAX_NAMED_GROUP}. Keep to the products that customers choose between."
            )
    return [skus for skus in groups.values() if len(skus) > 1]


def candidate_groups(catalog: Catalog, units_sold: np.ndarray, period: Period) -> list[Group]:
    """Return each category's best sellers that are in no named group, with the best first."""
    products = catalog.products[["sku", "category", "price_group"]].assign(sold=units_sold)
    ungrouped = products[~products.sku.isin(products.sku[products.price_group != ""].unique())]
    skus = ungrouped.groupby("sku").agg(
        category=("category", "first"), sold=("sold", "sum"), series=("sold", "size")
    )
    ranked_skus = skus[skus.sold > 0].sort_values("sold", ascending=False, kind="stable")
    groups = []
    for _, ranked in ranked_skus.groupby("category"):
        fitting = (ranked.series.cumsum() <= _MAX_CANDIDATE_SHARDS * SHARD_SERIES[period]).sum()
        count = np.clip(fitting, _MAX_FOUND_GROUP, _CANDIDATES_PER_CATEGORY)
        if len(ranked) > 1:
            groups.append(tuple(ranked.index[:count]))
    return groups


def related_codes(catalog: Catalog, groups: Sequence[Group]) -> np.ndarray:
    """Return a code per series, shared within a group, or else within a SKU."""
    sku, names = pd.factorize(catalog.products.sku)
    members = names.get_indexer([name for group in groups for name in group])
    group_numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    code_of_sku = np.arange(len(names))
    code_of_sku[members[members >= 0]] = len(names) + group_numbers[members >= 0]
    return pd.factorize(code_of_sku[sku])[0]


@dataclass(frozen=True, kw_only=True)
class _PairScores:
    """The score test of each SKU's demand against each one's price. Arrays are SKUs x SKUs."""

    score: np.ndarray
    independent_variance: np.ndarray
    """The score's variance if all periods and locations were independent."""
    clustered_variance: np.ndarray
    """Its variance clustered by period, and never less than the independent one."""


@dataclass(frozen=True, kw_only=True)
class _CommonEffect:
    """The elasticity of a SKU's demand to all the other prices of its group at once."""

    value: float
    variance: float
    possible_bias: float


class GroupResiduals:
    """The residuals of some SKUs side by side, as SKUs x locations x periods."""

    def __init__(
        self, history: SalesHistory, residuals: Residuals, skus: Group, units_sold: np.ndarray
    ) -> None:
        slot = pd.Index(skus).get_indexer(history.catalog.products.sku)
        series = np.flatnonzero(slot >= 0)
        location = pd.factorize(history.catalog.products.location.iloc[series])[0]

        def side_by_side(values: np.ndarray) -> np.ndarray:
            grid = np.zeros((len(skus), location.max() + 1, history.periods))
            grid[slot[series], location] = values[series]
            return grid

        self.skus = skus
        self.price = side_by_side(residuals.price)
        self.demand = side_by_side(residuals.demand)
        self.weight = side_by_side(residuals.weight)
        sku_units = np.bincount(slot[series], units_sold[series], len(skus))
        other_units = sku_units * (1 - np.eye(len(skus)))
        self.sales_share = other_units / other_units.sum(1, keepdims=True).clip(1e-9)
        """SKUs x SKUs: for each one, the others' shares of what they sell together."""

    def find_groups(self) -> list[Group]:
        """Return the best sellers as one group, if they clearly move each other as a whole.

        Otherwise join the clearly related pairs, the clearest first, while a group has room.
        """
        common = self._common_effect(self.demand)
        standard_error = np.sqrt(common.variance)
        threshold = 2 * (standard_error + common.possible_bias)
        # Within a category substitutes are to be expected, so they need less evidence.
        are_substitutes = common.value > threshold
        are_complements = -common.value > max(_CLEAR_Z_SCORE * standard_error, threshold)
        if are_substitutes or are_complements:
            return [self.skus[:_MAX_FOUND_GROUP]]

        pairs = self._pair_scores()
        variance = pairs.clustered_variance + pairs.clustered_variance.T
        z_score = np.triu(np.abs(pairs.score + pairs.score.T) / np.sqrt(variance + 1e-9), 1)
        group_of = {slot: {slot} for slot in range(len(self.skus))}
        for pair in np.argsort(-z_score, axis=None)[: (z_score > _CLEAR_Z_SCORE).sum()]:
            first, second = divmod(int(pair), len(self.skus))
            joined = group_of[first] | group_of[second]
            if len(joined) <= _MAX_FOUND_GROUP:
                group_of |= dict.fromkeys(joined, joined)
        groups = {tuple(sorted(slots)) for slots in group_of.values() if len(slots) > 1}
        return [tuple(self.skus[slot] for slot in slots) for slots in sorted(groups)]

    def cross_elasticities(self, previous: pd.DataFrame) -> pd.DataFrame:
        """Return the group's `cross_table`, one step on from the `previous` one.

        Each SKU's demand d is regressed on the group's prices P, under a normal prior with mean m
        and precision L: (P' W P + L)^-1 (P' W d + L m). The prior shrinks each pair toward the
        group's common effect, which falls on the other products by their share of sales.
        """
        skus = pd.Index(self.skus)
        count = len(skus)
        elasticity = np.zeros((count, count))
        known = previous[previous.sku.isin(skus) & previous.other.isin(skus)]
        elasticity[skus.get_indexer(known.sku), skus.get_indexer(known.other)] = known.elasticity
        # The previous cross effects were taken out of the residuals: put them back.
        demand = self.demand + np.tensordot(elasticity, self.price, 1)

        common = self._common_effect(demand)
        shrunk_common = common.value / (1 + common.variance + common.possible_bias**2)
        prior_mean = shrunk_common * self.sales_share
        prior_precision = (_PAIR_DEVIATION + np.abs(prior_mean)) ** -2
        np.fill_diagonal(prior_precision, 1.0)

        # Weights overstate the evidence by this factor, since a period's locations share noise.
        pairs = self._pair_scores()
        design_effect = (pairs.clustered_variance.sum(1) + 1e-9) / (
            pairs.independent_variance.sum(1) + 1e-9
        )
        price = self.price.reshape(count, -1)
        standard_error = np.zeros((count, count))
        for slot in range(count):
            weighted = price * self.weight[slot].ravel() / design_effect[slot]
            covariance = np.linalg.inv(weighted @ price.T + np.diag(prior_precision[slot]))
            elasticity[slot] = covariance @ (
                weighted @ demand[slot].ravel() + prior_precision[slot] * prior_mean[slot]
            )
            standard_error[slot] = np.sqrt(np.diag(covariance))
        sku, other = np.nonzero(1 - np.eye(count))
        return cross_table(
            skus[sku], skus[other], elasticity[sku, other], standard_error[sku, other]
        )

    def _pair_scores(self) -> _PairScores:
        by_period = np.einsum("ilt,jlt->ijt", self.weight * self.demand, self.price, optimize=True)
        independent = np.einsum("ilt,jlt->ij", self.weight, self.price**2, optimize=True)
        return _PairScores(
            score=by_period.sum(2),
            independent_variance=independent,
            clustered_variance=np.maximum((by_period**2).sum(2), independent),
        )

    def _common_effect(self, demand: np.ndarray) -> _CommonEffect:
        """Regress demand on an index of the other prices, with a SKU's own price partialled out."""
        index = np.tensordot(self.sales_share, self.price, 1)
        own_information = (self.weight * self.price**2).sum((1, 2), keepdims=True) + 1e-9
        overlap = (self.weight * self.price * index).sum((1, 2), keepdims=True)
        index -= self.price * overlap / own_information

        score = (self.weight * index * demand).sum((0, 1))
        information = (self.weight * index * index).sum((0, 1))
        total_information = information.sum() + 1e-9
        value = score.sum() / total_information
        clustered_variance = ((score - value * information) ** 2).sum() / total_information**2
        return _CommonEffect(
            value=value,
            variance=max(clustered_variance, 1 / total_information),
            possible_bias=float(possible_bias(total_information, (self.weight * index**4).sum())),
        )


def cross_table(
    skus: Sequence[str], others: Sequence[str], values: np.ndarray, errors: np.ndarray
) -> pd.DataFrame:
    """Return a table like `PriceResponse.cross`, from pairs' elasticities and standard errors."""
    return pd.DataFrame(
        {
            "sku": pd.array(list(skus), "str"),
            "other": pd.array(list(others), "str"),
            "elasticity": values,
            "standard_error": errors,
        }
    )


NO_CROSS = cross_table([], [], np.zeros(0), np.zeros(0))
