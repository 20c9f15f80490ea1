"""Each series' elasticity to its own price: the second stage of double machine learning.

With the residuals p of price and d of demand, and their weights w, one Newton step on the score of
the partially linear Poisson model gives

    elasticity = previous + sum(w * p * d) / sum(w * p^2)

Empirical Bayes then shrinks a series toward its SKU, that toward its category, that toward the
catalog, and that toward a fixed prior.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.sharding import take
from ...core.trailing import group_totals
from ...data.catalog import Catalog
from ...data.sales_history import SalesHistory
from .model import FLATTEST_ELASTICITY
from .residuals import Residuals
from .shrinkage import NormalEstimate, pool, shrink

PRIOR_ELASTICITY = -1.5
PRIOR_DEVIATION = 1.5
_STEEPEST_ELASTICITY = -15
_UNCONTROLLED_DEMAND = 0.007
"""The share of demand that the controls may miss in step with the price."""
_FAINT_MOVE = 0.015
"""A move of log price this small may be no more than what the controls missed of its season."""
_HALF_WEIGHT_MOVE = 0.05
"""A move of this size counts half. Smaller ones are more often the controls' own error."""
_VARIANCE_WITHOUT_EVIDENCE = 1e6
_BLOCK_WEEKS = 4
"""Standard errors are clustered by blocks of this many weeks."""
_TYPICAL_DEVIATION = 0.5
"""How far the elasticities of a category's SKUs, or of the categories, usually lie apart."""
_TYPICAL_LOCATION_DEVIATION = 0.15
"""The same for the locations of a SKU."""


@dataclass(frozen=True, kw_only=True)
class OwnEvidence:
    """All that the shrinkage needs of the residuals. Each array has an entry per series."""

    of_sku: NormalEstimate
    """The elasticity of the series' SKU, over all its locations."""
    difference: NormalEstimate
    """How far the series' own is from that."""
    second_moment: np.ndarray
    """Of its price residuals, as `possible_bias` takes it."""
    fourth_moment: np.ndarray


def own_evidence(history: SalesHistory, residuals: Residuals, previous: np.ndarray) -> OwnEvidence:
    """Go one step on from the `previous` elasticities, which left the residuals.

    The history must have all the locations of its SKUs.
    """
    price = residuals.price
    weight = residuals.weight * price**2 / (price**2 + _HALF_WEIGHT_MOVE**2)
    information = weight * price**2
    # This is the score at an elasticity of 0, so that score / information is the new estimate.
    score = weight * price * residuals.demand + previous[:, None] * information
    block = np.arange(history.periods) // history.calendar.weeks(_BLOCK_WEEKS)
    information = group_totals(information.T, block).T
    score = group_totals(score.T, block).T

    sku = history.catalog.group("sku")
    sku_score = group_totals(score, sku)
    sku_information = group_totals(information, sku)

    # Noise that a SKU's locations share says nothing about how they differ.
    shared = (sku_score / (sku_information + 1 / _VARIANCE_WITHOUT_EVIDENCE))[sku]
    return OwnEvidence(
        of_sku=take(_clustered_estimate(sku_score, sku_information), sku),
        difference=_clustered_estimate(score - shared * information, information),
        second_moment=(residuals.weight * price**2).sum(1),
        fourth_moment=(residuals.weight * (price**2) ** 2).sum(1),
    )


def own_elasticities(catalog: Catalog, evidence: OwnEvidence) -> NormalEstimate:
    """Return each series' elasticity, shrunk at every level and kept within bounds."""
    sku = catalog.group("sku")
    skus = _shrink_skus(catalog.group("category"), sku, evidence)
    difference = evidence.difference
    _, between_locations = pool(difference, sku, _TYPICAL_LOCATION_DEVIATION)
    between_variance = np.where(np.bincount(sku)[sku] > 1, between_locations, 0.0)
    reliability = between_variance / (between_variance + difference.variance)
    value = skus.value[sku] + reliability * difference.value
    return NormalEstimate(
        value=value.clip(_STEEPEST_ELASTICITY, FLATTEST_ELASTICITY),
        variance=skus.variance[sku] + reliability * difference.variance,
    )


def possible_bias(second_moment: np.ndarray, fourth_moment: np.ndarray) -> np.ndarray:
    """Return how far imperfect controls may bias an elasticity, given sum(w p^2) and sum(w p^4).

    It depends on the size of a typical move of price and not on their number. So more data does
    not average it out, and small moves never give a small standard error.
    """
    typical_move = np.sqrt((fourth_moment + 1e-15) / (second_moment + 1e-9))
    return _UNCONTROLLED_DEMAND / typical_move + (_FAINT_MOVE / typical_move) ** 2


def _shrink_skus(
    category: np.ndarray, sku_of_series: np.ndarray, evidence: OwnEvidence
) -> NormalEstimate:
    """Pool the SKUs up to their categories and the catalog, and shrink each level back down."""
    first_series = np.unique(sku_of_series, return_index=True)[1]
    category_of_sku = pd.factorize(category[first_series])[0]
    second_moment = evidence.second_moment
    fourth_moment = evidence.fourth_moment

    def with_bias(estimate: NormalEstimate, group: np.ndarray) -> NormalEstimate:
        """Add the squared possible bias to the variance. `group` is each series' estimate."""
        bias = possible_bias(np.bincount(group, second_moment), np.bincount(group, fourth_moment))
        return replace(estimate, variance=estimate.variance + bias**2)

    skus = with_bias(take(evidence.of_sku, first_series), sku_of_series)
    categories, between_skus = pool(skus, category_of_sku, _TYPICAL_DEVIATION)
    categories = with_bias(categories, category_of_sku[sku_of_series])
    catalog_of_category = np.zeros(len(categories.value), int)
    catalog, between_categories = pool(categories, catalog_of_category, _TYPICAL_DEVIATION)
    catalog = with_bias(catalog, np.zeros_like(sku_of_series))

    prior = NormalEstimate(value=np.array([PRIOR_ELASTICITY]), variance=np.zeros(1))
    catalog = shrink(catalog, prior, np.zeros(1, int), PRIOR_DEVIATION**2)
    categories = shrink(categories, catalog, catalog_of_category, between_categories)
    return shrink(skus, categories, category_of_sku, between_skus)


def _clustered_estimate(score: np.ndarray, information: np.ndarray) -> NormalEstimate:
    """Return sum(score) / sum(information) for each row of rows x blocks of time.

    Noise is shared within a block, so the variance is the sandwich estimate clustered by block,
    though never less than that of independent periods.
    """
    total_information = information.sum(1) + 1 / _VARIANCE_WITHOUT_EVIDENCE
    value = score.sum(1) / total_information
    clustered = ((score - value[:, None] * information) ** 2).sum(1) / total_information**2
    return NormalEstimate(value=value, variance=np.maximum(clustered, 1 / total_information))
