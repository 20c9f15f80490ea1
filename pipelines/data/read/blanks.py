"""Rows that hold no data, and tables or cells that look blank because an export went wrong."""

import re

import numpy as np
import pandas as pd

from ...core.errors import InputError
from .delimited import TOTAL_LABEL
from .excel import UNCOMPUTED, UNCOMPUTED_CURE
from .raw_table import RawTable


def drop_blank_and_total_rows(table: RawTable) -> None:
    """Remove blank rows from the table, and total rows with a warning.

    A total row has a word such as "Total" in its first column or in a key (sku, location, date).
    A product may have that name too, so the row must also lack a key or, in a table without
    dates, be the last of its file.
    """
    is_blank = np.ones(len(table), bool)
    says_total = np.zeros(len(table), bool)
    has_keys = np.ones(len(table), bool)
    keys = {table.positions[field] for field in ("sku", "location", "date") if field in table}
    for position in range(len(table.header)):
        may_say_total = position in keys or position == 0
        if not may_say_total and not is_blank.any():
            continue
        codes, texts = table.factorize(position)
        is_empty = (texts == "").to_numpy()[codes]
        if position in table.unused:
            is_empty = is_empty | (texts == UNCOMPUTED).to_numpy()[codes]
        is_blank &= is_empty
        if position in keys:
            has_keys &= ~is_empty
        if may_say_total:
            is_total_label = texts.str.fullmatch(TOTAL_LABEL).to_numpy()[codes]
            says_total |= is_total_label
            if position == table.positions.get("date"):
                has_keys &= ~is_total_label

    may_be_total = ~has_keys
    if "date" not in table and not is_blank.all():
        filled_rows = np.flatnonzero(~is_blank)
        files = table.cells.index.codes[0][filled_rows]
        ends_file = np.append(files[1:] != files[:-1], True)
        may_be_total[filled_rows[ends_file]] = True
    is_total = says_total & may_be_total
    if is_total.any():
        table.reader.notes.append(
            f"{table.place(is_total.argmax())}: a total row was left out ({is_total.sum()} in all)."
        )
    dropped = is_blank | is_total
    if dropped.any():
        table.cells = table.cells[~dropped]


def check_formulas(table: RawTable) -> None:
    """Refuse a formula without a stored value in any column that is read."""
    for position, (_, cells) in enumerate(table.cells.items()):
        is_text = isinstance(cells.dtype, pd.CategoricalDtype)
        may_hold_formula = UNCOMPUTED in cells.cat.categories if is_text else cells.dtype == object
        if may_hold_formula and position not in table.unused:
            uncomputed = table.matches(position, re.escape(UNCOMPUTED))
            cause = "this formula has no stored value"
            table.refuse(uncomputed, [position], cause, UNCOMPUTED_CURE)


def check_not_empty(table: RawTable) -> None:
    """Refuse an empty stock table, and warn of any other empty table but the purchase orders.

    A failed export must not read as a shop without stock. Only orders can rightly be none.
    """
    config = table.reader.config
    if table.source is not config.stock:
        if len(table) == 0 and table.source is not config.purchase_orders:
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
