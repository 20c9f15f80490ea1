"""Headings of counts that already have something taken off, which must not be taken off again."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from .headings import snake_case
from .unused import columns_setting

if TYPE_CHECKING:
    from .table import SourceTable

_AVAILABLE = (
    r"avail(able)?|fulfill?able|sellable|saleable|free|atp|ats|verf(ü|ue|u)gbare?[rs]?|frei(er)?"
    r"|disponibles?|disponibile|dispon[ií]vel|beschikbaar|dost[eę]pn[aey]|tillgängligt?"
    r"|kullan.labilir|доступно|可用.*"
)
_PENDING = (
    r"pending|outstanding|remaining|open|balance|unreceived|undelivered|to_(be_)?receiv(e|ed)"
    r"|offene?|rest(menge)?|restante?s?|reliquat|pendientes?|pendente|residu[ao]|openstaand"
    r"|kalan|未到货.*|未入库.*"
)
_COUNT = (
    r"qty|quantity|units?|stock|inventory|count|total|on|hand|to|for|sale|sell|promise|use|order|afn"
    r"|mfn|menge|bestand|quantit[éeà]|qt[ée]|cantidad|quantidade|existencias?|estoque|giacenza"
    r"|voorraad|aantal|miktar|stok"
)


def is_available(heading: str) -> bool:
    """Tell whether a heading names the stock that is left once customers' orders are served."""
    return _names(heading, _AVAILABLE)


def is_pending(heading: str) -> bool:
    """Tell whether a heading names the units of a purchase order that are still to come."""
    return _names(heading, _PENDING)


def reads_available(table: "SourceTable") -> bool:
    """Tell whether a table's on_hand is read from a column that `is_available`."""
    return any(is_available(table.header[n]) for n in table.parts.get("on_hand", []))


def reads_pending(table: "SourceTable") -> bool:
    """Tell whether a table's quantity is read from a column that `is_pending`."""
    return any(is_pending(table.header[n]) for n in table.parts.get("quantity", []))


def warn_of_unread_available(table: "SourceTable") -> None:
    """Warn if the whole stock is read, though another column holds what is free to sell."""
    if "committed" in table or reads_available(table):
        return
    for position in unread_counts(table, is_available)[:1]:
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


def _names(heading: str, word: str) -> bool:
    """Tell whether the heading is that word, alone or with words for a count."""
    pattern = rf"(({_COUNT})_)*({word})(_({_COUNT}))*"
    return re.fullmatch(pattern, snake_case(heading)) is not None
