"""orders.xlsx, for a buyer: the orders by supplier, with flagged lines first, and totals."""

import io
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_range

from ..core.flags import in_words
from ..workspace.files import replacing


@dataclass(frozen=True)
class _Column:
    heading: str
    width: int
    number_format: str | None = None
    """None for text."""


_COLUMNS = {
    "supplier": _Column("Supplier", 22),
    "sku": _Column("SKU", 22),
    "location": _Column("Location", 12),
    "order_quantity": _Column("Order", 10, "#,##0"),
    "unit_cost": _Column("Unit cost", 10, "#,##0.00"),
    "value": _Column("Value", 13, "#,##0.00"),
    "current_price": _Column("Price now", 10, "#,##0.00"),
    "price": _Column("New price", 10, "#,##0.00"),
    "on_hand": _Column("On hand", 10, "#,##0"),
    "on_order": _Column("On order", 10, "#,##0"),
    "forecast": _Column("Forecast", 10, "#,##0.0"),
    "reserve_online": _Column("Reserve online", 15, "#,##0"),
    "flags": _Column("Check first", 34),
    "reason": _Column("Reason", 110),
}
_PRICES = ("current_price", "price")
_PRICE_SHEET_COLUMNS = ["supplier", "sku", "location", "unit_cost", *_PRICES, "flags", "reason"]
_SUMMED = ("order_quantity", "value")
_MAX_LINES = 500_000
"""Lines on one sheet: well within the rows that it can hold, totals included."""


def write_workbook(orders: pd.DataFrame, as_of: date, file: Path) -> None:
    """Write sheets of the lines to order, of the other lines, and of any price changes."""
    lines = orders.assign(
        value=orders.order_quantity * orders.unit_cost,
        supplier=orders.supplier.replace("", "No supplier"),
        flags=orders["flags"].map({codes: in_words(codes) for codes in orders["flags"].unique()}),
    ).sort_values("supplier", kind="stable")
    columns = [column for column in _COLUMNS if column not in _PRICES and column in lines]
    if not orders.unit_cost.any():
        columns = [column for column in columns if column not in ("unit_cost", "value")]
    is_ordered = lines.order_quantity > 0
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        _add_sheets(book, f"Orders {as_of}", lines.loc[is_ordered, columns], by_supplier=True)
        _add_sheets(book, "Not ordered", lines.loc[~is_ordered, columns])
        if "current_price" in lines:
            is_changed = lines.price != lines.current_price
            _add_sheets(book, "Price changes", lines.loc[is_changed, _PRICE_SHEET_COLUMNS])
    with replacing(file) as draft:
        draft.write_bytes(content.getvalue())


def _add_sheets(book: Any, title: str, lines: pd.DataFrame, *, by_supplier: bool = False) -> None:
    """Add as many sheets as the lines need, and one even if there are none."""
    lines = _flagged_first(lines, by_supplier=by_supplier)
    for number, first in enumerate(range(0, max(len(lines), 1), _MAX_LINES), start=1):
        sheet = _Sheet(book, title if number == 1 else f"{title} ({number})", list(lines.columns))
        part = lines[first : first + _MAX_LINES]
        if by_supplier:
            sheet.write_with_totals(part)
        else:
            sheet.write_lines(part)


def _flagged_first(lines: pd.DataFrame, *, by_supplier: bool) -> pd.DataFrame:
    """Sort the lines. `by_supplier` keeps each supplier's together, those with a flag first."""
    is_ordinary = lines["flags"] == ""
    keys = [is_ordinary]
    if by_supplier:
        has_no_flags = is_ordinary.groupby(lines.supplier).transform("all")
        keys = [has_no_flags, lines.supplier, is_ordinary]
    ranks = pd.concat(keys, axis=1, ignore_index=True)
    return lines.loc[ranks.sort_values(list(ranks), kind="stable").index]


class _Sheet:
    """A worksheet that is written from top to bottom.

    Text is written as text, so that a SKU such as 0017 or =1+1 stays what it is.
    """

    def __init__(self, book: Any, title: str, columns: list[str]) -> None:
        self.sheet = book.add_worksheet(title)
        self.columns = columns
        self.row = 1
        self.plain_formats = []
        self.bold_formats = []
        self.flagged_formats = []
        for position, name in enumerate(columns):
            column = _COLUMNS[name]
            style = {
                "num_format": column.number_format or "@",
                "align": "right" if column.number_format else "left",
            }
            self.plain_formats.append(book.add_format(style))
            self.bold_formats.append(book.add_format(style | {"bold": True, "bg_color": "#E8EEF4"}))
            self.flagged_formats.append(book.add_format(style | {"bg_color": "#FFF3CD"}))
            self.sheet.set_column(position, position, column.width)
            self.sheet.write_string(0, position, column.heading, self.bold_formats[position])
        self.sheet.freeze_panes(1, 0)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.sheet.repeat_rows(0)

    def write_lines(self, lines: pd.DataFrame) -> None:
        for line in lines.itertuples(index=False):
            formats = self.flagged_formats if line.flags else self.plain_formats
            for position, value in enumerate(line):
                self._write_cell(position, value, formats[position])
            self.row += 1

    def write_with_totals(self, lines: pd.DataFrame) -> None:
        """Write each supplier's lines and their total, and then the grand total."""
        for supplier, supplier_lines in lines.groupby("supplier", sort=False):
            first_row = self.row
            self.write_lines(supplier_lines)
            self._write_total(f"Total {supplier}", supplier_lines, first_row)
        if len(lines):
            self._write_total("Grand total", lines, first_row=1)

    def _write_cell(self, position: int, value: str | float, style: Any) -> None:
        if isinstance(value, str):
            self.sheet.write_string(self.row, position, value, style)
        elif self.columns[position] == "value":
            # The two columns before it are the order and the unit cost.
            factors = xl_range(self.row, position - 2, self.row, position - 1)
            self.sheet.write_formula(self.row, position, f"=PRODUCT({factors})", style, value)
        else:
            self.sheet.write_number(self.row, position, value, style)

    def _write_total(self, label: str, lines: pd.DataFrame, first_row: int) -> None:
        """Write formulas, which follow a buyer's edits. SUBTOTAL skips the totals in its range."""
        for position, column in enumerate(self.columns):
            style = self.bold_formats[position]
            if column in _SUMMED:
                formula = f"=SUBTOTAL(9,{xl_range(first_row, position, self.row - 1, position)})"
                self.sheet.write_formula(self.row, position, formula, style, lines[column].sum())
            else:
                self.sheet.write_string(self.row, position, "" if position else label, style)
        self.row += 1
