"""orders.xlsx, for a buyer: the orders by supplier, with flagged lines first, and totals."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from ..core.flags import in_words
from ..workspace.files import replacing
from .sheet_xml import SheetRows, digits, fill_frame, joined, number_cells, text_cells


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
"""Lines on one sheet: within the 1,048,576 rows that it can hold, even with a total for each."""
_BATCH_LINES = 8192
_ROW_STYLES: tuple[dict[str, Any], ...] = (
    {},
    {"bg_color": "#FFF3CD"},
    {"bold": True, "bg_color": "#E8EEF4"},
)
_PLAIN, _FLAGGED, _BOLD = range(len(_ROW_STYLES))
_FIRST_ROW = 2
"""The number of the row below the headings."""


def write_workbook(orders: pd.DataFrame, as_of: date, file: Path) -> None:
    """Write sheets of the lines to order, of the other lines, and of any price changes."""
    lines = orders.assign(
        value=orders.order_quantity * orders.unit_cost,
        supplier=orders.supplier.replace("", "No supplier"),
    )
    columns = [column for column in _COLUMNS if column not in _PRICES and column in lines]
    if not orders.unit_cost.any():
        columns = [column for column in columns if column not in ("unit_cost", "value")]
    is_ordered = lines.order_quantity > 0
    sheets = _sheets(f"Orders {as_of}", lines[columns], is_ordered, by_supplier=True)
    sheets += _sheets("Not ordered", lines[columns], ~is_ordered)
    if "current_price" in lines:
        is_changed = lines.price != lines.current_price
        sheets += _sheets("Price changes", lines[_PRICE_SHEET_COLUMNS], is_changed)
    frame = io.BytesIO()
    with xlsxwriter.Workbook(frame, {"in_memory": True}) as book:
        for sheet in sheets:
            _add_frame(book, sheet.title, list(sheet.lines.columns))
    with replacing(file) as draft:
        fill_frame(frame.getvalue(), [sheet.rows() for sheet in sheets], draft)


@dataclass(frozen=True, kw_only=True)
class _Sheet:
    """Some of the `lines`, and the totals among them."""

    title: str
    lines: pd.DataFrame
    shown: np.ndarray
    """The positions in `lines` of those on this sheet, from top to bottom."""
    totals: pd.DataFrame | None
    """From top to bottom: the sheet's columns, and the lines summed, from `first` to before `stop`,
    as positions in `shown`. Each total is below the last of its lines."""

    def rows(self) -> SheetRows:
        last_row = 1 + len(self.shown) + (0 if self.totals is None else len(self.totals))
        return SheetRows(f"{xl_col_to_name(len(self.lines.columns) - 1)}{last_row}", self._xml)

    def _xml(self, styles: np.ndarray) -> Iterator[pa.Array]:
        totals = self.totals
        stops = np.zeros(0, int) if totals is None else totals.stop.to_numpy()
        positions = np.arange(len(self.shown))
        line_rows = _FIRST_ROW + positions + np.searchsorted(stops, positions, side="right")
        total_rows = _FIRST_ROW + stops + np.arange(len(stops))
        for first in range(0, len(self.shown), _BATCH_LINES):
            batch = slice(first, first + _BATCH_LINES)
            rows = line_rows[batch]
            xml = _lines_xml(self.lines.take(self.shown[batch]), rows, styles)
            is_below = (stops > first) & (stops <= batch.stop)
            if totals is not None and is_below.any():
                sums = totals[is_below]
                from_rows = line_rows[sums["first"].to_numpy()]
                sums = sums[self.lines.columns]
                sums_xml = _totals_xml(sums, total_rows[is_below], from_rows, styles)
                top_down = np.argsort(np.concatenate([rows, total_rows[is_below]]))
                xml = pa.concat_arrays([xml, sums_xml]).take(top_down)
            yield xml


def _sheets(
    title: str, lines: pd.DataFrame, chosen: pd.Series, *, by_supplier: bool = False
) -> list[_Sheet]:
    """Return as many sheets as the `chosen` lines need, and one even if there are none."""
    order = _flagged_first(lines, chosen.to_numpy(), by_supplier=by_supplier)
    sheets = []
    for number, first in enumerate(range(0, max(len(order), 1), _MAX_LINES), start=1):
        shown = order[first : first + _MAX_LINES]
        has_totals = by_supplier and len(shown) > 0
        sheet = _Sheet(
            title=title if number == 1 else f"{title} ({number})",
            lines=lines,
            shown=shown,
            totals=_totals(lines, shown, len(order) > len(shown)) if has_totals else None,
        )
        sheets.append(sheet)
    return sheets


def _flagged_first(lines: pd.DataFrame, chosen: np.ndarray, *, by_supplier: bool) -> np.ndarray:
    """Return the chosen lines' positions: flagged lines first, and else by supplier.

    `by_supplier` keeps each supplier's together, and puts the suppliers with a flag first.
    """
    is_ordinary = (lines["flags"] == "").to_numpy()[chosen]
    supplier = pd.factorize(lines.supplier, sort=True)[0][chosen]
    keys = [is_ordinary, supplier]
    if by_supplier:
        keys = [~np.isin(supplier, supplier[~is_ordinary]), supplier, is_ordinary]
    return np.flatnonzero(chosen)[np.lexsort(keys[::-1])]


def _totals(lines: pd.DataFrame, shown: np.ndarray, has_other_sheets: bool) -> pd.DataFrame:
    """Return `_Sheet.totals`: each supplier's, and the sheet's.

    Where the lines go on in another sheet, each label says that it leaves those out.
    """
    summed = [column for column in _SUMMED if column in lines]
    by_supplier = lines[["supplier", *summed]].take(shown).groupby("supplier", sort=False)
    sums = by_supplier.sum()
    stops = by_supplier.size().cumsum().tolist()
    scope = " on this sheet" if has_other_sheets else ""
    labels = [f"Total {supplier}{scope}" for supplier in sums.index]
    return pd.DataFrame(
        dict.fromkeys(lines.columns, "")
        | {column: [*sums[column], sums[column].sum()] for column in summed}
        | {
            "supplier": [*labels, f"Grand total{scope}"],
            "first": [0, *stops[:-1], 0],
            "stop": [*stops, len(shown)],
        }
    )


def _lines_xml(lines: pd.DataFrame, rows: np.ndarray, styles: np.ndarray) -> pa.Array:
    """Return the lines as those `rows` of a sheet. A value is a formula, to follow any edit."""
    kinds = np.where(lines["flags"] == "", _PLAIN, _FLAGGED)
    words = {codes: in_words(codes) for codes in lines["flags"].unique()}
    formulas = {}
    if "value" in lines:
        row = digits(rows)
        order = xl_col_to_name(lines.columns.get_loc("order_quantity"))
        unit_cost = xl_col_to_name(lines.columns.get_loc("unit_cost"))
        formulas["value"] = joined(f"PRODUCT({order}", row, f":{unit_cost}", row, ")")
    return _rows_xml(lines.assign(flags=lines["flags"].map(words)), rows, styles[kinds], formulas)


def _totals_xml(
    totals: pd.DataFrame, rows: np.ndarray, from_rows: np.ndarray, styles: np.ndarray
) -> pa.Array:
    """Return formulas, which follow a buyer's edits. SUBTOTAL skips the totals in its range."""
    formulas = {}
    for column in totals.columns.intersection(_SUMMED):
        letter = xl_col_to_name(totals.columns.get_loc(column))
        cells = (letter, digits(from_rows), f":{letter}", digits(rows - 1))
        formulas[column] = joined("SUBTOTAL(9,", *cells, ")")
    return _rows_xml(totals, rows, styles[np.full(len(rows), _BOLD)], formulas)


def _rows_xml(
    table: pd.DataFrame, rows: np.ndarray, styles: np.ndarray, formulas: dict[str, pa.Array]
) -> pa.Array:
    """Return the table as those `rows` of a sheet. `styles` has one for each of its cells."""
    row = digits(rows)
    cells = []
    for position, (name, values) in enumerate(table.items()):
        places = joined(xl_col_to_name(position), row)
        style = digits(styles[:, position])
        if pd.api.types.is_numeric_dtype(values):
            cells.append(number_cells(places, style, values.to_numpy(float), formulas.get(name)))
        else:
            texts = pa.array(values.to_numpy(object), pa.string())
            cells.append(text_cells(places, style, texts))
    return joined('<row r="', row, '">', *cells, "</row>")


def _add_frame(book: Any, title: str, columns: list[str]) -> None:
    """Add a sheet with its headings and its page set-up, and a sample row of each style."""
    sheet = book.add_worksheet(title)
    for position, name in enumerate(columns):
        column = _COLUMNS[name]
        style = {
            "num_format": column.number_format or "@",
            "align": "right" if column.number_format else "left",
        }
        formats = [book.add_format(style | row_style) for row_style in _ROW_STYLES]
        sheet.set_column(position, position, column.width)
        sheet.write_string(0, position, column.heading, formats[_BOLD])
        for row, row_format in enumerate(formats, start=1):
            sheet.write_blank(row, position, None, row_format)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
