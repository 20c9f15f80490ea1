"""A fitted price response: constant elasticities, to a series' own price and to related ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ...core.sharding import take
from ...data.catalog import KEY, Catalog
from ...data.grid import find_series
from ...data.sales_history import SalesHistory
from ..forecast.plans import in_force

FLATTEST = -0.05
"""No elasticity is above this, so demand always falls with the price."""
PLAUSIBLE = 3.0
"""A price over this many times its series' median, or as far under, is taken for a slip."""
NEW = "it is newer than the price response"
_DIVERTED = 0.9
"""Related prices may offset at most this share of a series' own elasticity. Were it all, raising
a whole group's prices would lose no demand."""


@dataclass(frozen=True)
class Effects:
    """A response, with a row for each series of one history."""

    elasticity: np.ndarray
    standard_error: np.ndarray
    anchor: np.ndarray
    """The median price that the response was fitted on; NaN without one."""
    lacks: np.ndarray
    """Why there is no evidence to price by; blank where there is."""
    group: np.ndarray
    """A code shared by related series at one location."""
    slot: np.ndarray
    """Each series' place in its group."""
    cross: np.ndarray
    """Series x slots: the elasticity to each related series' price."""

    def shift(self, moves: np.ndarray) -> np.ndarray:
        """The change in log demand for changes in log price, both series x periods."""
        return self._matrix @ moves

    def take(self, series: np.ndarray) -> "Effects":
        """They should be whole groups, or the prices of those left out count as unchanged."""
        return replace(take(self, series), group=pd.factorize(self.group[series])[0])

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        count = len(self.group)
        member = np.full((count, self.cross.shape[1]), -1)
        member[self.group, self.slot] = np.arange(count)
        series, slot = np.nonzero((self.cross != 0) & (member[self.group] >= 0))
        cells = (series, member[self.group[series], slot])
        related = sparse.csr_array((self.cross[series, slot], cells), shape=(count, count))
        return related + sparse.diags_array(self.elasticity)


@dataclass(frozen=True)
class PriceResponse:
    series: pd.DataFrame
    """sku, location, elasticity, standard_error, anchor, lacks."""
    groups: tuple[tuple[str, ...], ...]
    """Each the SKUs whose prices move each other's demand."""
    cross: pd.DataFrame
    """sku, other, elasticity, standard_error: the demand for `sku` against the price of `other`."""

    def over(self, catalog: Catalog) -> Effects:
        products = catalog.products
        known = self.series
        own = known.reindex(find_series(known, products[KEY])).reset_index(drop=True)
        elasticity = own.elasticity.fillna(known.elasticity.median()).to_numpy()
        number = {sku: n for n, group in enumerate(self.groups) for sku in group}
        places = {sku: slot for group in self.groups for slot, sku in enumerate(group)}
        alone = len(self.groups) + np.arange(catalog.series)
        code = products.sku.map(number).fillna(pd.Series(alone)).to_numpy(int)
        group = pd.factorize(code * catalog.series + catalog.group("location"))[0]

        cross = np.zeros((catalog.series, max(map(len, self.groups), default=1)))
        pairs = products[["sku"]].reset_index(names="row").merge(self.cross, on="sku")
        cross[pairs.row.to_numpy(int), pairs.other.map(places).to_numpy(int)] = pairs.elasticity
        diverted = cross.clip(0).sum(1, keepdims=True).clip(1e-9)
        room = (_DIVERTED * -elasticity[:, None] / diverted).clip(max=1)
        return Effects(
            elasticity=elasticity,
            standard_error=own.standard_error.fillna(known.standard_error.max()).to_numpy(),
            anchor=own.anchor.to_numpy(float),
            lacks=own.lacks.fillna(NEW).to_numpy(str),
            group=group,
            slot=products.sku.map(places).fillna(0).to_numpy(int),
            cross=np.where(cross > 0, cross * room, cross),
        )


def plausible_prices(history: SalesHistory, anchor: np.ndarray) -> np.ndarray:
    """Series x periods: the price in force while on sale; NaN where there is none, or a slip."""
    price = in_force(history, "price", history.periods)
    near = (price * PLAUSIBLE >= anchor[:, None]) & (price <= PLAUSIBLE * anchor[:, None])
    return np.where(near & history.observations.listed, price, np.nan)


def elasticity_table(catalog: Catalog, response: PriceResponse) -> pd.DataFrame:
    effects = response.over(catalog)
    first = {sku: group[0] for group in response.groups for sku in group}
    return catalog.products[KEY].assign(
        elasticity=effects.elasticity,
        standard_error=effects.standard_error,
        has_evidence=effects.lacks == "",
        group=catalog.products.sku.map(lambda sku: first.get(sku, "")).astype(str),
    )
