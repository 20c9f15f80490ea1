"""A fitted price response: constant elasticities, to a series' own price and to related ones.

A change in log prices moves the log demand of series i by the sum, over the series j of its group,
of elasticity[i, j] * (the change in log price[j]).
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...data.catalog import KEY, Catalog
from ...data.sales_history import SalesHistory
from ..forecast.plans import effective_values

FLATTEST_ELASTICITY = -0.05
"""No own-price elasticity is above this, so demand always falls with the price."""
PLAUSIBLE_PRICE_RATIO = 3.0
"""A price over this many times its series' median, or as far under, is taken for a data error."""
_NEW_SERIES = "it is newer than the price response"
_MAX_DIVERSION = 0.9
"""Related prices may offset at most this share of a series' own elasticity. Were it all, raising
a whole group's prices would lose no demand."""


@dataclass(frozen=True, kw_only=True)
class PriceEffects:
    """A price response laid out as arrays, with a row for each series of one catalog."""

    elasticity: np.ndarray
    """The change in log demand per unit of the series' own log price."""
    standard_error: np.ndarray
    anchor: np.ndarray
    """The median price that the response was fitted on; NaN without one."""
    no_evidence_reason: np.ndarray
    """Why there is no evidence to price by, in the buyer's words; blank where there is."""
    group: np.ndarray
    """A code shared by related series at one location."""
    slot: np.ndarray
    """Each series' place in its group."""
    cross: np.ndarray
    """Series x slots: the elasticity to each related series' price."""

    def shift(self, moves: np.ndarray) -> np.ndarray:
        """Return the change in log demand for `moves` of log price, both series x periods."""
        return self._matrix @ moves

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        """Series x series: the elasticity of the row's demand to the column's price."""
        count = len(self.group)
        series_in_slot = np.full((count, self.cross.shape[1]), -1)
        series_in_slot[self.group, self.slot] = np.arange(count)
        series, slot = np.nonzero((self.cross != 0) & (series_in_slot[self.group] >= 0))
        other = series_in_slot[self.group[series], slot]
        cross = sparse.csr_array((self.cross[series, slot], (series, other)), shape=(count, count))
        return cross + sparse.diags_array(self.elasticity)


@dataclass(frozen=True)
class PriceResponse:
    """The fitted elasticities, keyed by SKU and location so that they outlast a catalog."""

    series: pd.DataFrame
    """A row per series: sku, location, elasticity, standard_error, anchor (its median price), and
    lacks (why there is no evidence to price by, or blank)."""
    groups: tuple[tuple[str, ...], ...]
    """Each group holds the SKUs whose prices move each other's demand."""
    cross: pd.DataFrame
    """sku, other, elasticity, standard_error: the demand for `sku` against the price of `other`."""

    def among(self, catalog: Catalog) -> "PriceResponse":
        """Return a response that is no larger than it must be to give the same `over(catalog)`.

        That is what a shard's job needs. Only the first call takes time with the whole response.
        """
        return self._index.among(catalog)

    def over(self, catalog: Catalog) -> PriceEffects:
        """Lay the response out for a catalog's series.

        One that the fit never saw gets the median elasticity, the largest error, and no evidence.
        """
        products = catalog.products
        response = self.among(catalog)
        fitted = response.series
        elasticity = fitted.elasticity.to_numpy()

        _, slot = self._index.places(products.sku)
        cross = np.zeros((catalog.series, max(map(len, response.groups), default=1)))
        pairs = products[["sku"]].reset_index(names="row").merge(response.cross, on="sku")
        _, other_slot = self._index.places(pairs.other)
        cross[pairs.row.to_numpy(int), other_slot] = pairs.elasticity
        substitution = cross.clip(0).sum(1, keepdims=True).clip(1e-9)
        scale = (_MAX_DIVERSION * -elasticity[:, None] / substitution).clip(max=1)
        return PriceEffects(
            elasticity=elasticity,
            standard_error=fitted.standard_error.to_numpy(),
            anchor=fitted.anchor.to_numpy(float),
            no_evidence_reason=fitted["lacks"].to_numpy(str),
            group=self.group_codes(catalog),
            slot=slot,
            cross=np.where(cross > 0, cross * scale, cross),
        )

    def group_codes(self, catalog: Catalog) -> np.ndarray:
        """Return `over(catalog).group` alone, which takes little room even for a whole catalog."""
        group, _ = self._index.places(catalog.products.sku)
        group = np.where(group < 0, len(self.groups) + np.arange(catalog.series), group)
        return pd.factorize(group * catalog.series + catalog.group("location"))[0]

    def __getstate__(self) -> dict[str, Any]:
        """Leave the index behind when the response travels to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _index(self) -> "_ResponseIndex":
        return _ResponseIndex(self)


class _ResponseIndex:
    """Finds some series' part of a response, in a time that does not grow with the rest."""

    def __init__(self, response: PriceResponse) -> None:
        series = response.series
        self._series = series
        self._groups = response.groups
        self._cross = response.cross
        self._unseen = {
            "elasticity": series.elasticity.median(),
            "standard_error": series.standard_error.max(),
            "lacks": _NEW_SERIES,
        }
        sku_codes, self._skus = pd.factorize(series.sku)
        location_codes, self._locations = pd.factorize(series.location)
        self._keys = pd.Index(sku_codes * len(self._locations) + location_codes)

        sizes = np.array([len(group) for group in self._groups], int)
        self._widest_group = np.argsort(-sizes, kind="stable")[:1]
        self._grouped_skus = pd.Index([sku for group in self._groups for sku in group], dtype="str")
        self._group_of_sku = np.repeat(np.arange(len(sizes)), sizes)
        self._slot_of_sku = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
        group_of_pair, _ = self.places(self._cross.sku)
        pairs = np.argsort(group_of_pair, kind="stable")
        self._pairs_of_group = np.split(
            pairs, np.bincount(group_of_pair, None, len(sizes)).cumsum()
        )

    def places(self, skus: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of each SKU's group and its slot there; -1 and 0 if it is in none."""
        position = self._grouped_skus.get_indexer(skus)
        found = position >= 0
        group = np.full(len(skus), -1)
        slot = np.zeros(len(skus), int)
        group[found] = self._group_of_sku[position[found]]
        slot[found] = self._slot_of_sku[position[found]]
        return group, slot

    def among(self, catalog: Catalog) -> PriceResponse:
        """Return a row for each of the catalog's series, with their groups.

        The widest group stays as well, so that every shard's `cross` has as many slots.
        """
        keys = catalog.products[KEY].reset_index(drop=True)
        sku = self._skus.get_indexer(keys.sku)
        location = self._locations.get_indexer(keys.location)
        codes = np.where(location < 0, -1, sku * len(self._locations) + location)
        rows = self._keys.get_indexer(codes)
        fitted = self._series.iloc[rows[rows >= 0]].set_axis(np.flatnonzero(rows >= 0))
        series = fitted.reindex(keys.index).fillna(self._unseen).assign(**keys)

        group, _ = self.places(keys.sku)
        numbers = np.union1d(group[group >= 0], self._widest_group)
        pairs = np.concatenate([np.zeros(0, int), *(self._pairs_of_group[n] for n in numbers)])
        groups = tuple(self._groups[number] for number in numbers)
        return PriceResponse(series, groups, self._cross.iloc[pairs].reset_index(drop=True))


def plausible_prices(history: SalesHistory, anchor: np.ndarray) -> np.ndarray:
    """Return series x periods: the price in force while on sale; NaN if none or implausible."""
    price = effective_values(history, "price", history.periods)
    is_plausible = (price * PLAUSIBLE_PRICE_RATIO >= anchor[:, None]) & (
        price <= PLAUSIBLE_PRICE_RATIO * anchor[:, None]
    )
    return np.where(is_plausible & history.observations.listed, price, np.nan)


def elasticity_table(catalog: Catalog, response: PriceResponse) -> pd.DataFrame:
    """Return a row per series for the user to read. A group is named after its first SKU."""
    fitted = response.among(catalog).series
    first_of_group = {sku: group[0] for group in response.groups for sku in group}
    return fitted[[*KEY, "elasticity", "standard_error"]].assign(
        has_evidence=fitted.lacks == "",
        group=fitted.sku.map(first_of_group).astype("str").fillna(""),
    )
