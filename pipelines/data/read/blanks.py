"""Rows that hold no data, and tables or cells that look blank because an export went wrong."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import InputError
from .cells import Cells
from .delimited import TOTAL_LABEL
from .excel import UNCOMPUTED, UNCOMPUTED_CURE
from .sheet import split_row_ids

if TYPE_CHECKING:
    from .table import SourceTable


def blank_rows(cells: Cells) -> np.ndarray:
    """Tell for each row whether all its cells are empty."""
    is_blank = np.ones(len(cells), bool)
    for position in range(len(cells.table.header)):
        if not is_blank.any():
            break
        is_blank &= _is_empty(cells, position)
    return is_blank


def total_rows(
    cells: Cells, is_blank: np.ndarray, next_file: Callable[[], int | None]
) -> np.ndarray:
    """Tell for each row whether it is a total.

    A total row has a word such as "Total" in its first column or in a key (sku, location, date).
    A product may have that name too, so the row must also lack a key or, in a table without
    dates, be the last of its file. `next_file` gives the file of the next filled row after these.
    """
    positions = cells.table.positions
    keys = {positions[field] for field in ("sku", "location", "date") if field in positions}
    says_total = np.zeros(len(cells), bool)
    for position in keys | {0}:
        says_total |= cells.matches(position, TOTAL_LABEL)
    if not says_total.any():
        return says_total

    may_be_total = np.zeros(len(cells), bool)
    for position in keys:
        may_be_total |= _is_empty(cells, position)
    if "date" in cells:
        may_be_total |= cells.matches("date", TOTAL_LABEL)
    else:
        filled_rows = np.flatnonzero(~is_blank)
        files, _ = split_row_ids(cells.row_ids[filled_rows])
        ends_file = np.append(files[1:] != files[:-1], files[-1] != next_file())
        may_be_total[filled_rows[ends_file]] = True
    return says_total & may_be_total


def _is_empty(cells: Cells, position: int) -> np.ndarray:
    codes, texts = cells.factorize(position)
    is_empty = texts == ""
    if position in cells.table.unused:
        is_empty |= texts == UNCOMPUTED
    return np.asarray(is_empty.to_numpy()[codes])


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
        if any(field.startswith("due_") and table.is_filled(field) for field in table.positions):
            table.reader.notes.append(f"{cause}, so only its due columns count.")
            return
    raise InputError(
        f"{cause}.\nExport it again, with 0 for what is sold out. To take the stock from the "
        f"history instead, remove [stock] from {config.file.name}."
    )
