"""Find the header among a sheet's first rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .headings import IsWanted

HEADER_SEARCH_ROWS = 50
"""The header is among this many first rows; titles and notes may stand above it."""


class HeaderRow(NamedTuple):
    """Where a sheet's header is."""

    position: int
    """Among the sheet's rows, from 0."""
    wanted_count: int
    """How many wanted headings it holds."""


def find_header(rows: Sequence[Sequence[str]], is_wanted: IsWanted) -> HeaderRow:
    """Find the first row with the most wanted headings or, without any, the most filled cells."""
    rows = rows[:HEADER_SEARCH_ROWS]
    wanted_counts = [sum(map(is_wanted, set(row))) for row in rows]
    if any(wanted_counts):
        return HeaderRow(int(np.argmax(wanted_counts)), wanted_count=max(wanted_counts))
    filled_counts = [sum(bool(cell.strip()) for cell in row) for row in rows]
    return HeaderRow(int(np.argmax(filled_counts)), wanted_count=0)
