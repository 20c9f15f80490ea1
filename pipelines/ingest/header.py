"""Find the header among a sheet's first rows."""

import re
from collections.abc import Collection, Sequence

HEADER_WITHIN = 50
"""Rows of titles and notes that may stand above a header."""


def plain(name: str) -> str:
    """A column name without case, and with spaces, hyphens and underscores alike."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def find_header(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[int, int]:
    """The header's index, and how many wanted names it holds.

    It is the first row with the most wanted names; without any, the first of the fullest rows.
    """
    names = {plain(name) for name in wanted}

    def score(index: int) -> tuple[int, int, int]:
        found = len(names & {plain(cell) for cell in rows[index]})
        return found, 0 if found else sum(bool(cell.strip()) for cell in rows[index]), -index

    best = max(range(min(len(rows), HEADER_WITHIN)), key=score)
    return best, score(best)[0]
