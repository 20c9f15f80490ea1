"""Headings of counts that already have something taken off, which must not be taken off again."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..unused import columns_setting
from .statuses import plain_words
from .vocabulary import names_surely, naming_of

if TYPE_CHECKING:
    from ..table import SourceTable

_PENDING = (
    r"pending|outstanding|remaining|open|unreceived|undelivered|to (be )?received?"
    r"|offene?|rest(menge)?|restante?s?|reliquat|pendientes?|pendente|residu[ao]|openstaand"
    r"|still to be delivered|kalan|未到货.*|未入库.*"
)
_COUNT = r"qty|quantity|units?|order|menge|quantit[ea]|qte?|cantidad|quantidade|aantal|miktar"


def is_pending(heading: str) -> bool:
    """Tell whether a heading names the units of a purchase order that are still to come."""
    pattern = rf"(({_COUNT}) ?)*({_PENDING}|balance (qty|quantity))( ?({_COUNT}))*"
    return re.fullmatch(pattern, plain_words(heading)) is not None


def reads_available(table: "SourceTable") -> bool:
    """Tell whether a table's on_hand is read from a column of what is free to sell."""
    return any(naming_of(table.header[n], "available") for n in table.parts.get("on_hand", []))


def reads_pending(table: "SourceTable") -> bool:
    """Tell whether a table's quantity is read from a column that `is_pending`."""
    return any(is_pending(table.header[n]) for n in table.parts.get("quantity", []))


def warn_of_unread_available(table: "SourceTable") -> None:
    """Warn if the whole stock is read, though another column holds what is free to sell."""
    if "committed" in table or reads_available(table):
        return
    for position in unread_counts(table, lambda heading: names_surely(heading, "available"))[:1]:
        heading = table.header[position]
        table.reader.notes.append(
            f'{table.name}: the column "{heading}" is not read, so stock that is committed to '
            f"customers counts as free. To read it, set "
            f"{columns_setting(table, {'on_hand': heading})}; if not, add it to ignore."
        )


def unread_counts(table: "SourceTable", is_meant: Callable[[str], bool]) -> list[int]:
    """Return the unused columns of numbers whose heading `is_meant`, but for ignored ones."""
    meant = [n for n in table.unused if is_meant(table.header[n]) and not table.is_ignored(n)]
    return [n for n in meant if table.examples(n).str.fullmatch(r"-?\d[\d.,]*").any()]
