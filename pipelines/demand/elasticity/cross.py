"""Groups of related products, and how each one's price moves the demand for the others."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...data.catalog import Catalog
from ...data.sales_history import SalesHistory
from .controls import Residuals
from .own import possible_bias

LARGEST_NAMED = 40
_LARGEST_FOUND = 12
_SEARCHED = 40
"""The best sellers of a category among which groups are looked for."""
_CLEAR = 4.0
"""Standard errors by which an effect must stand out, for products to be found related."""

Group = tuple[str, ...]


def named_groups(catalog: Catalog) -> list[Group]:
    """From the product file's price_group."""
    named = catalog.products[catalog.products.price_group != ""]
    labels = named.drop_duplicates(["sku", "price_group"])
    if (twice := labels.sku.duplicated()).any():
        raise InputError(
            f'[products], column price_group: "{labels.sku[twice].iloc[0]}" is in different '
            "groups at different locations. Give each SKU one."
        )
    groups = {name: tuple(skus) for name, skus in labels.groupby("price_group").sku}
    for name, skus in groups.items():
        if len(skus) > LARGEST_NAMED:
            raise InputError(
                f'[products], column price_group: "{name}" has {len(skus)} SKUs, and a group may '
                f"have {LARGEST_NAMED}. Keep to the products that customers choose between."
            )
    return [skus for skus in groups.values() if len(skus) > 1]


def pools(catalog: Catalog, sold: np.ndarray) -> list[Group]:
    """Where to look for groups: each category's best sellers that the user has put in none."""
    free = catalog.products.assign(sold=sold)
    free = free[~free.sku.isin(free.sku[free.price_group != ""])]
    skus = free.groupby("sku").agg({"category": "first", "sold": "sum"}).query("sold > 0")
    best = skus.sort_values("sold", ascending=False, kind="stable").groupby("category")
    return [tuple(each.index[:_SEARCHED]) for _, each in best if len(each) > 1]


class Shelves:
    """The residuals of some SKUs, side by side: SKUs x locations x periods."""

    def __init__(
        self, history: SalesHistory, found: Residuals, skus: Group, sold: np.ndarray
    ) -> None:
        slot = pd.Index(skus).get_indexer(history.catalog.products.sku)
        rows = np.flatnonzero(slot >= 0)
        location = pd.factorize(history.catalog.products.location.iloc[rows])[0]
        values = np.zeros((3, len(skus), location.max() + 1, history.periods))
        values[:, slot[rows], location] = [each[rows] for each in vars(found).values()]
        self.skus = skus
        self.price, self.demand, self.weight = values
        others = np.bincount(slot[rows], sold[rows], len(skus)) * (1 - np.eye(len(skus)))
        self.share = others / others.sum(1, keepdims=True).clip(1e-9)
        """For each SKU, the others' shares of what they sell together."""

    def find_groups(self) -> list[Group]:
        """The best sellers, if they clearly move each other as a whole; else the clear pairs."""
        together, variance, bias = self._together(self.demand)
        # Within a category substitutes are to be expected, so they need less evidence.
        error = np.sqrt(variance)
        if together > 2 * (error + bias) or -together > max(_CLEAR * error, 2 * (error + bias)):
            return [self.skus[:_LARGEST_FOUND]]
        score, noise, _ = self._pairs(self.demand)
        clearness = np.abs(score + score.T) / np.sqrt(noise + noise.T + 1e-9)
        clearness = np.triu(clearness, 1)
        groups = {slot: {slot} for slot in range(len(self.skus))}
        for cell in np.argsort(-clearness, axis=None)[: (clearness > _CLEAR).sum()]:
            one, other = divmod(int(cell), len(self.skus))
            if len(joined := groups[one] | groups[other]) <= _LARGEST_FOUND:
                groups |= dict.fromkeys(joined, joined)
        found = {tuple(sorted(slots)) for slots in groups.values() if len(slots) > 1}
        return [tuple(self.skus[slot] for slot in slots) for slots in sorted(found)]

    def cross_elasticities(self, before: pd.DataFrame) -> pd.DataFrame:
        """One step from `before`. Each pair is shrunk toward the group's common effect, which
        falls on the other products by their share of sales."""
        skus = pd.Index(self.skus)
        count = len(self.skus)
        value, error = np.zeros((2, count, count))
        known = before[before.sku.isin(skus) & before.other.isin(skus)]
        value[skus.get_indexer(known.sku), skus.get_indexer(known.other)] = known.elasticity
        demand = self.demand + np.tensordot(value, self.price, 1)
        together, variance, bias = self._together(demand)
        prior = together / (1 + variance + bias**2) * self.share
        precision = (0.15 + np.abs(prior)) ** -2
        np.fill_diagonal(precision, 1.0)
        _, clustered, plain = self._pairs(self.demand)
        overstated = (clustered.sum(1) + 1e-9) / (plain.sum(1) + 1e-9)
        price = self.price.reshape(count, -1)
        for sku in range(count):
            weighted = price * self.weight[sku].ravel() / overstated[sku]
            covariance = np.linalg.inv(weighted @ price.T + np.diag(precision[sku]))
            value[sku] = covariance @ (weighted @ demand[sku].ravel() + precision[sku] * prior[sku])
            error[sku] = np.sqrt(np.diag(covariance))
        one, other = np.nonzero(1 - np.eye(count))
        return cross_table(skus[one], skus[other], value[one, other], error[one, other])

    def _pairs(self, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each SKU's score against each price; its variance clustered by period, and plain."""
        by_period = np.einsum("ilt,jlt->ijt", self.weight * demand, self.price, optimize=True)
        plain = np.einsum("ilt,jlt->ij", self.weight, self.price**2, optimize=True)
        return by_period.sum(2), np.maximum((by_period**2).sum(2), plain), plain

    def _together(self, demand: np.ndarray) -> tuple[float, float, float]:
        """The elasticity to all the others' prices at once, its variance and possible bias."""
        index = np.tensordot(self.share, self.price, 1)
        own = (self.weight * self.price**2).sum((1, 2), keepdims=True) + 1e-9
        index -= self.price * (self.weight * self.price * index).sum((1, 2), keepdims=True) / own
        score, information = ((self.weight * index * x).sum((0, 1)) for x in (demand, index))
        total = information.sum() + 1e-9
        value = score.sum() / total
        variance = max(((score - value * information) ** 2).sum() / total**2, 1 / total)
        return value, variance, float(possible_bias(total, (self.weight * index**4).sum()))


def cross_table(
    skus: Sequence[str], others: Sequence[str], values: np.ndarray, errors: np.ndarray
) -> pd.DataFrame:
    names = {"sku": pd.array(list(skus), "str"), "other": pd.array(list(others), "str")}
    return pd.DataFrame(names | {"elasticity": values, "standard_error": errors})
