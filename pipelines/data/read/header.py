"""Find the header among a sheet's first rows."""

import re
from collections.abc import Callable, Sequence

Wanted = Callable[[str], bool]
"""Whether a cell is the name of a column that we look for."""

HEADER_WITHIN = 50
"""Rows of titles and notes that may stand above a header."""


def plain(name: str) -> str:
    """A column name without case, and with spaces, hyphens and underscores alike."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted) -> tuple[int, int]:
    """The header's index, and how many wanted names it holds.

    It is the first row with the most wanted names; without any, the first of the fullest rows.
    """

    def score(index: int) -> tuple[int, int, int]:
        found = sum(map(wanted, set(rows[index])))
        return found, 0 if found else sum(bool(cell.strip()) for cell in rows[index]), -index

    best = max(range(min(len(rows), HEADER_WITHIN)), key=score)
    return best, score(best)[0]
