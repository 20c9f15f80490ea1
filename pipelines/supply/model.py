"""How late and how complete deliveries are: for some series, and packed for a whole catalog."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

_MILLION = 1e6
"""Fill outcomes are rounded to millionths."""


@dataclass(frozen=True)
class SupplyModel:
    """How late and how complete each series' deliveries are."""

    lead_time_pmf: np.ndarray
    """Series x lead times from 0: the probability of each. A lead time is the periods from an order
    to the first period for all of which it is on the shelf."""
    head_start: np.ndarray
    """Per series: the share of the period before that one, at its end, in which it is there too."""
    fill_outcomes: np.ndarray
    """Series x equally likely outcomes: the share of an order that is delivered."""

    @property
    def longest_lead_time(self) -> int:
        return self.lead_time_pmf.shape[1] - 1

    def take(self, series: np.ndarray) -> "SupplyModel":
        """Return those series' rows, with a pmf that ends at the longest of their lead times."""
        pmf = self.lead_time_pmf[series]
        longest = np.flatnonzero(pmf.any(axis=0)).max(initial=0)
        return SupplyModel(
            pmf[:, : longest + 1], self.head_start[series], self.fill_outcomes[series]
        )


@dataclass(frozen=True, kw_only=True)
class _SparseRows:
    """A matrix in compressed sparse rows, as plain arrays that can be stored."""

    values: np.ndarray
    columns: np.ndarray
    row_starts: np.ndarray
    width: int

    @staticmethod
    def stacked(parts: list[sparse.csr_array], width: int) -> "_SparseRows":
        for part in parts:
            part.resize((part.shape[0], width))
        matrix = sparse.vstack(parts, format="csr")
        return _SparseRows(
            values=matrix.data, columns=matrix.indices, row_starts=matrix.indptr, width=width
        )

    @cached_property
    def matrix(self) -> sparse.csr_array:
        shape = (len(self.row_starts) - 1, self.width)
        return sparse.csr_array((self.values, self.columns, self.row_starts), shape=shape)


@dataclass(frozen=True, kw_only=True)
class CatalogSupply:
    """A catalog's `SupplyModel` in sparse arrays, so that one slow product widens no other."""

    row: np.ndarray
    """Per series: its row in the other fields."""
    lead_time_pmf: _SparseRows
    head_start: np.ndarray
    shortfall: _SparseRows
    """What each fill outcome lacks of the whole order, in millionths."""

    @staticmethod
    def of(parts: Iterable[tuple[np.ndarray, SupplyModel]]) -> "CatalogSupply":
        """Pack pairs of series and their model, one at a time. All have as many fill outcomes."""
        series = []
        pmfs = []
        head_starts = []
        shortfalls = []
        for rows, part in parts:
            series.append(rows)
            pmfs.append(sparse.csr_array(part.lead_time_pmf))
            head_starts.append(part.head_start)
            shortfall = np.rint((1 - part.fill_outcomes) * _MILLION).astype(np.int32)
            shortfalls.append(sparse.csr_array(shortfall))
        longest = max(int(pmf.indices.max()) for pmf in pmfs)
        return CatalogSupply(
            row=np.argsort(np.concatenate(series)).astype(np.int32),
            lead_time_pmf=_SparseRows.stacked(pmfs, longest + 1),
            head_start=np.concatenate(head_starts),
            shortfall=_SparseRows.stacked(shortfalls, shortfall.shape[1]),
        )

    @property
    def longest_lead_time(self) -> int:
        return self.lead_time_pmf.width - 1

    def longest_lead_times(self) -> np.ndarray:
        """Return each series' longest lead time that has any probability."""
        pmf = self.lead_time_pmf.matrix
        return np.maximum.reduceat(pmf.indices, pmf.indptr[:-1])[self.row]

    def take(self, series: np.ndarray) -> SupplyModel:
        """Return those series' model, with a pmf that ends at the longest of their lead times."""
        rows = self.row[series]
        pmf = self.lead_time_pmf.matrix[rows]
        pmf.resize((len(rows), pmf.indices.max(initial=0) + 1))
        return SupplyModel(
            lead_time_pmf=pmf.toarray(),
            head_start=self.head_start[rows],
            fill_outcomes=(_MILLION - self.shortfall.matrix[rows].toarray()) / _MILLION,
        )

    def whole(self) -> SupplyModel:
        """Unpack all the series."""
        return self.take(np.arange(len(self.row)))


@dataclass(frozen=True, kw_only=True)
class RetrainSupply:
    """The two supply models of a retrain."""

    holdout: CatalogSupply
    """From the purchase orders as they stood at the split."""
    full: CatalogSupply
