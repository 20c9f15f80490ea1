"""Suggest the known word that a misspelt one was meant to be."""

import difflib
import re
from collections.abc import Iterable

_QUALIFIERS = frozenset(
    {"day", "days", "week", "weeks", "month", "months", "periods", "seconds", "minutes"}
    | {"date", "qty", "quantity", "id", "code", "no", "name"}
)
"""Words that can be added to a name without changing what it stands for."""
_LONG_FORMS = {"minimum": "min", "maximum": "max"}
_MAX_LISTED = 20
_MIN_LETTERS = 3
"""A shorter name is never taken for a misspelling."""
_MIN_LETTERS_FOR_SUBSTITUTION = 6
"""In a shorter word, another letter makes another word: rate and date, grand and brand."""


def nearest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the closest known word, or else lists them all."""
    words = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold(), words, n=1):
        return f'Did you mean "{words[close[0]]}"?'
    return _list_names(list(words.values()))


def nearest_name(name: str, known: Iterable[str]) -> str:
    """Do as `nearest` for keys and columns, where one more word makes a name mean something else.

    So `min_order` is offered for `min_ordr` and `min_order_qty`, but not for `min_order_value`.
    """
    names = list(known)
    matches = [other for other in names if is_misspelling(name, other)]
    if not matches:
        stem = _without_qualifiers(name)
        matches = [other for other in names if is_misspelling(stem, _without_qualifiers(other))]
    return f'Did you mean "{matches[0]}"?' if matches else _list_names(names)


def is_misspelling(name: str, right: str) -> bool:
    """Whether the two differ by no more than case, spacing and one slip of the keyboard."""
    one = "".join(_words(name))
    other = "".join(_words(right))
    if one == other:
        return bool(one)
    if min(len(one), len(other)) < _MIN_LETTERS:
        return False
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    return _is_one_edit_apart(one, other)


def _is_one_edit_apart(one: str, other: str) -> bool:
    """Whether one inserted letter, one swap of neighbours or one substitution makes them equal."""
    shorter, longer = sorted((one, other), key=len)
    differences = (index for index, letter in enumerate(shorter) if letter != longer[index])
    first = next(differences, len(shorter))
    if len(shorter) < len(longer):
        return shorter[first:] == longer[first + 1 :]
    is_swap = shorter[first : first + 2] == longer[first : first + 2][::-1]
    if is_swap and shorter[first + 2 :] == longer[first + 2 :]:
        return True
    is_substitution = shorter[first + 1 :] == longer[first + 1 :]
    return is_substitution and len(shorter) >= _MIN_LETTERS_FOR_SUBSTITUTION


def _words(name: str) -> list[str]:
    """Split a name in any style (snake_case, CamelCase, with spaces) into lower-case words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return [_LONG_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", spaced)]


def _without_qualifiers(name: str) -> str:
    return " ".join(word for word in _words(name) if word not in _QUALIFIERS)


def _list_names(names: list[str]) -> str:
    more = ", ..." if len(names) > _MAX_LISTED else ""
    return f"There are: {', '.join(names[:_MAX_LISTED])}{more}."
