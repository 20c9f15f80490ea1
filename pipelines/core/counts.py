"""How often each value occurs in each group, summed over shards whose rows are never all held."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Counts:
    """An entry for each pair of a group and a value that occurs, sorted by both in that order."""

    group: np.ndarray
    value: np.ndarray
    count: np.ndarray

    @staticmethod
    def of(group: np.ndarray, value: np.ndarray, count: np.ndarray | None = None) -> "Counts":
        """Count each pair once, or `count` times. Groups are whole numbers; no value is NaN."""
        value_codes, values = pd.factorize(value, sort=True)
        width = max(len(values), 1)
        codes, pairs = pd.factorize(group.astype(np.int64) * width + value_codes, sort=True)
        totals = np.bincount(codes, count, len(pairs)).astype(np.int64)
        return Counts(pairs // width, values[pairs % width], totals)

    def with_values(self, value: np.ndarray) -> "Counts":
        """Return the counts with another value for each entry."""
        return Counts.of(self.group, value, self.count)

    def among(self, groups: np.ndarray) -> "Counts":
        """Return the entries of those groups, which are numbered from 0 in the order given."""
        first = np.searchsorted(self.group, groups)
        lengths = np.searchsorted(self.group, groups, side="right") - first
        entries = np.arange(lengths.sum()) + np.repeat(first - lengths.cumsum() + lengths, lengths)
        numbers = np.repeat(np.arange(len(groups)), lengths)
        return Counts(numbers, self.value[entries], self.count[entries])

    def totals(self, groups: int) -> np.ndarray:
        """Return how many values each of the groups from 0 on has."""
        return np.bincount(self.group, self.count, groups).astype(np.int64)

    def quantiles(self, groups: int, level: float) -> np.ndarray:
        """Return the lower quantile of each of the groups from 0 on; NaN for one without values."""
        totals = self.totals(groups)
        rank = totals.cumsum() - totals + (level * (totals - 1)).astype(np.int64)
        entry = np.searchsorted(self.count.cumsum(), rank, side="right")
        return np.where(totals > 0, np.append(self.value, np.nan)[entry], np.nan)

    def histogram(self, groups: int, support: np.ndarray) -> np.ndarray:
        """Return groups x `support`, which must rise.

        A value counts toward the first of the support that is no less, or else the last.
        """
        column = np.searchsorted(support, self.value).clip(max=len(support) - 1)
        counts = np.bincount(self.group * len(support) + column, self.count, groups * len(support))
        return counts.reshape(groups, -1).astype(float, copy=False)


class Tally:
    """Running `Counts`. Its time and room grow with the distinct pairs, and not with the shards."""

    def __init__(self) -> None:
        self._parts: list[Counts] = []

    def add(self, group: np.ndarray, value: np.ndarray) -> None:
        self._parts.append(Counts.of(group, value))
        if sum(len(part.count) for part in self._parts) > 2 * len(self._parts[0].count):
            self._parts = [self.total()]

    def total(self) -> Counts:
        """Return the counts so far. There must have been an `add`, if only of nothing."""
        return Counts.of(
            np.concatenate([part.group for part in self._parts]),
            np.concatenate([part.value for part in self._parts]),
            np.concatenate([part.count for part in self._parts]),
        )
