"""Tables and cells that look blank because an export went wrong."""

import re
from typing import TYPE_CHECKING

import pandas as pd

from ...core.errors import InputError
from .formulas import UNCOMPUTED, UNCOMPUTED_CURE

if TYPE_CHECKING:
    from .table import Table


def check_formulas(table: "Table") -> None:
    """Refuse a formula without a stored value in any column that is read."""
    for position, (_, cells) in enumerate(table.cells.items()):
        is_text = isinstance(cells.dtype, pd.CategoricalDtype)
        may_hold = UNCOMPUTED in cells.cat.categories if is_text else cells.dtype == object
        if may_hold and position not in table.unused:
            uncomputed = table.matches(position, re.escape(UNCOMPUTED))
            cause = "this formula has no stored value"
            table.refuse(uncomputed, [position], cause, UNCOMPUTED_CURE)


def check_not_empty(table: "Table") -> None:
    """A failed export must not read as a shop without stock. Only orders can rightly be none."""
    config = table.reading.config
    if table.source is not config.stock:
        if len(table) == 0 and table.source is not config.purchase_orders:
            table.reading.notes.append(f"{table.name}: the file has no rows. Export it again.")
        return
    if len(table) == 0:
        cause = f"{table.name}: the stock file has no rows"
    elif table.is_filled("on_hand"):
        return
    else:
        heading = table.header[table.positions["on_hand"]]
        cause = f'{table.name}, column "{heading}": on_hand is blank in every row'
        if any(field.startswith("due_") and table.is_filled(field) for field in table.positions):
            table.reading.notes.append(f"{cause}, so only its due columns count.")
            return
    raise InputError(
        f"{cause}.\nExport it again, with 0 for what is sold out. To take the stock from the "
        f"history instead, remove [stock] from {config.file.name}."
    )
