"""How late and how complete deliveries are: for some series, and packed for a whole catalog."""

from collections.abc import Iterable
from dataclasses import dataclass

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
class CatalogSupply:
    """A catalog's `SupplyModel` in sparse arrays, so that one slow product widens no other."""

    row: np.ndarray
    """Per series: its row in the other fields."""
    lead_time_pmf: sparse.csr_array
    head_start: np.ndarray
    shortfall: sparse.csr_array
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
        width = max(pmf.indices.max() for pmf in pmfs) + 1
        for pmf in pmfs:
            pmf.resize((pmf.shape[0], width))
        return CatalogSupply(
            row=np.argsort(np.concatenate(series)).astype(np.int32),
            lead_time_pmf=sparse.vstack(pmfs, format="csr"),
            head_start=np.concatenate(head_starts),
            shortfall=sparse.vstack(shortfalls, format="csr"),
        )

    @property
    def longest_lead_time(self) -> int:
        return int(self.lead_time_pmf.shape[1]) - 1

    def longest_lead_times(self) -> np.ndarray:
        """Return each series' longest lead time that has any probability."""
        pmf = self.lead_time_pmf
        return np.maximum.reduceat(pmf.indices, pmf.indptr[:-1])[self.row]

    def take(self, series: np.ndarray) -> SupplyModel:
        """Return those series' model, with a pmf that ends at the longest of their lead times."""
        rows = self.row[series]
        pmf = self.lead_time_pmf[rows]
        pmf.resize((len(rows), pmf.indices.max(initial=0) + 1))
        return SupplyModel(
            lead_time_pmf=pmf.toarray(),
            head_start=self.head_start[rows],
            fill_outcomes=(_MILLION - self.shortfall[rows].toarray()) / _MILLION,
        )

    def whole(self) -> SupplyModel:
        """Unpack all the series."""
        return self.take(np.arange(len(self.row)))
