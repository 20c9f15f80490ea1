"""Formats whose cells have types: Parquet, Excel and JSON Lines."""

import io
import json
import re
import zipfile
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ...core.errors import InputError
from ...core.spelling import nearest
from .formulas import UNCOMPUTED, UNCOMPUTED_CURE, mark_uncomputed
from .header import HEADER_WITHIN, Wanted, find_header
from .size_limits import MAX_ROWS, MAX_SHEET_CELLS, MAX_SOURCE_BYTES, check_size, check_unpacked


def read_parquet(name: str, content: bytes) -> pd.DataFrame:
    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        groups = [file.metadata.row_group(n) for n in range(file.num_row_groups)]
        check_size(name, file.metadata.num_rows, MAX_ROWS, "rows")
        size = sum(group.total_byte_size for group in groups)
        check_size(name, size, MAX_SOURCE_BYTES, "bytes when unpacked")
        cells = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name}: a damaged Parquet file ({error}). Export it again.") from None
    return cells.set_axis(np.arange(1, len(cells) + 1))


def read_excel(
    name: str, content: bytes, wanted: Wanted, sheet: str | None, notes: list[str]
) -> pd.DataFrame:
    """Without a named sheet, the one whose header has the most wanted names."""
    sheets = excel_sheets(name, content, notes)
    if sheet is not None and sheet not in sheets:
        raise InputError(f'{name}: no sheet "{sheet}" with cells. {nearest(sheet, sheets)}')
    headers = {
        title: find_header([list(map(_text, row)) for row in rows[:HEADER_WITHIN]], wanted)
        for title, rows in sheets.items()
        if sheet in (None, title)
    }
    most = max(found for _, found in headers.values())
    best = [title for title, (_, found) in headers.items() if found == most]
    if len(best) > 1:
        raise InputError(f'{name}: {" and ".join(best)} both fit. Choose with sheet = "...".')
    rows = sheets[best[0]]
    header = headers[best[0]][0]
    if UNCOMPUTED in rows[header]:
        raise InputError(
            f"{name}, row {header + 1}: a heading is a formula with no stored value.\n"
            f"{UNCOMPUTED_CURE}"
        )
    return as_text(rows[header], rows[header + 1 :], range(header + 2, len(rows) + 1))


def excel_sheets(name: str, content: bytes, notes: list[str]) -> dict[str, list[list[Any]]]:
    """The sheets that have cells."""
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_workbook(name, content, notes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
        if content.startswith(b"PK"):
            mark_uncomputed(name, content, sheets)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the reader is no Exception.
        raise InputError(
            f"{name}: not a readable Excel workbook ({error}). Save it again, or export CSV."
        ) from None
    if not any(sheets.values()):
        raise InputError(f"{name}: the workbook is empty. Export it again.")
    return {title: rows for title, rows in sheets.items() if rows}


def read_json_lines(name: str, text: str) -> pd.DataFrame:
    """One array of objects is taken too; its rows are numbered by their place in it."""

    def parse(part: str) -> Any:
        try:
            return json.loads(part)
        except (ValueError, RecursionError):
            return part

    whole = parse(text) if text.lstrip().startswith("[") else None
    parts = whole if isinstance(whole, list) else map(parse, re.split(r"\r\n|\r|\n", text))
    records = []
    numbers = []
    for number, record in enumerate(parts, 1):
        if not str(record).strip():
            continue
        if not isinstance(record, dict):
            raise InputError(
                f"{name}, row {number}: not a JSON object: {str(record)[:60]!r}.\n"
                "Write one whole object on each line. If the export was cut short, run it again."
            )
        records.append(record)
        numbers.append(number)
    header = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(header) * len(records), 10 * MAX_SHEET_CELLS, "cells")
    return as_text(header, [[record.get(key) for key in header] for record in records], numbers)


def as_text(
    header: Sequence[Any], rows: Sequence[Sequence[Any]], numbers: Iterable[int]
) -> pd.DataFrame:
    """Typed cells in the form that a CSV's have, since one column may mix types."""
    columns = {n: pd.Categorical([_text(row[n]) for row in rows]) for n in range(len(header))}
    cells = pd.DataFrame(columns, index=np.fromiter(numbers, int))
    return cells.set_axis([_text(name) for name in header], axis=1)


def _text(value: Any) -> str:
    if not isinstance(value, float | Decimal):
        return "" if value is None else str(value)
    if abs(float(value)) < 1e18 and value % 1 == 0:
        return f"{value:.0f}"
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))


def _check_workbook(name: str, content: bytes, notes: list[str]) -> None:
    """The reader fills the whole rectangle up to a sheet's farthest cell, and hides errors."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(name, sum(part.file_size for part in archive.infolist()), len(content))
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                markup = archive.read(part)
                filled = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>'
                rows = 0
                letters = b""
                for cell in re.finditer(filled, markup):
                    rows = max(rows, int(cell[2]))
                    letters = max(letters, cell[1].rjust(3))
                width = sum(26**n * (code - 64) for n, code in enumerate(letters.strip()[::-1]))
                check_size(name, rows * width, MAX_SHEET_CELLS, "cells in one sheet")
                if errors := re.findall(rb'<c r="(\w+)"[^>]* t="e"', markup):
                    notes.append(
                        f"{name}, cell {errors[0].decode()}: a formula's error counts as blank "
                        f"({len(errors)} such cells)."
                    )
