"""Hand a sample's columns out to fields, each column once, and note the reasons and doubts."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from ..read.language.concepts import UNKNOWN, meaning_of
from ..read.language.vocabulary import OWN_NAME, Naming, naming_of
from ..read.profile import ColumnProfile
from .column_guess import Candidate, ColumnGuess, Doubt
from .sample import Sample

Fits = Callable[[ColumnProfile], bool]
"""Tells whether a column's cells can be those of some field."""

_MAX_CANDIDATES = 4


class ColumnPicker:
    """A guess in the making. A personal or an empty column is never on offer."""

    def __init__(self, sample: Sample, headings: Iterable[str]) -> None:
        self.sample = sample
        self.guess = ColumnGuess()
        self.profile = sample.profile
        self.free = [each for each in headings if self._may_be_read(each)]
        """The columns that no field has taken, in the file's order."""

    def naming(self, heading: str, field: str) -> Naming | None:
        return naming_of(self.sample.title(heading), field)

    def is_sure(self, heading: str, field: str) -> bool:
        """Tell whether the heading leaves no doubt that it names the field."""
        naming = self.naming(heading, field)
        return naming is not None and naming.is_sure

    def is_hint(self, heading: str, field: str) -> bool:
        """Tell whether the heading may name the field, but often means something else."""
        naming = self.naming(heading, field)
        return naming is not None and naming.is_hint

    def is_own_name(self, heading: str, field: str) -> bool:
        return self.naming(heading, field) == Naming(OWN_NAME)

    def mentions(self, heading: str, *concepts: str) -> bool:
        return meaning_of(self.sample.title(heading)).mentions(*concepts)

    def named(self, field: str, fits: Fits | None = None, *, loosely: bool = False) -> list[str]:
        """Return the free columns that are named for the field and fit it, the best name first.

        With `loosely`, a name may hold words that we do not know.
        """
        ranks = {
            heading: naming.rank
            for heading in self.free
            if (naming := self.naming(heading, field)) and (loosely or not naming.has_unknown_words)
        }
        ranked = sorted(ranks, key=ranks.__getitem__)
        return [heading for heading in ranked if fits is None or fits(self.profile(heading))]

    def unnamed(self, fits: Fits, *but: str) -> list[str]:
        """Return the free columns that fit, whose headings have no known concepts `but` those."""
        allowed = {UNKNOWN, *but}
        return [
            heading
            for heading in self.free
            if any(each <= allowed for each in meaning_of(self.sample.title(heading)).readings)
            and fits(self.profile(heading))
        ]

    def take(self, field: str, *headings: str, reason: str = "") -> None:
        self.guess.columns[field] = headings[0] if len(headings) == 1 else list(headings)
        self.free = [heading for heading in self.free if heading not in headings]
        if reason:
            self.guess.reasons[field] = reason

    def take_best(self, field: str, fits: Fits | None = None, *, loosely: bool = False) -> None:
        """Give the field the first of `named`, if there is one."""
        if found := self.named(field, fits, loosely=loosely):
            self.take(field, found[0])

    def doubt(self, field: str, reason: str, others: Iterable[str] = ()) -> None:
        """Note a doubt. The field's column, if it has one, is the first candidate."""
        headings = list(dict.fromkeys([*self.taken(field)[:1], *others]))[:_MAX_CANDIDATES]
        candidates = [Candidate(each, self.profile(each).examples()) for each in headings]
        self.guess.doubts[field] = Doubt(reason, tuple(candidates))

    def taken(self, field: str) -> list[str]:
        headings = self.guess.columns.get(field, [])
        return [headings] if isinstance(headings, str) else headings

    def groups(self, *fields: str) -> np.ndarray:
        """Return a number for each row, which rows that are alike in those fields share."""
        headings = [heading for field in fields for heading in self.taken(field)]
        groups = np.zeros(len(self.sample.rows), np.int64)
        for profile in map(self.profile, headings):
            groups = pd.factorize(groups * (profile.distinct_count + 1) + profile.codes + 1)[0]
        return groups

    @cached_property
    def order_id(self) -> ColumnProfile | None:
        """The column that numbers the orders or receipts, if there is one."""
        named = self.named("order_id", lambda profile: not profile.is_flags, loosely=True)
        named = [
            each for each in named if self.mentions(each, "code") or self.is_sure(each, "order_id")
        ]
        profiles = map(self.profile, named)
        return next((each for each in profiles if each.is_text or each.is_whole_numbers), None)

    def _may_be_read(self, heading: str) -> bool:
        profile = self.profile(heading)
        return not profile.is_personal and (profile.distinct_count > 0 or self.sample.is_empty)


def is_numbers(profile: ColumnProfile) -> bool:
    """Tell whether a column holds numbers, as that of a table without rows may."""
    return profile.is_numbers or profile.distinct_count == 0


def is_counts(profile: ColumnProfile) -> bool:
    """Tell whether a column can hold quantities. Some cells may be words, as "not stocked" is."""
    has_numbers = (~np.isnan(profile.numbers)).sum() >= 0.3 * profile.filled.sum()
    return bool(has_numbers) and not profile.has_money_signs
