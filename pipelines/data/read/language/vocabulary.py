"""Tell which field a heading names. The concepts that make each field's name are in fields.toml."""

import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

from ....core.spelling import is_misspelling
from .concepts import UNKNOWN, Concepts, meaning_of
from .headings import snake_case

OWN_NAME = -1.0
"""The rank of a heading that is the field's own name."""
_UNKNOWN_WORD_RANKS = 1.5
_FURTHER_CONCEPT_RANKS = 0.1
_IN_TRANSIT = re.compile(r"in_transit_[wd]?_?(?=\d+$)")


class Naming(NamedTuple):
    """How well a heading names a field."""

    rank: float
    """The lower, the better."""
    is_hint: bool = False
    """Whether such a heading often means something else."""
    has_unknown_words: bool = False

    @property
    def is_sure(self) -> bool:
        return not (self.is_hint or self.has_unknown_words)


class _Pattern(NamedTuple):
    """One set of concepts that names a field, as fields.toml gives it."""

    concepts: Concepts
    beside: Concepts
    never: Concepts
    rank: int
    is_hint: bool


@lru_cache(2**15)
def naming_of(heading: str, field: str) -> Naming | None:
    """Return how well the heading names the field; None if it does not, or says more."""
    meaning = meaning_of(heading)
    patterns = [each for each in _patterns(field) if each.never.isdisjoint(meaning.aside)]
    is_ruled_out = len(patterns) < len(_patterns(field))
    if _IN_TRANSIT.sub("due_", snake_case(heading)) == field and not is_ruled_out:
        return Naming(OWN_NAME)
    namings = (
        naming
        for pattern in patterns
        for reading in meaning.readings
        for naming in _fit(pattern, reading, meaning.aside)
    )
    return min(namings, default=None)


def names_surely(heading: str, field: str) -> bool:
    naming = naming_of(heading, field)
    return naming is not None and naming.is_sure


@lru_cache(4096)
def is_known_heading(heading: str) -> bool:
    """Tell whether the heading names any field, with no word that we do not know."""
    if all(UNKNOWN in reading for reading in meaning_of(heading).readings):
        return False
    return any(naming_of(heading, field) for field in _fields())


def match_columns(headings: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """Return the best heading for each field that one surely names. No heading serves twice."""
    ranked = [
        (naming.rank, field_number, position, field)
        for field_number, field in enumerate(fields)
        for position, heading in enumerate(headings)
        if (naming := naming_of(heading, field)) and naming.is_sure
    ]
    matched: dict[str, str] = {}
    for _, _, position, field in sorted(ranked):
        if field not in matched and headings[position] not in matched.values():
            matched[field] = headings[position]
    return {field: matched[field] for field in fields if field in matched}


def suggest_columns(headings: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """Return, for each field that has one, the heading that names it or is a misspelling of it."""
    suggested = match_columns(headings, fields)
    for heading in headings:
        # "Unit" is a word of its own, and no misspelling of "units".
        if heading in suggested.values() or not meaning_of(heading).mentions(UNKNOWN):
            continue
        for field in fields:
            if field not in suggested and is_misspelling(heading, field):
                suggested[field] = heading
                break
    return suggested


def _fit(pattern: _Pattern, reading: Concepts, aside: Concepts) -> Iterator[Naming]:
    """Yield the naming, if the pattern fits. What is in brackets may complete it."""
    further = reading - pattern.concepts - {UNKNOWN}
    is_named = pattern.concepts <= reading | aside and not pattern.concepts.isdisjoint(reading)
    if is_named and further <= pattern.beside:
        rank = pattern.rank + _FURTHER_CONCEPT_RANKS * len(further)
        rank += _UNKNOWN_WORD_RANKS * (UNKNOWN in reading)
        yield Naming(rank, pattern.is_hint, has_unknown_words=UNKNOWN in reading)


@cache
def _fields() -> dict[str, dict]:
    return tomllib.loads((files(__package__) / "fields.toml").read_text(encoding="utf-8"))


@cache
def _patterns(field: str) -> list[_Pattern]:
    entry = _fields().get(field, {})
    names = entry.get("names", [])
    return [
        _Pattern(
            concepts=frozenset(listed.split()),
            beside=frozenset(entry.get("beside", "").split()),
            never=frozenset(entry.get("never", "").split()),
            rank=rank,
            is_hint=rank >= len(names),
        )
        for rank, line in enumerate(names + entry.get("hints", []))
        for listed in line.split(",")
    ]
