"""Read a heading as concepts, such as quantity and sold for "Qté vendue", in any known language.

The words of each language are data, in words/.
"""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from itertools import islice, product
from typing import NamedTuple

from .statuses import plain_words

UNKNOWN = "?"
"""The concept of a word that no language has."""
Concepts = frozenset[str]

_UNKNOWN_WORD = frozenset({UNKNOWN})
_LONGEST_HEADING = 80
_LONGEST_PHRASE = 4
_LONGEST_ENDING = 3
_MAX_READINGS = 64
_SHORTEST_PART = 3
_SHORT_PARTS = ("id", "no", "nr", "ek", "vk", "is", "on", "dt")
"""The only parts of a compound that are shorter than `_SHORTEST_PART`."""
_SHORTEST_HEAD = 5
"""A compound's last part counts after an unknown one if it is this long: "Lieferscheindatum"."""
_IDEOGRAPH = "[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]"
"""A letter of a script that runs its words together: Thai, Japanese, Chinese or Korean."""
_BRACKETED = re.compile("[(\\[\uff08\u3010].*?[)\\]\uff09\u3011]")
_SIGNS = {"#|№|\\b[nN]\\.?[°º]": " no ", "%": " percent ", "[$€£¥₹₽₺]": " currency "}
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "œ": "oe", "đ": "d"})
_SPELT_OUT_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


class Meaning(NamedTuple):
    """What a heading says."""

    readings: tuple[Concepts, ...]
    """The concepts outside brackets: several sets of them if a word has several senses."""
    aside: Concepts
    """The concepts that the words in brackets may stand for."""

    def mentions(self, *concepts: str) -> bool:
        """Tell whether any word outside brackets may stand for one of the concepts."""
        return any(not reading.isdisjoint(concepts) for reading in self.readings)


class _Lexicon(NamedTuple):
    """The concepts of each word or phrase, which is plain and without spaces."""

    words: dict[str, Concepts]
    stems: dict[str, Concepts]

    def senses(self, word: str) -> Concepts:
        if word in self.words:
            return self.words[word]
        stems = (word[: len(word) - cut] for cut in range(_LONGEST_ENDING + 1))
        return next((self.stems[stem] for stem in stems if stem in self.stems), frozenset())


@lru_cache(4096)
def meaning_of(heading: str) -> Meaning:
    if len(heading) > _LONGEST_HEADING:
        return Meaning((_UNKNOWN_WORD,), frozenset())
    senses = [sorted(word) for word in _senses(_BRACKETED.sub(" ", heading))]
    readings = (frozenset(each) - {"filler"} for each in islice(product(*senses), _MAX_READINGS))
    aside = frozenset().union(*_senses(" ".join(_BRACKETED.findall(heading))))
    return Meaning(tuple(dict.fromkeys(readings)), aside)


@cache
def _lexicon() -> _Lexicon:
    words: dict[str, Concepts] = defaultdict(frozenset)
    stems: dict[str, Concepts] = defaultdict(frozenset)
    for file in (files(__package__) / "words").iterdir():
        for concept, listed in tomllib.loads(file.read_text(encoding="utf-8")).items():
            for entry in listed.split(","):
                for spelling in {entry, entry.translate(_SPELT_OUT_UMLAUTS)}:
                    (stems if entry.endswith("*") else words)["".join(_words(spelling))] |= {
                        concept
                    }
    return _Lexicon(dict(words), dict(stems))


def _words(text: str) -> list[str]:
    """Split a text into plain words, also where its case or its script changes."""
    for sign, word in _SIGNS.items():
        text = re.sub(sign, word, text)
    text = re.sub(r"(?<=[a-zß-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    plain = plain_words(text).translate(_PLAIN_LETTERS)
    return re.findall(rf"\d+|{_IDEOGRAPH}+|(?:(?!{_IDEOGRAPH})[^\W\d])+", plain)


def _senses(text: str) -> Iterator[Concepts]:
    """Yield the concepts that each phrase, word or part of a word may stand for."""
    words = _words(text)
    if words[1:] and words[-1] == "in":  # As in "Qty in", where it is no filler.
        words[-1] = "inward"
    while words:
        for length in range(min(_LONGEST_PHRASE, len(words)), 1, -1):
            if phrase := _lexicon().words.get("".join(words[:length])):
                yield phrase
                break
        else:
            length = 1
            is_ideographs = re.match(_IDEOGRAPH, words[0])
            yield from _ideograph_senses(words[0]) if is_ideographs else _word_senses(words[0])
        words = words[length:]


def _ideograph_senses(text: str) -> Iterator[Concepts]:
    """Read text without spaces, by the longest known word at each place."""
    known = _lexicon().words
    while text:
        length = next((n for n in range(len(text), 0, -1) if text[:n] in known), 1)
        yield known.get(text[:length], _UNKNOWN_WORD)
        text = text[length:]


def _word_senses(word: str) -> tuple[Concepts, ...]:
    if senses := _lexicon().senses(word):
        return (senses,)
    if parts := _compound_senses(word):
        return parts
    for start in range(_SHORTEST_PART + 1, len(word) - _SHORTEST_HEAD + 1):
        if head := _lexicon().words.get(word[start:]):
            return (_UNKNOWN_WORD, head)
    return (_UNKNOWN_WORD,)


@lru_cache(4096)
def _compound_senses(word: str) -> tuple[Concepts, ...]:
    """Split words that are run together into the fewest known ones; none if any is unknown.

    An s may link two of them, as in "Verkaufspreis".
    """
    splits = []
    for length in range(len(word), 1, -1):
        first = word[:length]
        rest = word[length:]
        senses = _lexicon().words.get(first) if rest else _lexicon().senses(first)
        if not senses or (length < _SHORTEST_PART and first not in _SHORT_PARTS):
            continue
        if not rest:
            return (senses,)
        if others := _compound_senses(rest) or _compound_senses(rest.removeprefix("s")):
            splits.append((senses, *others))
    return min(splits, key=len, default=())
