"""Each series' elasticity to its own price, shrunk toward its SKU, category and catalog."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.trailing import group_totals
from ...data.sales_history import SalesHistory
from .controls import Residuals

PRIOR = -1.5
_PRIOR_VARIANCE = 1.5**2
_UNCONTROLLED = 0.007
"""The share of demand that the controls may miss in step with the price."""
_FAINT = 0.015
"""A move of price this small may be no more than what the controls missed of its season."""
_CLEAR = 0.05
"""A move of this size counts half. Smaller ones are more often the controls' own error."""
_BLIND = 1e6
"""The variance of an estimate without evidence."""


@dataclass(frozen=True)
class Estimate:
    value: np.ndarray
    variance: np.ndarray


def own_elasticities(history: SalesHistory, found: Residuals, before: np.ndarray) -> Estimate:
    """One Newton step from `before`, on the score of the partially linear Poisson model."""
    weight = found.weight * found.price**2 / (found.price**2 + _CLEAR**2)
    information = weight * found.price**2
    evidence = weight * found.price * found.demand + before[:, None] * information
    block = np.arange(history.periods) // history.calendar.weeks(4)
    information, evidence = (group_totals(x.T, block).T for x in (information, evidence))
    sku = history.catalog.group("sku")
    first = np.unique(sku, return_index=True)[1]
    category = pd.factorize(history.catalog.group("category")[first])[0]

    def doubt(estimate: Estimate, group: np.ndarray) -> Estimate:
        moments = (np.bincount(group, (found.weight * found.price**n).sum(1)) for n in (2, 4))
        return Estimate(estimate.value, estimate.variance + possible_bias(*moments) ** 2)

    sku_evidence = group_totals(evidence, sku)
    sku_information = group_totals(information, sku)
    skus = _solve(sku_evidence, sku_information)
    categories, between_skus = _pool(doubt(skus, sku), category, typical=0.5)
    categories = doubt(categories, category[sku])
    everything = np.zeros(len(categories.value), int)
    catalog, between_categories = _pool(categories, everything, typical=0.5)

    prior = Estimate(np.array([PRIOR]), np.zeros(1))
    catalog = _shrink(doubt(catalog, 0 * sku), prior, everything[:1], _PRIOR_VARIANCE)
    categories = _shrink(categories, catalog, everything, between_categories)
    shrunk = _shrink(doubt(skus, sku), categories, category, between_skus)

    # Luck that a SKU's locations share says nothing about how they differ.
    shared = (sku_evidence / (sku_information + 1 / _BLIND))[sku]
    apart = _solve(evidence - shared * information, information)
    between_locations = _pool(apart, sku, typical=0.15)[1] * (np.bincount(sku)[sku] > 1)
    trust = between_locations / (between_locations + apart.variance)
    return Estimate(
        shrunk.value[sku] + trust * apart.value, shrunk.variance[sku] + trust * apart.variance
    )


def possible_bias(second: np.ndarray, fourth: np.ndarray) -> np.ndarray:
    """In an elasticity, from these weighted moments of the unexplained moves of price. More data
    does not average it out, so small moves never give a small standard error."""
    move = np.sqrt((fourth + 1e-15) / (second + 1e-9))
    return _UNCONTROLLED / move + (_FAINT / move) ** 2


def _solve(evidence: np.ndarray, information: np.ndarray) -> Estimate:
    """From sums by block of time. Luck is shared within a block, so the variance is clustered
    by block, and never less than that of independent periods."""
    total = information.sum(1) + 1 / _BLIND
    value = evidence.sum(1) / total
    clustered = ((evidence - value[:, None] * information) ** 2).sum(1) / total**2
    return Estimate(value, np.maximum(clustered, 1 / total))


def _pool(children: Estimate, parent: np.ndarray, typical: float) -> tuple[Estimate, float]:
    """Each parent's mean, and the variance between its children, by restricted likelihood under
    a log-normal prior around a `typical` standard deviation."""

    def with_spread(spread: float) -> tuple[float, Estimate, float]:
        weight = 1 / (children.variance + spread**2)
        total = np.bincount(parent, weight)
        mean = np.bincount(parent, weight * children.value) / total
        misfit = weight @ (children.value - mean[parent]) ** 2 - np.log(weight).sum()
        loss = misfit + np.log(total).sum() + np.log(spread / typical) ** 2
        return loss, Estimate(mean, 1 / total), spread**2

    return min(map(with_spread, np.geomspace(0.02, 3, 30)), key=lambda each: each[0])[1:]


def _shrink(children: Estimate, parents: Estimate, parent: np.ndarray, between: float) -> Estimate:
    trust = between / (between + children.variance)
    return Estimate(
        trust * children.value + (1 - trust) * parents.value[parent],
        trust * children.variance + (1 - trust) ** 2 * parents.variance[parent],
    )
