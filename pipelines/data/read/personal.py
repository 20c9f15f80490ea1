"""Tell the columns that hold people's names, addresses and notes, by their headings."""

import re

from .headings import snake_case

_PERSONAL = re.compile(
    r"(customer|buyer|billing|shipping|recipient|staff|employee|first|last)_(name|address|street)"
    r"|e_?mail|phone|address|^(customer|notes?)$"
)


def is_personal(heading: str) -> bool:
    """Tell whether a column with this heading holds personal data."""
    return _PERSONAL.search(snake_case(heading)) is not None
