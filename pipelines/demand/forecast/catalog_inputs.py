"""The inputs of the features for a catalog of any size, from which any series' can be taken.

A series' features depend on other series through the sales indices of its groups. Only the groups
that lie in several shards are summed here and kept. Any other, such as nearly every SKU, is summed
where its members' features are built. Summing a shard costs less than sending it to a worker.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.sharding import Sharded, take
from ...core.trailing import group_totals
from ...data.shardable import ShardableSales
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PriceEffects, PriceResponse
from .inputs import GROUPINGS, FeatureInputs, SalesIndex, group_codes, weighted_sales


@dataclass(frozen=True)
class _Groups:
    """The groups into which some codes divide the series."""

    code: np.ndarray
    """Per series: its group."""

    @cached_property
    def size(self) -> np.ndarray:
        return np.bincount(self.code)

    def cut_by(self, series: np.ndarray) -> np.ndarray:
        """Return the groups that have members both among `series` and beyond, in rising order."""
        groups, count = np.unique(self.code[series], return_counts=True)
        return groups[count < self.size[groups]]

    def members(self, groups: np.ndarray) -> np.ndarray:
        """Return the series of those groups, which must be distinct."""
        if len(groups) == 0:
            return np.zeros(0, int)
        order, starts = self._sorted
        size = self.size[groups]
        return order[np.repeat(starts[groups] - size.cumsum() + size, size) + np.arange(size.sum())]

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        """The series group by group, and where each group starts among them."""
        return np.argsort(self.code, kind="stable"), self.size.cumsum() - self.size


@dataclass(frozen=True)
class _GroupIndex:
    """The sales index of some groups."""

    groups: np.ndarray
    """Their codes, in rising order."""
    values: np.ndarray
    """Groups x periods."""


@dataclass(frozen=True)
class CatalogInputs:
    """A catalog's history and demand, which stay in their shards, and what links its series."""

    history: ShardableSales
    demand: Sharded[PointInTimeDemand]
    response: PriceResponse | None = None

    @cached_property
    def related(self) -> np.ndarray | None:
        """Per series: a code shared by those whose prices move each other's demand, if any do."""
        return self.response.group_codes(self.history.catalog) if self.response else None

    def shards(self) -> list[np.ndarray]:
        """Return each shard's series. Related series share a shard."""
        return self._shards

    def with_related(self, series: np.ndarray) -> np.ndarray:
        """Return those series and all whose prices move their demand, in rising order."""
        if self.related is None:
            return np.unique(series)
        return np.sort(self._related.members(np.unique(self.related[series])))

    def in_shards(self, series: np.ndarray) -> list[np.ndarray]:
        """Return those series with their related ones, divided among the `shards`."""
        series = self.with_related(series)
        series = series[np.argsort(self._shard_of[series], kind="stable")]
        starts = np.flatnonzero(np.diff(self._shard_of[series])) + 1
        return np.split(series, starts) if len(series) else []

    def take(self, series: np.ndarray) -> FeatureInputs:
        """Return the inputs of only those series. Related series must be taken together."""
        return replace(self._read(series), shared_indices=self.shared_indices(series))

    def effects_of(self, series: np.ndarray) -> PriceEffects | None:
        """Return `FeatureInputs.effects` for those series."""
        return self.response.over(take(self.history.catalog, series)) if self.response else None

    def shared_indices(self, series: np.ndarray) -> dict[str, SalesIndex]:
        """Return `FeatureInputs.shared_indices` for those series.

        For one of the `shards` they are at hand. For other series, the members of their groups are
        read.
        """
        cut = {name: groups.cut_by(series) for name, groups in self._groups.items()}
        if not any(map(len, cut.values())):
            return {}
        kept = self._across_shards
        missing = {name: np.setdiff1d(cut[name], kept[name].groups) for name in GROUPINGS}
        members = [self._groups[name].members(missing[name]) for name in GROUPINGS]
        summed = self._sum(missing, self.in_shards(np.concatenate(members)))
        indices = {}
        for name in GROUPINGS:
            values = np.empty((len(cut[name]), self.history.periods))
            for index in (kept[name], summed[name]):
                row = _positions(index.groups, cut[name])
                values[row >= 0] = index.values[row[row >= 0]]
            indices[name] = SalesIndex(
                values, _positions(cut[name], self._groups[name].code[series])
            )
        return indices

    def _read(self, series: np.ndarray) -> FeatureInputs:
        """Return the inputs of those series, as if there were no others."""
        demand = replace(self.demand.take(series), channels=())
        return FeatureInputs(self.history.take(series), demand, self.effects_of(series))

    def _sum(
        self, wanted: dict[str, np.ndarray], parts: Iterable[np.ndarray]
    ) -> dict[str, _GroupIndex]:
        """Return the index of the `wanted` groups, all of whose members must be in the `parts`."""
        periods = self.history.periods
        totals = {name: np.zeros((2, len(groups), periods)) for name, groups in wanted.items()}
        for series in parts:
            _, neutral_demand = self._read(series).neutral()
            sold_and_usual = weighted_sales(self.history.calendar, neutral_demand)
            for name, groups in wanted.items():
                row = _positions(groups, self._groups[name].code[series])
                present, group = np.unique(row, return_inverse=True)
                is_wanted = present >= 0
                for total, values in zip(totals[name], sold_and_usual, strict=True):
                    total[present[is_wanted]] += group_totals(values, group)[is_wanted]
        return {
            name: _GroupIndex(wanted[name], SalesIndex.of(sold, usual, wanted[name]).values)
            for name, (sold, usual) in totals.items()
        }

    @cached_property
    def _across_shards(self) -> dict[str, _GroupIndex]:
        """By grouping: the index of the groups that lie in several shards."""
        wanted = {
            name: np.unique(np.concatenate([groups.cut_by(series) for series in self._shards]))
            for name, groups in self._groups.items()
        }
        return self._sum(wanted, self._shards if len(self._shards) > 1 else [])

    @cached_property
    def _groups(self) -> dict[str, _Groups]:
        return {name: _Groups(group_codes(self.history.catalog, name)) for name in GROUPINGS}

    @cached_property
    def _related(self) -> _Groups:
        assert self.related is not None
        return _Groups(self.related)

    @cached_property
    def _shards(self) -> list[np.ndarray]:
        if self.related is None:
            return self.history.shards()
        return self.history.shards(self.related)

    @cached_property
    def _shard_of(self) -> np.ndarray:
        shard_of = np.empty(self.history.series, np.int32)
        for number, series in enumerate(self._shards):
            shard_of[series] = number
        return shard_of


def _positions(among: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Return each code's position in `among`, which is in rising order; -1 if it is not there."""
    if len(among) == 0:
        return np.full(len(codes), -1)
    position = np.searchsorted(among, codes).clip(max=len(among) - 1)
    return np.where(among[position] == codes, position, -1)
