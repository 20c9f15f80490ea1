"""The orders for people: grouped by supplier, flagged lines first, with totals."""

import io
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_range

from ..core.flags import in_words
from ..workspace.files import replacing

_COLUMNS = {
    # column: (heading, width, number format; None for text)
    "supplier": ("Supplier", 22, None),
    "sku": ("SKU", 22, None),
    "location": ("Location", 12, None),
    "order_quantity": ("Order", 10, "#,##0"),
    "unit_cost": ("Unit cost", 10, "#,##0.00"),
    "value": ("Value", 13, "#,##0.00"),
    "current_price": ("Price now", 10, "#,##0.00"),
    "price": ("New price", 10, "#,##0.00"),
    "on_hand": ("On hand", 10, "#,##0"),
    "on_order": ("On order", 10, "#,##0"),
    "forecast": ("Forecast", 10, "#,##0.0"),
    "reserve_online": ("Reserve online", 15, "#,##0"),
    "flags": ("Check first", 34, None),
    "reason": ("Reason", 110, None),
}
_PRICES = ("current_price", "price")
_SUMMED = ("order_quantity", "value")
_MAX_LINES = 500_000
"""Well within the rows that a sheet can hold, totals included."""


def write_workbook(orders: pd.DataFrame, as_of: date, file: Path) -> None:
    lines = orders.assign(
        value=orders.order_quantity * orders.unit_cost,
        supplier=orders.supplier.replace("", "No supplier"),
        flags=orders["flags"].map({codes: in_words(codes) for codes in orders["flags"].unique()}),
    ).sort_values("supplier", kind="stable")
    columns = [column for column in _COLUMNS if column not in _PRICES and column in lines]
    if not orders.unit_cost.any():
        columns = [column for column in columns if column not in ("unit_cost", "value")]
    ordered = lines.order_quantity > 0
    sheets = [
        (f"Orders {as_of}", lines[ordered], columns),
        ("Not ordered", lines[~ordered], columns),
    ]
    if "current_price" in lines:
        shown = ["supplier", "sku", "location", "unit_cost", *_PRICES, "flags", "reason"]
        sheets.append(("Price changes", lines[lines.price != lines.current_price], shown))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        for number, (title, rows, shown) in enumerate(sheets):
            rows = _flagged_first(rows, by_supplier=number == 0)
            for part, first in enumerate(range(0, max(len(rows), 1), _MAX_LINES)):
                sheet = _Sheet(book, f"{title} ({part + 1})" if part else title, shown)
                sheet.write(rows[first : first + _MAX_LINES], totals=number == 0)
    with replacing(file) as draft:
        draft.write_bytes(content.getvalue())


def _flagged_first(lines: pd.DataFrame, *, by_supplier: bool) -> pd.DataFrame:
    """`by_supplier` keeps each supplier's lines together, and those with a flagged one first."""
    ordinary = lines["flags"] == ""
    keys = (
        [ordinary.groupby(lines.supplier).transform("all"), lines.supplier] if by_supplier else []
    )
    ranks = pd.concat([*keys, ordinary], axis=1, ignore_index=True)
    return lines.loc[ranks.sort_values(list(ranks), kind="stable").index]


class _Sheet:
    """Text is written as text, so that a SKU such as 0017 or =1+1 stays what it is."""

    def __init__(self, book: Any, title: str, columns: list[str]) -> None:
        self.sheet = book.add_worksheet(title)
        self.columns = columns
        self.row = 1
        self.plain = []
        self.bold = []
        self.flagged = []
        for position, column in enumerate(columns):
            heading, width, number = _COLUMNS[column]
            form = {"num_format": number or "@", "align": "right" if number else "left"}
            self.plain.append(book.add_format(form))
            self.bold.append(book.add_format(form | {"bold": True, "bg_color": "#E8EEF4"}))
            self.flagged.append(book.add_format(form | {"bg_color": "#FFF3CD"}))
            self.sheet.set_column(position, position, width)
            self.sheet.write_string(0, position, heading, self.bold[-1])
        self.sheet.freeze_panes(1, 0)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.sheet.repeat_rows(0)

    def write(self, lines: pd.DataFrame, *, totals: bool) -> None:
        for supplier, own in lines.groupby("supplier", sort=False) if totals else [("", lines)]:
            first = self.row
            for line in own[self.columns].itertuples(index=False):
                forms = self.flagged if line.flags else self.plain
                for position, value in enumerate(line):
                    self._cell(position, value, forms[position])
                self.row += 1
            if totals:
                self._total(f"Total {supplier}", own, first)
        if totals and len(lines):
            self._total("Grand total", lines, 1)

    def _cell(self, position: int, value: str | float, form: Any) -> None:
        if isinstance(value, str):
            self.sheet.write_string(self.row, position, value, form)
        elif self.columns[position] == "value":
            order_and_cost = xl_range(self.row, position - 2, self.row, position - 1)
            self.sheet.write_formula(self.row, position, f"=PRODUCT({order_and_cost})", form, value)
        else:
            self.sheet.write_number(self.row, position, value, form)

    def _total(self, label: str, lines: pd.DataFrame, first: int) -> None:
        """A formula, so that it follows a buyer's edits; SUBTOTAL skips the totals within it."""
        for position, column in enumerate(self.columns):
            form = self.bold[position]
            if column in _SUMMED:
                formula = f"=SUBTOTAL(9,{xl_range(first, position, self.row - 1, position)})"
                self.sheet.write_formula(self.row, position, formula, form, lines[column].sum())
            else:
                self.sheet.write_string(self.row, position, "" if position else label, form)
        self.row += 1
