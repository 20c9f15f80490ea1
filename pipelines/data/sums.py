"""Tell which of a report's labels are totals of others, from a few numbers about each.

A label's cells are folded into a linear sketch: their sum under random weights, modulo 2^64. One
label is the sum of others in every cell if its sketch is the sum of theirs, so no cells need to be
held or compared, and a run of labels is found through prefix sums.
"""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .read.language.report_words import ALSO_A_NAME, BARE_TOTAL, GROUP_TOTAL, group_name, saying

_THOUSANDTHS = 1000
_MAX_LEVELS = 4
_MAX_OUTLINE_LABELS = 50_000
_SURE_BITS = 16
"""Sums agree beyond chance if the odds against it are 2 to this power, times the labels."""
_HINT_BITS = 8
_ROUNDING = 0.02
"""What is called a total may differ from the sum by this share."""


@dataclass(frozen=True)
class Tally:
    """Per label, in the order of the file: its cells in three numbers."""

    thousandths: np.ndarray
    """The sum of its units, in thousandths."""
    sketch: np.ndarray
    cells: np.ndarray
    """The number of cells that are not 0."""

    @staticmethod
    def of_nothing(labels: int) -> "Tally":
        return Tally(np.zeros(labels, np.int64), np.zeros(labels, np.uint64), np.zeros(labels, int))

    @staticmethod
    def of_cells(units: np.ndarray) -> "Tally":
        """Return the tally of labels that have one cell each."""
        thousandths = np.rint(np.where(np.isnan(units), 0, units) * _THOUSANDTHS).astype(np.int64)
        return Tally(thousandths, thousandths.view(np.uint64), (thousandths != 0).astype(int))

    def add(self, label: np.ndarray, parts: "Tally", place: np.ndarray) -> None:
        """Add each of the `parts` to its `label`. Those of one `place`, as a day, compare."""
        if len(place):
            first = place.min()
            weights = pd.util.hash_array(np.arange(first, place.max() + 1) + 2**32) | np.uint64(1)
            np.add.at(self.sketch, label, parts.sketch * weights[place - first])
            np.add.at(self.thousandths, label, parts.thousandths)
            np.add.at(self.cells, label, parts.cells)

    def take(self, labels: np.ndarray) -> "Tally":
        return Tally(self.thousandths[labels], self.sketch[labels], self.cells[labels])


@dataclass(frozen=True, kw_only=True)
class Labels:
    """The skus or the locations of a table, and what else is known of them."""

    names: pd.Series
    tally: Tally
    over_time: np.ndarray | None = None
    """Each one's sketch by date alone, where the tally also tells locations or skus apart."""
    is_real: np.ndarray
    """Those that are known to be no totals."""
    are_locations: bool = False
    is_compact_pivot: bool = False
    is_stock: bool = False
    """Whether the real ones are those that sell, which makes any other suspect."""

    def take(self, labels: np.ndarray) -> "Labels":
        names = self.names.iloc[labels].reset_index(drop=True)
        tally = self.tally.take(labels)
        over_time = None if self.over_time is None else self.over_time[labels]
        is_real = self.is_real[labels]
        return replace(self, names=names, tally=tally, over_time=over_time, is_real=is_real)


class Verdict(NamedTuple):
    """The positions of the labels that are totals, and of those that may be."""

    totals: np.ndarray
    doubts: np.ndarray


class _Group(NamedTuple):
    """A label that is the sum of its members."""

    head: int
    members: np.ndarray


def find_totals(labels: Labels) -> Verdict:
    """Find the labels that are the sum of all the others, or of those next to them."""
    is_bare = saying(BARE_TOTAL, labels.names) & ~labels.is_real
    is_worded = saying(GROUP_TOTAL, labels.names) & ~labels.is_real
    is_name = is_bare.copy()
    is_name[is_bare] = saying(ALSO_A_NAME, labels.names[is_bare])
    is_bare &= ~is_name
    is_worded |= is_name
    left = np.flatnonzero((labels.tally.cells > 0) & ~is_bare)
    by_sums = _Sums(labels.take(left), is_worded[left]).verdict()
    by_name = _bare_totals(labels, np.flatnonzero(is_bare), np.delete(left, by_sums.totals))
    totals = np.union1d(by_name.totals, left[by_sums.totals])
    return Verdict(totals, np.setdiff1d(np.append(by_name.doubts, left[by_sums.doubts]), totals))


def _verdict(totals: np.ndarray | list[int], doubts: np.ndarray | list[int]) -> Verdict:
    return Verdict(np.asarray(totals, int), np.asarray(doubts, int))


def _bare_totals(labels: Labels, bare: np.ndarray, others: np.ndarray) -> Verdict:
    """Judge labels such as "Total" by their units alone, whatever dates they have.

    One label may serve sub-totals and the total alike. A total over locations, or in the last row,
    may take in some that the report does not show.
    """
    units = labels.tally.thousandths
    if units[others].sum() <= 0:
        return _verdict([], [])
    ratio = units[bare] / units[others].sum()
    is_total = np.abs(ratio - ratio.round().clip(1, _MAX_LEVELS)) <= _ROUNDING
    if labels.are_locations:
        is_phrase = labels.names.iloc[bare].str.contains(" ").to_numpy()
        is_total |= (ratio > 1) & (is_phrase | (len(others) > 1))
        return _verdict(bare[is_total], bare[ratio > 0])
    is_total |= (ratio > 1) & (bare > others[-1]) & (len(others) > 1)
    return _verdict(bare[is_total], bare[ratio >= 0.5])


class _Sums:
    """The search among labels that all have units. Those that are `worded` say total."""

    def __init__(self, labels: Labels, is_worded: np.ndarray) -> None:
        self._labels = labels
        self._is_worded = is_worded
        self._sketch = labels.tally.sketch
        self._all = np.arange(len(self._sketch))
        mean = np.abs(labels.tally.thousandths) / labels.tally.cells / _THOUSANDTHS
        self._bits = labels.tally.cells * np.log2(1 + 2 * np.sqrt(mean))
        """Per label: the odds against Poisson counts matching all its cells by chance."""

    def verdict(self) -> Verdict:
        are_all_equal = (self._sketch == self._sketch[:1]).all() and not self._is_worded.any()
        if len(self._all) < 2 or are_all_equal or self._labels.is_real.all():
            return _verdict([], [])
        prefixes = _PrefixSums(self._sketch)
        doubts: list[int] = []
        for groups in self._outlines(prefixes):
            heads = [group.head for group in groups]
            if self._labels.is_real[heads].any():
                continue
            if self._is_outline(groups):
                return _verdict(heads, [])
            is_hint = self._labels.is_stock or self._bits[heads].sum() >= _HINT_BITS
            if is_hint and not doubts:
                doubts = [group.head for group in groups if len(group.members) > 1]
        if totals := self._worded_together():
            return _verdict(totals, [])
        lone = self._lone_totals(prefixes)
        return _verdict(lone.totals, [*doubts, *lone.doubts])

    def _outlines(self, prefixes: "_PrefixSums") -> list[list[_Group]]:
        """Return each way in which groups take in all the labels."""
        outlines = [
            _outline(prefixes, levels, step)
            for levels in range(_MAX_LEVELS, 0, -1)
            for step in (1, -1)
            if len(self._all) <= _MAX_OUTLINE_LABELS
        ]
        for head in np.flatnonzero(2 * self._sketch == self._sketch.sum())[:1]:
            outlines.append([_Group(int(head), np.delete(self._all, head))])
        return [groups for groups in outlines if groups]

    def _is_outline(self, groups: list[_Group]) -> bool:
        """Tell whether groups that take in all the labels are more than a coincidence."""
        labels = self._labels
        heads = [group.head for group in groups]
        sums = [group for group in groups if len(group.members) > 1]
        members = sum(len(group.members) for group in sums)
        if self._is_worded[heads].all():
            return bool(sums) or all(map(self._names_member, groups))
        if labels.is_stock:
            are_sold = all(labels.is_real[group.members].any() for group in sums)
            has_more = members > 2 or len(groups) > 1 or labels.tally.cells[heads].sum() > 1
            is_named_apart = not all(map(self._is_named_alike, sums))
            return are_sold and has_more and is_named_apart
        bits = self._bits[heads].sum()
        if labels.is_compact_pivot and heads[0] < groups[0].members[0] and bits >= _HINT_BITS:
            return bool(sums) or len(set(self._sketch[heads])) > 1
        if not sums or bits < _SURE_BITS:
            return False
        if not all(self._are_in_proportion(group.members) for group in sums):
            return True
        # Standing orders of 10, 5 and 15 agree on every date, which counts as only one.
        is_telling = labels.are_locations or members > 2
        return is_telling and not any(map(self._is_named_alike, sums))

    def _worded_together(self) -> list[int]:
        """Return the worded labels if they add up to the others, wherever they stand."""
        worded = np.flatnonzero(self._is_worded)
        others = np.flatnonzero(~self._is_worded)
        agree = self._sketch[worded].sum() == self._sketch[others].sum()
        if agree and self._bits[worded].sum() >= _SURE_BITS and not self._are_in_proportion(others):
            return list(worded)
        return []

    def _lone_totals(self, prefixes: "_PrefixSums") -> Verdict:
        """Return the totals of a report that has them for only some of its groups."""
        sure_bits = _SURE_BITS + np.log2(len(self._all))
        is_suspect = self._is_worded | (~self._labels.is_real & (self._bits >= sure_bits))
        totals = []
        namesakes = []
        for step in (1, -1):
            ends = prefixes.run_ends(self._all, 1, step)
            is_sum = (ends - self._all) * step > np.where(self._is_worded, 0, 1)
            heads = np.flatnonzero(is_suspect & is_sum & (ends >= 0))
            is_multiple = self._are_multiples(heads, heads + step)
            for head in heads[self._is_worded[heads] | ~is_multiple].tolist():
                group = _Group(head, np.arange(head + step, ends[head] + step, step))
                is_worded = self._is_worded[head]
                is_varied = not self._are_in_proportion(group.members)
                is_sure = is_varied and self._bits[head] >= (_HINT_BITS if is_worded else sure_bits)
                if is_sure or (is_worded and self._labels.is_stock and len(group.members) > 1):
                    totals.append(head)
                elif is_worded and self._names_member(group):
                    namesakes.append(head)
        # "Colgate Total" may sell just as "Colgate" does, but hardly two such pairs.
        if totals or len(namesakes) > 1:
            return _verdict(totals + namesakes, [])
        return _verdict([], namesakes)

    def _are_in_proportion(self, labels: np.ndarray) -> bool:
        """Tell whether the labels' cells are all multiples of the first one's, as constants are."""
        return bool(self._are_multiples(labels, labels[:1]).all())

    def _are_multiples(self, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Tell for each label whether its units are on each date one multiple of the other's."""
        units = self._labels.tally.thousandths.view(np.uint64)
        sketch = self._sketch if self._labels.over_time is None else self._labels.over_time
        return np.asarray(sketch[labels] * units[others] == sketch[others] * units[labels])

    def _names_member(self, group: _Group) -> bool:
        """Tell whether the head is named for its members, as "Mug Total" is for "Mug - S"."""
        name = group_name(self._labels.names.iloc[group.head])
        members = self._labels.names.iloc[group.members].str.lower()
        return bool(((members == name) | members.str.startswith(f"{name} - ")).all())

    def _is_named_alike(self, group: _Group) -> bool:
        """Tell whether the head is numbered or lettered like a member, as "Store 3" is."""
        names = self._labels.names.iloc[[group.head, group.members[0], group.members[-1]]]
        head, *members = (re.sub(r"\d+|\b[^\W\d]\b", "#", name) for name in names)
        return head in members


class _PrefixSums:
    """Finds the run of labels, next to a label, that adds up to a multiple of it."""

    def __init__(self, sketch: np.ndarray) -> None:
        self.sketch = sketch
        self._sums = np.append(np.uint64(0), sketch.cumsum())
        self._order = np.argsort(self._sums, kind="stable")
        self._sorted = self._sums[self._order]

    def run_ends(self, heads: np.ndarray, multiple: int, step: int) -> np.ndarray:
        """Return the far end of the run after (`step` 1) or before (-1) each head; -1 for none."""
        amounts = self.sketch[heads] * np.uint64(multiple)
        wanted = self._sums[heads + 1] + amounts if step > 0 else self._sums[heads] - amounts
        found = self._order[np.searchsorted(self._sorted, wanted).clip(max=len(self.sketch))]
        ends = found - (step > 0)
        return np.where((self._sums[found] == wanted) & ((ends - heads) * step > 0), ends, -1)


def _outline(prefixes: _PrefixSums, levels: int, step: int) -> list[_Group]:
    """Return the groups if all labels form an outline with so many levels of totals, else none.

    Totals stand before their members if `step` is 1, and after them if it is -1. Each level below a
    total adds up to it, so the labels under it add up to a multiple.
    """
    labels = np.arange(len(prefixes.sketch))[::step]
    spans = []
    pending = [(int(labels[0]), int(labels[-1]), levels)]
    while pending:
        head, last, level = pending.pop()
        end = int(prefixes.run_ends(np.array([head]), level, step)[0])
        if end < 0 or (last - end) * step < 0:
            return []
        spans.append((head, end))
        if end != last:
            pending.append((end + step, last, level))
        if level > 1:
            pending.append((head + step, end, level - 1))
    is_member = np.ones(len(labels), bool)
    is_member[[head for head, _ in spans]] = False
    runs = [(head, np.arange(head + step, end + step, step)) for head, end in spans]
    return [_Group(head, run[is_member[run]]) for head, run in runs]
