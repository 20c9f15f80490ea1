"""The known word that a wrong one was meant to be."""

import difflib
import re
from collections.abc import Iterable

_QUALIFIERS = frozenset(
    {"day", "days", "week", "weeks", "month", "months", "periods", "seconds", "minutes"}
    | {"date", "qty", "quantity", "id", "code", "no", "name"}
)
"""Words that can be added to a name without changing what it stands for."""
_LONG_FORMS = {"minimum": "min", "maximum": "max"}


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or else lists them."""
    words = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(word.casefold(), words, n=1):
        return f'Did you mean "{words[close[0]]}"?'
    return _listed(list(words.values()))


def nearest_name(name: str, known: Iterable[str]) -> str:
    """`nearest` for keys and columns, where a name with another word in it means something else.

    So `min_order` is offered for `min_ordr` and `min_order_qty`, but not for `min_order_value`.
    """
    names = list(known)
    alike = [each for each in names if is_misspelling(name, each)]
    alike = alike or [each for each in names if is_misspelling(_core(name), _core(each))]
    return f'Did you mean "{alike[0]}"?' if alike else _listed(names)


def is_misspelling(name: str, right: str) -> bool:
    """Whether the two differ by no more than case, spacing and one slip of the keyboard."""
    one = "".join(_words(name))
    other = "".join(_words(right))
    if one == other:
        return bool(one)
    if min(len(one), len(other)) < 3 or re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    shorter, longer = sorted((one, other), key=len)
    at = next((n for n, letter in enumerate(shorter) if letter != longer[n]), len(shorter))
    if len(shorter) < len(longer):
        return shorter[at:] == longer[at + 1 :]
    swapped = shorter[at : at + 2] == longer[at : at + 2][::-1]
    if swapped and shorter[at + 2 :] == longer[at + 2 :]:
        return True
    # In a short word, another letter makes another word: rate and date, grand and brand.
    return len(shorter) > 5 and shorter[at + 1 :] == longer[at + 1 :]


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return [_LONG_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", spaced)]


def _core(name: str) -> str:
    return " ".join(word for word in _words(name) if word not in _QUALIFIERS)


def _listed(names: list[str]) -> str:
    return f"There are: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
