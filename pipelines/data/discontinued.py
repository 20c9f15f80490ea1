"""Read which products are discontinued: from a flag, from its opposite, or from a status."""

import numpy as np

from .read.block import Block
from .read.language.headings import snake_case

_ENDED = r"(?i)archived|discontinued|delisted|inactive|disabled|obsolete"
_CURRENT = r"(?i)active|enabled|draft|unlisted"
_OPPOSITE_HEADINGS = ("active", "is_active", "enabled", "is_enabled")


def read_discontinued(block: Block) -> np.ndarray:
    """Return 1 for each row that is discontinued, 0 for the others, and NaN for a blank."""
    has_ended = block.matches("discontinued", _ENDED)
    is_status = has_ended | block.matches("discontinued", _CURRENT)
    if is_status.any():
        block.refuse(
            ~is_status & (block.text("discontinued") != ""),
            "discontinued",
            "{} is not known as a product's status",
            'Write "active" or "archived", or make the whole column true or false.',
        )
        return np.where(is_status, has_ended, np.nan)
    flags = block.numbers("discontinued", flags=True)
    if snake_case(block.heading("discontinued")) in _OPPOSITE_HEADINGS:
        return np.where(np.isnan(flags), np.nan, flags == 0)
    return flags
