"""Read CSV and its relatives, whose encoding, separator and header row must be detected."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from ...core.errors import InputError
from ...core.sharding import Mapper
from .header_row import HEADER_SEARCH_ROWS, find_header
from .headings import IsWanted
from .row_ends import DOS_END_OF_FILE, whole_rows
from .sheet import Piece, Sheet
from .size_limits import MAX_ROWS, check_size

TOTAL_LABEL = r"(?i)^\W*((grand|sub) ?-?)?(totals?|totale|totaal|sum|summe|gesamt)\W*$"
"""The pattern of a cell that marks its row as a total."""
HEAD_CHARACTERS = 2**21
"""A file's layout is told from this much of it."""

_SEPARATORS = ",;\t|"
_MAX_RAGGED_ROWS = 10_000


@dataclass(frozen=True)
class Dialect:
    """How a delimited file is laid out."""

    separator: str
    header: list[str]
    header_row: int
    """The header's row number, from 1."""
    body_start: int
    """The offset, in bytes of UTF-8, of the row below the header."""


class _RaggedRow(NamedTuple):
    """A row of another width than the header's."""

    number: int
    cells: int
    text: str


@dataclass(frozen=True, kw_only=True)
class _Parsed:
    """A run of rows, which are numbered from 1 within it."""

    piece: Piece | None
    """None if it is not readable, for the cause in `fault`."""
    fault: str = ""
    ragged: list[_RaggedRow]
    open_quote: tuple[int, int] | None = None
    """The column and row of the first quote that runs over the rows below it."""


def find_dialect(name: str, head: str, has_nul: bool, is_wanted: IsWanted) -> Dialect:
    """Return the layout of a file whose text begins with `head`. Refuse one that has none."""
    head = head.rstrip(DOS_END_OF_FILE)
    if not head or head.isspace():
        raise InputError(f"{name}: the file is empty. Export it again.")
    if has_nul:
        raise InputError(f"{name}: this is not a text file. Export it as CSV or Parquet.")
    return _detect_dialect(name, head, is_wanted)


def read_delimited(
    sheet: Sheet, text: Iterable[bytes], dialect: Dialect, mapper: Mapper, notes: list[str]
) -> None:
    """Add the rows of the sheet's last file, numbered as a spreadsheet shows them.

    `text` is all of the file, as chunks of UTF-8. The `mapper` parses them.
    """
    name = sheet.files[-1]
    rows_above = dialect.header_row
    open_quotes = []
    runs = whole_rows(text, dialect.body_start, dialect.separator)
    for parsed in mapper(partial(_parse, dialect), runs):
        if parsed is None:
            raise _open_quote_error(name, rows_above + 1)
        _check_ragged(name, parsed.ragged, rows_above, dialect, notes)
        if parsed.piece is None:
            raise InputError(f"{name}: not readable as CSV ({parsed.fault}). Export it again.")
        if parsed.open_quote:
            column, row = parsed.open_quote
            open_quotes.append((column, rows_above + row))
        sheet.add_piece(parsed.piece, rows_above)
        rows_above += parsed.piece.rows + len(parsed.ragged)
        check_size(name, rows_above, MAX_ROWS, "rows")
    if open_quotes:
        raise _open_quote_error(name, min(open_quotes)[1])


def _parse(dialect: Dialect, text: bytes | None) -> _Parsed | None:
    """Parse a run of `whole_rows` into columns of text."""
    if text is None:
        return None
    ragged: list[_RaggedRow] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged.append(_RaggedRow(row.number, row.actual_columns, row.text))
        return "skip" if len(ragged) < _MAX_RAGGED_ROWS else "error"

    positions = [str(position) for position in range(len(dialect.header))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(
                column_names=positions, use_threads=False, block_size=len(text) + 1
            ),
            arrow_csv.ParseOptions(
                delimiter=dialect.separator,
                newlines_in_values=b'"' in text,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(positions, pa.dictionary(pa.int32(), pa.string())),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid as error:
        return _Parsed(piece=None, fault=str(error), ragged=ragged)
    columns = [column.combine_chunks() for column in table.columns]
    skipped = [row.number - 1 for row in ragged]
    row_numbers = np.delete(np.arange(1, len(table) + len(ragged) + 1), skipped)
    open_quote = None
    if b'"' in text:
        open_quote = _find_open_quote(columns, row_numbers, dialect.separator)
    return _Parsed(piece=Piece.of(columns, row_numbers), ragged=ragged, open_quote=open_quote)


def _detect_dialect(name: str, head: str, is_wanted: IsWanted) -> Dialect:
    """Choose the separator that gives the most wanted headings, then the most rows as wide."""
    best = None
    best_score = (-1, -1)
    for separator in _SEPARATORS:
        stream = io.StringIO(head, newline="")
        rows = []
        row_ends = []
        try:
            for row in islice(csv.reader(stream, delimiter=separator), 2 * HEADER_SEARCH_ROWS):
                rows.append(row)
                row_ends.append(stream.tell())
        except csv.Error:
            pass  # An endless cell: the rows before it are enough to judge by.
        if not rows:
            continue
        position, wanted_count = find_header(rows, is_wanted)
        header = rows[position]
        rows_as_wide = sum(len(row) == len(header) for row in rows[position:])
        score = (wanted_count, rows_as_wide if len(header) > 1 else 0)
        if score > best_score:
            body_start = len(head[: row_ends[position]].encode())
            best = Dialect(separator, header, header_row=position + 1, body_start=body_start)
            best_score = score
    if best is None or not best.header:
        raise InputError(f"{name}: no header row found. The columns need names.")
    return best


def _check_ragged(
    name: str, ragged: list[_RaggedRow], rows_above: int, dialect: Dialect, notes: list[str]
) -> None:
    """Refuse a row of another width than the header's, since it would shift or lose a value.

    Blank and total rows may have any width.
    """
    for row in ragged:
        place = f"{name}, row {rows_above + row.number}"
        text = row.text.strip(dialect.separator + " \t")
        if re.match(TOTAL_LABEL, text.split(dialect.separator)[0]):
            notes.append(f"{place}: a total row was left out.")
        elif text:
            raise InputError(
                f"{place}: {row.cells} cells, where the header "
                f"has {len(dialect.header)}: {text[:80]!r}.\nIf the export was cut short, run it "
                "again. Put quotes around text that holds the separator."
            )


def _find_open_quote(
    columns: list[pa.DictionaryArray], row_numbers: np.ndarray, separator: str
) -> tuple[int, int] | None:
    """Find a quote that is never closed, which swallows the rows below it into one cell."""
    for position, column in enumerate(columns):
        has_break = compute.match_substring_regex(column.dictionary, r"[\r\n]")
        for code in np.flatnonzero(has_break):
            lines = column.dictionary[code].as_py().splitlines()[1:]
            if any(line.count(separator) >= len(columns) - 1 for line in lines):
                return position, int(row_numbers[np.argmax(column.indices.to_numpy() == code)])
    return None


def _open_quote_error(name: str, row: int) -> InputError:
    return InputError(
        f"{name}, row {row}: a quote opens here and runs over the rows below. Close it, or double "
        "it if it is part of the text."
    )
