"""Read CSV and its relatives, whose encoding, separator and header row must be detected."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from ....core.errors import InputError
from ....core.sharding import Mapper
from ..language.headings import IsWanted
from .header_row import HEADER_SEARCH_ROWS, find_header, join_header, lone_titles
from .ragged import RowShape, filled, row_shape, split_row
from .row_ends import DOS_END_OF_FILE, whole_rows
from .sheet import HideColumns, Piece, Sheet
from .size_limits import MAX_ROWS, check_size

HEAD_CHARACTERS = 2**21
"""A file's layout is told from this much of it."""

_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Dialect:
    """How a delimited file is laid out."""

    separator: str
    shape: RowShape
    titles: set[str]
    """The cells that stand alone in a row above the header."""
    header_row: int
    """The number of the header's last row, from 1."""
    body_start: int
    """The offset, in bytes of UTF-8, of the row below the header."""

    @property
    def header(self) -> list[str]:
        return list(self.shape.header)


class _RaggedRow(NamedTuple):
    """A row of another width than the header's."""

    number: int
    cells: int
    cause: str | None
    """Why it is left out. Without a cause, it is refused."""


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
        raise InputError(
            f"{name}: it holds NUL bytes, so it is damaged or not a text file. Export it again, "
            "as CSV, Excel or Parquet."
        )
    return _detect_dialect(name, head, is_wanted)


def read_delimited(
    sheet: Sheet,
    name: str,
    text: Iterable[bytes],
    dialect: Dialect,
    mapper: Mapper,
    notes: list[str],
) -> None:
    """Add a file, with its rows numbered as a spreadsheet shows them.

    `text` is all of the file, as chunks of UTF-8. The `mapper` parses them.
    """
    mask = sheet.add_file(name, dialect.header)
    rows_above = dialect.header_row
    open_quotes = []
    left_out: Counter[str] = Counter()
    first_rows: dict[str, int] = {}
    sheet.titles |= dialect.titles
    runs = whole_rows(text, dialect.body_start, dialect.separator)
    for parsed in mapper(partial(_parse, dialect, mask), runs):
        if parsed is None:
            raise _open_quote_error(name, rows_above + 1)
        for number, cells, cause in parsed.ragged:
            if cause is None:
                raise _ragged_error(f"{name}, row {rows_above + number}", cells, dialect)
            left_out[cause] += 1
            first_rows.setdefault(cause, rows_above + number)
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
    sheet.left_out.update(left_out)
    for cause, row in first_rows.items():
        notes.append(f"{name}, row {row}: {cause} are left out ({left_out[cause]} in all).")


def _parse(dialect: Dialect, mask: HideColumns, text: bytes | None) -> _Parsed | None:
    """Parse a run of `whole_rows` into columns of text."""
    if text is None:
        return None
    ragged: list[tuple[int, str]] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged.append((row.number, row.text))
        return "skip"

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
        return _Parsed(piece=None, fault=str(error), ragged=[])
    columns = [column.combine_chunks() for column in table.columns]
    skipped = [number - 1 for number, _ in ragged]
    row_numbers = np.delete(np.arange(1, len(table) + len(ragged) + 1), skipped)
    cut_row = None if text.endswith((b"\n", b"\r")) else len(table) + len(ragged)
    mended, others = _sorted_out(dialect, ragged, cut_row)
    if mended:
        columns, row_numbers = _with_rows(columns, row_numbers, mended)
    open_quote = None
    if b'"' in text:
        open_quote = _find_open_quote(columns, row_numbers, dialect.separator)
    return _Parsed(piece=Piece.of(columns, row_numbers, mask), ragged=others, open_quote=open_quote)


def _detect_dialect(name: str, head: str, is_wanted: IsWanted) -> Dialect:
    """Choose the separator that gives the most wanted headings, then the most rows as wide."""
    best = None
    best_score = (-1, -1)
    declared = re.match(r'"?sep=([^\r\n"])"?[,;]*[\r\n]', head)
    for separator in declared[1] if declared and declared[1].isascii() else _SEPARATORS:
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
            best = (separator, rows, row_ends, position) if header else None
            best_score = score
    if best is None:
        raise InputError(f"{name}: no header row found. The columns need names.")
    separator, rows, row_ends, position = best
    headings, last = join_header(name, rows, position)
    return Dialect(
        separator,
        shape=row_shape(rows, headings, last + 1),
        titles=lone_titles(rows[:position]),
        header_row=last + 1,
        body_start=len(head[: row_ends[last]].encode()),
    )


def _sorted_out(
    dialect: Dialect, ragged: list[tuple[int, str]], cut_row: int | None
) -> tuple[dict[int, list[str]], list[_RaggedRow]]:
    """Return the rows that can be mended by their numbers, and the others.

    The file ends without a line break in `cut_row`.
    """
    mended = {}
    others = []
    for number, text in ragged:
        cells = split_row(text, dialect.separator)
        if whole := dialect.shape.mended(cells, may_be_cut=number == cut_row):
            mended[number] = whole
        elif not filled(cells):
            mended[number] = [""] * len(dialect.header)
        else:
            others.append(_RaggedRow(number, len(cells), dialect.shape.cause(cells)))
            if others[-1].cause is None:
                break
    return mended, others


def _with_rows(
    columns: list[pa.Array], row_numbers: np.ndarray, rows: dict[int, list[str]]
) -> tuple[list[pa.Array], np.ndarray]:
    """Return the columns and their row numbers, with more rows put in by their numbers."""
    row_numbers = np.append(row_numbers, list(rows))
    order = np.argsort(row_numbers)
    joined = [
        pa.concat_arrays([column.dictionary_decode(), pa.array(cells, pa.string())])
        for column, cells in zip(columns, zip(*rows.values(), strict=True), strict=True)
    ]
    return [column.take(order).dictionary_encode() for column in joined], row_numbers[order]


def _ragged_error(place: str, cells: int, dialect: Dialect) -> InputError:
    """Return the error for a row that would shift or lose a value. Its text may be personal."""
    return InputError(
        f"{place}: {cells} cells, where the header has {len(dialect.header)}.\nIf the export was "
        "cut short, run it again. Put quotes around text that holds the separator."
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
