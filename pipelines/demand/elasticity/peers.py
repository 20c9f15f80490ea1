"""The controls that say how the rest of a series' category, and of the catalog, moved."""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import group_sum, group_totals, ratio
from .controls import Columns, joint_code


@dataclass(frozen=True, kw_only=True)
class Deviations:
    """How far each period was from its neighbours. Arrays are series x periods; NaN adds 0."""

    weight: np.ndarray
    price: np.ndarray
    demand: np.ndarray

    def totals(self, category: np.ndarray) -> np.ndarray:
        """Return categories x 3 x periods: the sums of the weight, and of it times each of the two.

        `category` is a code per series, from 0 on.
        """
        terms = (self.weight, self.weight * self.price, self.weight * self.demand)
        return np.stack([group_totals(values, category) for values in terms], axis=1)


@dataclass(frozen=True, kw_only=True)
class PeerTotals:
    """The `Deviations.totals` of some part of the catalog, as one shard needs them."""

    by_category: np.ndarray
    """For the shard's categories, in the order of their codes there."""
    overall: np.ndarray
    """3 x periods."""

    def without(self, by_category: np.ndarray) -> "PeerTotals":
        """Take the shard's own totals out."""
        return PeerTotals(
            by_category=self.by_category - by_category, overall=self.overall - by_category.sum(0)
        )


def peer_means(
    deviations: Deviations, category: np.ndarray, related: np.ndarray, elsewhere: PeerTotals | None
) -> tuple[Columns, Columns]:
    """Return the mean deviations of the rest of the category and of the catalog: price, demand.

    The rest leaves out the series that share a code in `related`. They may move each other's
    demand, and so cannot stand for each other's season. It includes the series `elsewhere`.
    """
    weight = deviations.weight
    terms = (weight, weight * deviations.price, weight * deviations.demand)
    price = {}
    demand = {}
    for level, group in (("category", category), ("catalog", np.zeros_like(category))):
        left_out = joint_code(related, group)
        totals = [group_sum(values, group) - group_sum(values, left_out) for values in terms]
        if elsewhere is not None:
            others = elsewhere.by_category if level == "category" else elsewhere.overall[None]
            totals = [total + others[group, term] for term, total in enumerate(totals)]
        total_weight, price_total, demand_total = totals
        total_weight = total_weight.round(6)
        price[f"{level}_price"] = ratio(price_total, total_weight)
        demand[f"{level}_demand"] = ratio(demand_total, total_weight)
    return price, demand
