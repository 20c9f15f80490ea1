"""Find an export's columns in a file's header, whatever they are called there."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product

from ..language.headings import normalize_heading
from .schema import Export


@lru_cache(maxsize=4096)
def loose(heading: str) -> str:
    """Return the heading without case, spaces and punctuation. "Item #" stays apart from "Item"."""
    return re.sub(r"[^\w#%/]|_", "", unicodedata.normalize("NFKC", heading).casefold())


@lru_cache(maxsize=8)
def _first_positions(headings: tuple[str, ...]) -> dict[str, int]:
    """Return the first column with each `loose` heading."""
    return {loose(headings[position]): position for position in reversed(range(len(headings)))}


class Header:
    """A file's headings, looked up by the names that one export gives its columns."""

    def __init__(self, export: Export, headings: Sequence[str]) -> None:
        self._export = export
        self._headings = tuple(map(str.strip, headings))
        self._positions = _first_positions(self._headings)

    def __contains__(self, name: str) -> bool:
        return self._position(name) is not None

    def fits(self, needed: Iterable[str], barred: Iterable[str]) -> bool:
        """Tell whether the file has all the needed columns, and none of the barred ones."""
        return all(name in self for name in needed) and not any(name in self for name in barred)

    def find(self, names: Iterable[str]) -> list[str]:
        """Return how a config names those of the columns that the file has."""
        positions = [self._position(name) for name in names]
        return [self._config_name(each) for each in dict.fromkeys(positions) if each is not None]

    def matching(self, pattern: str) -> dict[str, str]:
        """Return the headings that fit a pattern such as "Stock *", by the text in place of *.

        Those that the export lists under `headings` are no match.
        """
        before, after = (re.escape(part) for part in pattern.split("*"))
        listed = {self._position(name) for name in self._export.headings}
        matches = {}
        for position, heading in enumerate(self._headings):
            match = re.fullmatch(f"{before}(.+){after}", heading, re.IGNORECASE)
            if match and position not in listed:
                matches[match[1].strip()] = self._config_name(position)
        return matches

    def _position(self, name: str) -> int | None:
        for heading in (name, *self._export.headings.get(name, ())):
            parts = [(part, *self._export.terms.get(part, ())) for part in heading.split("/")]
            for spelling in product(*([loose(term) for term in terms] for terms in parts)):
                if (position := self._positions.get("/".join(spelling))) is not None:
                    return position
        return None

    def _config_name(self, position: int) -> str:
        """Return the column's heading, or its number if another column has that heading too."""
        heading = self._headings[position]
        counts = Counter(map(normalize_heading, self._headings))
        return heading if counts[normalize_heading(heading)] == 1 else f"column {position + 1}"
