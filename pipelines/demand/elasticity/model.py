"""A fitted price response: constant elasticities, to a series' own price and to related ones.

A change in log prices moves the log demand of series i by the sum, over the series j of its group,
of elasticity[i, j] * (the change in log price[j]).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ...core.sharding import take
from ...data.catalog import KEY, Catalog, find_series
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

    def take(self, series: np.ndarray) -> "PriceEffects":
        """Return those series' rows. A related series that is left out keeps its price."""
        return replace(take(self, series), group=pd.factorize(self.group[series])[0])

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

    def over(self, catalog: Catalog) -> PriceEffects:
        """Lay the response out for a catalog's series.

        One that the fit never saw gets the median elasticity, the largest error, and no evidence.
        """
        products = catalog.products
        fitted = self.series.reindex(find_series(self.series, products[KEY])).reset_index(drop=True)
        elasticity = fitted.elasticity.fillna(self.series.elasticity.median()).to_numpy()

        group_of_sku = {sku: number for number, group in enumerate(self.groups) for sku in group}
        slot_of_sku = {sku: slot for group in self.groups for slot, sku in enumerate(group)}
        group_of_one = pd.Series(len(self.groups) + np.arange(catalog.series))
        sku_group = products.sku.map(group_of_sku).fillna(group_of_one).to_numpy(int)

        cross = np.zeros((catalog.series, max(map(len, self.groups), default=1)))
        pairs = products[["sku"]].reset_index(names="row").merge(self.cross, on="sku")
        other_slot = pairs.other.map(slot_of_sku).to_numpy(int)
        cross[pairs.row.to_numpy(int), other_slot] = pairs.elasticity
        substitution = cross.clip(0).sum(1, keepdims=True).clip(1e-9)
        scale = (_MAX_DIVERSION * -elasticity[:, None] / substitution).clip(max=1)
        return PriceEffects(
            elasticity=elasticity,
            standard_error=fitted.standard_error.fillna(
                self.series.standard_error.max()
            ).to_numpy(),
            anchor=fitted.anchor.to_numpy(float),
            no_evidence_reason=fitted["lacks"].fillna(_NEW_SERIES).to_numpy(str),
            group=pd.factorize(sku_group * catalog.series + catalog.group("location"))[0],
            slot=products.sku.map(slot_of_sku).fillna(0).to_numpy(int),
            cross=np.where(cross > 0, cross * scale, cross),
        )


def plausible_prices(history: SalesHistory, anchor: np.ndarray) -> np.ndarray:
    """Return series x periods: the price in force while on sale; NaN if none or implausible."""
    price = effective_values(history, "price", history.periods)
    is_plausible = (price * PLAUSIBLE_PRICE_RATIO >= anchor[:, None]) & (
        price <= PLAUSIBLE_PRICE_RATIO * anchor[:, None]
    )
    return np.where(is_plausible & history.observations.listed, price, np.nan)


def elasticity_table(catalog: Catalog, response: PriceResponse) -> pd.DataFrame:
    """Return a row per series for the user to read. A group is named after its first SKU."""
    effects = response.over(catalog)
    first_of_group = {sku: group[0] for group in response.groups for sku in group}
    return catalog.products[KEY].assign(
        elasticity=effects.elasticity,
        standard_error=effects.standard_error,
        has_evidence=effects.no_evidence_reason == "",
        group=catalog.products.sku.map(lambda sku: first_of_group.get(sku, "")).astype(str),
    )
