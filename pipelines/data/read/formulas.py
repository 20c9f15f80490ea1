"""Formulas that a workbook holds no result for, as when a script wrote it."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from .size_limits import MAX_SHEET_CELLS, check_size

UNCOMPUTED = "(a formula with no stored value)"
"""Stands in such a cell, so that it is refused only where its column is read."""
UNCOMPUTED_CURE = (
    "Open the workbook in a spreadsheet, recalculate it and save it; or export the values."
)

_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c\b(?P<attributes>[^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?P<inline><(?:\w+:)?is\b)?(?:<(?:\w+:)?v\b[^>/]*>(?P<value>[^<]*))?"
)


def mark_uncomputed(name: str, content: bytes, sheets: dict[str, list[list[Any]]]) -> None:
    """Put UNCOMPUTED into the `sheets` of an .xlsx file, whose reader gives blanks or 0 there."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            return
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        settings = book.find("{*}calcPr")
        is_stale = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
        for title, part in _sheet_parts(archive, book):
            if title in sheets and (cells := _uncomputed(archive.read(part), is_stale)):
                _mark(name, sheets[title], cells)


def _sheet_parts(archive: zipfile.ZipFile, book: ElementTree.Element) -> Iterator[tuple[str, str]]:
    """Each sheet's title, and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/")
        if part in archive.namelist():
            yield sheet.get("name", ""), part


def _uncomputed(markup: bytes, is_stale: bool) -> list[tuple[int, int]]:
    """Row and column, from 0, of each formula without a result.

    Some libraries store 0 or empty text, and ask for a calculation on opening (`is_stale`). Those
    are placeholders unless some formula in the sheet has another result.
    """
    if not re.search(rb"[<:]f[ />]", markup):
        return []
    empty = []
    placeholders = []
    has_results = False
    for cell in _FORMULA_CELL.finditer(markup):
        address = re.search(rb'\br="([A-Z]{1,3})(\d{1,9})"', cell["attributes"])
        if address is None:
            continue
        column = sum(26**n * (code - 64) for n, code in enumerate(address[1][::-1]))
        place = (int(address[2]) - 1, column - 1)
        if cell["value"] == b"0":
            placeholders.append(place)
        elif cell["value"] or cell["inline"]:
            has_results = True
        elif b't="str"' in cell["attributes"]:
            placeholders.append(place)
        else:
            empty.append(place)
    return empty + placeholders if is_stale and not has_results else empty


def _mark(name: str, rows: list[list[Any]], cells: list[tuple[int, int]]) -> None:
    height = max(len(rows), *(row + 1 for row, _ in cells))
    width = max(len(rows[0]) if rows else 0, *(column + 1 for _, column in cells))
    check_size(name, height * width, MAX_SHEET_CELLS, "cells in one sheet")
    rows += [[] for _ in range(height - len(rows))]
    for cells_of_row in rows:
        cells_of_row += [""] * (width - len(cells_of_row))
    for row, column in cells:
        rows[row][column] = UNCOMPUTED
