"""Read Excel workbooks, and find the formulas for which they hold no result."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from ....core.errors import InputError
from ....core.spelling import nearest
from ..language.headings import IsWanted
from .header_row import HEADER_SEARCH_ROWS, find_header, join_header, lone_titles
from .size_limits import MAX_SHEET_CELLS, MAX_WHOLE_BYTES, check_size, check_unpacked
from .typed import cell_text, text_frame

Rows = list[list[Any]]
"""A sheet's cells, row by row from A1."""

EXCEL_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of an .xlsx file, which is a zip archive, and of an .xls file."""

UNCOMPUTED = "(a formula with no stored value)"
"""Stands in for a formula without a result, as in a workbook that a script wrote, so that the cell
is refused only where its column is read."""
UNCOMPUTED_CURE = (
    "Open the workbook in a spreadsheet, recalculate it and save it; or export the values."
)

_WORKBOOK_PART = "xl/workbook.xml"
_LINKS_PART = "xl/_rels/workbook.xml.rels"
_AMOUNT = re.compile(r"(-?[1-9]\d{0,3}|0)?([.,]\d+)*")
_ADDRESS = rb'r="(?P<letters>[A-Z]{1,3})(?P<row>\d{1,9})"'
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c " + _ADDRESS + rb"[^>]*(?<!/)>")
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^>]* t="e"')
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c\b(?P<attributes>[^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?P<inline><(?:\w+:)?is\b)?(?:<(?:\w+:)?v\b[^>/]*>(?P<value>[^<]*))?"
)


def read_excel(
    name: str, content: bytes, is_wanted: IsWanted, sheet: str | None, notes: list[str]
) -> tuple[pd.DataFrame, set[str]]:
    """Return the cells below a sheet's header as text, indexed by row number, and its titles.

    Without a named `sheet`, take the one whose header has the most wanted headings.
    """
    sheets = excel_sheets(name, content, notes)
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f'{name}: no sheet "{sheet}" with cells. {nearest(sheet, sheets)}')
        sheets = {sheet: sheets[sheet]}
    tops = {
        title: [[cell_text(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
        for title, rows in sheets.items()
    }
    headers = {title: find_header(top, is_wanted) for title, top in tops.items()}
    most_wanted = max(header.wanted_count for header in headers.values())
    best = [title for title, header in headers.items() if header.wanted_count == most_wanted]
    if len(best) > 1:
        raise InputError(f'{name}: {" and ".join(best)} both fit. Choose with sheet = "...".')
    rows = sheets[best[0]]
    position = headers[best[0]].position
    titles = lone_titles(tops[best[0]][:position])
    headings, position = join_header(name, tops[best[0]], position)
    if UNCOMPUTED in headings:
        raise InputError(
            f"{name}, row {position + 1}: a heading is a formula with no stored value.\n"
            f"{UNCOMPUTED_CURE}"
        )
    row_numbers = range(position + 2, len(rows) + 1)
    return text_frame(headings, rows[position + 1 :], row_numbers), titles


def excel_sheets(name: str, content: bytes, notes: list[str]) -> dict[str, Rows]:
    """Return the sheets that have cells, by title."""
    from python_calamine import CalamineWorkbook

    is_xlsx = content.startswith(b"PK")
    try:
        if is_xlsx:
            _check_xlsx(name, content, notes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            sheets[title] = sheet.to_python(skip_empty_area=False)
            _fill_merged(sheets[title], sheet.merged_cell_ranges or [])
        if is_xlsx:
            _mark_uncomputed(name, content, sheets)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the reader is no Exception.
        raise InputError(
            f"{name}: not a readable Excel workbook ({error}). Save it again, or export CSV."
        ) from None
    if not any(sheets.values()):
        raise InputError(f"{name}: the workbook is empty. Export it again.")
    return {title: rows for title, rows in sheets.items() if rows}


def _fill_merged(rows: Rows, ranges: Sequence[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """Repeat a label or a date in each row that its merged cell spans. An amount counts once."""
    for (top, left), (bottom, _) in ranges:
        value = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        is_label = isinstance(value, str) and not _AMOUNT.fullmatch(value.strip())
        if is_label or isinstance(value, date):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = value


def _check_xlsx(name: str, content: bytes, notes: list[str]) -> None:
    """Refuse a workbook that is too large, and warn of cells that hold a formula's error.

    The reader would fill the whole rectangle up to a sheet's farthest cell, and hide the errors.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_bytes = sum(part.file_size for part in archive.infolist())
        check_unpacked(name, unpacked_bytes, len(content), MAX_WHOLE_BYTES)
        for part in archive.namelist():
            if not part.startswith("xl/worksheets/"):
                continue
            markup = archive.read(part)
            height = 0
            last_letters = b""
            for cell in _FILLED_CELL.finditer(markup):
                height = max(height, int(cell["row"]))
                # Padded on the left, column letters sort as their columns do.
                last_letters = max(last_letters, cell["letters"].rjust(3))
            width = _column_number(last_letters.strip())
            check_size(name, height * width, MAX_SHEET_CELLS, "cells in one sheet")
            if errors := _ERROR_CELL.findall(markup):
                notes.append(
                    f"{name}, cell {errors[0].decode()}: a formula's error counts as blank "
                    f"({len(errors)} such cells)."
                )


def _mark_uncomputed(name: str, content: bytes, sheets: dict[str, Rows]) -> None:
    """Put UNCOMPUTED into the `sheets` of an .xlsx file, whose reader gives blanks or 0 there."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {_WORKBOOK_PART, _LINKS_PART} <= set(archive.namelist()):
            return
        book = ElementTree.fromstring(archive.read(_WORKBOOK_PART))
        settings = book.find("{*}calcPr")
        is_stale = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
        for title, part in _sheet_parts(archive, book):
            if title in sheets:
                cells = _uncomputed_cells(archive.read(part), is_stale)
                _mark_cells(name, sheets[title], cells)


def _sheet_parts(archive: zipfile.ZipFile, book: ElementTree.Element) -> Iterator[tuple[str, str]]:
    """Yield each sheet's title, and its file in the archive."""
    links = ElementTree.fromstring(archive.read(_LINKS_PART))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = posixpath.normpath(posixpath.join("/xl", targets.get(link_id, ""))).lstrip("/")
        if part in archive.namelist():
            yield sheet.get("name", ""), part


def _uncomputed_cells(markup: bytes, is_stale: bool) -> list[tuple[int, int]]:
    """Return the row and column, from 0, of each formula without a result in a sheet's XML.

    Some libraries store 0 or empty text, and ask for a calculation on opening (`is_stale`). Those
    are placeholders unless some formula in the sheet has another result.
    """
    if not re.search(rb"[<:]f[ />]", markup):
        return []
    empty = []
    placeholders = []
    has_results = False
    for cell in _FORMULA_CELL.finditer(markup):
        address = re.search(rb"\b" + _ADDRESS, cell["attributes"])
        if address is None:
            continue
        position = (int(address["row"]) - 1, _column_number(address["letters"]) - 1)
        if cell["value"] == b"0":
            placeholders.append(position)
        elif cell["value"] or cell["inline"]:
            has_results = True
        elif b't="str"' in cell["attributes"]:
            placeholders.append(position)
        else:
            empty.append(position)
    if is_stale and not has_results:
        return empty + placeholders
    return empty


def _mark_cells(name: str, rows: Rows, cells: list[tuple[int, int]]) -> None:
    """Write UNCOMPUTED into these cells, after growing the sheet to hold them."""
    if not cells:
        return
    height = max(len(rows), max(row for row, _ in cells) + 1)
    width = max(len(rows[0]) if rows else 0, max(column for _, column in cells) + 1)
    check_size(name, height * width, MAX_SHEET_CELLS, "cells in one sheet")
    rows.extend([] for _ in range(height - len(rows)))
    for row_cells in rows:
        row_cells.extend([""] * (width - len(row_cells)))
    for row, column in cells:
        rows[row][column] = UNCOMPUTED


def _column_number(letters: bytes) -> int:
    """Return a column's number, from 1: A is 1 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
