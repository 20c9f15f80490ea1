"""The normal forms of a column heading, by which headings are compared."""

import re
from collections.abc import Callable

IsWanted = Callable[[str], bool]
"""Tells whether a cell is the heading of a column that the caller looks for."""


def normalize_heading(heading: str) -> str:
    """Return the heading without case, and with spaces, hyphens and underscores alike."""
    return re.sub(r"[\s_-]+", "_", heading.strip().casefold())


def snake_case(heading: str) -> str:
    """Return the heading's words in snake case: "UnitPrice (EUR)" is unit_price.

    What stands in brackets is dropped, unless it is days, weeks or months.
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading.strip())
    text = re.sub(r"\((days|weeks|months)\)", r"_\1", text, flags=re.IGNORECASE)
    text = re.sub(r"\(.*?\)|\[.*?\]", "", text)
    return re.sub(r"[\W_]+", "_", text).strip("_").lower()
