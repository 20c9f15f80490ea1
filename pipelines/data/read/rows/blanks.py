"""Rows that hold no data, and tables or cells that look blank because an export went wrong."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ....core.errors import InputError
from ..cells import Cells
from ..formats.excel import UNCOMPUTED, UNCOMPUTED_CURE

if TYPE_CHECKING:
    from ..table import SourceTable


def blank_rows(cells: Cells) -> np.ndarray:
    """Tell for each row whether all its cells are empty."""
    is_blank = np.ones(len(cells), bool)
    for position in range(len(cells.table.header)):
        if not is_blank.any():
            break
        is_blank &= is_empty(cells, position)
    return is_blank


def is_empty(cells: Cells, position: int) -> np.ndarray:
    """Tell for each row whether its cell in a column is empty."""
    codes, texts = cells.factorize(position)
    is_nothing = texts == ""
    if position in cells.table.unused:
        is_nothing |= texts == UNCOMPUTED
    return np.asarray(is_nothing.to_numpy()[codes])


def check_formulas(table: "SourceTable") -> None:
    """Refuse a formula without a stored value in any column that is read."""
    for position in range(len(table.header)):
        if table.sheet.has_workbook and position not in table.unused:
            cause = "this formula has no stored value"
            table.refuse_matches(position, re.escape(UNCOMPUTED), cause, UNCOMPUTED_CURE)


def check_not_empty(table: "SourceTable") -> None:
    """Refuse an empty stock table, and warn of any other empty table but the purchase orders.

    A failed export must not read as a shop without stock. Only orders can rightly be none.
    """
    config = table.reader.config
    if table.role != "stock":
        if len(table) == 0 and table.role != "purchase_orders":
            table.reader.notes.append(f"{table.name}: the file has no rows. Export it again.")
        return
    if len(table) == 0:
        cause = f"{table.name}: the stock file has no rows"
    elif table.is_filled("on_hand"):
        return
    else:
        heading = table.header[table.positions["on_hand"]]
        cause = f'{table.name}, column "{heading}": on_hand is blank in every row'
        due = [field for field in table.positions if field.startswith("due_")]
        on_order = "on_order" in table and table.examples("on_order").str.contains("[1-9]").any()
        if on_order or any(map(table.is_filled, due)):
            table.reader.notes.append(f"{cause}, so only its incoming units count.")
            return
    raise InputError(
        f"{cause}.\nExport it again, with 0 for what is sold out. To take the stock from the "
        f"history instead, remove [stock] from {config.file.name}."
    )
