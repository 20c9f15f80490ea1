"""Read CSV and its relatives, whose encoding, separator and header row must be detected."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...core.errors import InputError
from .headings import HEADER_SEARCH_ROWS, IsWanted, find_header

TOTAL_LABEL = r"(?i)^\W*((grand|sub) ?-?)?(totals?|totale|totaal|sum|summe|gesamt)\W*$"
"""The pattern of a cell that marks its row as a total."""

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ",;\t|"
_DOS_END_OF_FILE = "\x1a"
_DIALECT_SAMPLE_CHARACTERS = 2**21
_ENCODING_SAMPLE_BYTES = 2**22
_MAX_RAGGED_ROWS = 10_000


@dataclass(frozen=True)
class _Dialect:
    """How a delimited file is laid out."""

    separator: str
    header: list[str]
    header_row: int
    """The header's row number, from 1."""
    body_start: int
    """The offset, in characters, of the row below the header."""


def read_delimited(
    name: str, text: str, is_wanted: IsWanted, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """Return the cells, indexed by the row number that a spreadsheet shows, and the separator."""
    text = text.rstrip(_DOS_END_OF_FILE)
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty. Export it again.")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Export it as CSV or Parquet.")
    dialect = _detect_dialect(name, text[:_DIALECT_SAMPLE_CHARACTERS], is_wanted)
    ragged: list[arrow_csv.InvalidRow] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged.append(row)
        return "skip" if len(ragged) < _MAX_RAGGED_ROWS else "error"

    positions = [str(position) for position in range(len(dialect.header))]
    body = pa.py_buffer(text.encode())[len(text[: dialect.body_start].encode()) :]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body if body.size else b"\n"),
            arrow_csv.ReadOptions(column_names=positions, use_threads=False, block_size=2**24),
            arrow_csv.ParseOptions(
                delimiter=dialect.separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(positions, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid as error:
        _check_ragged(name, ragged, dialect, notes)
        raise InputError(f"{name}: not readable as CSV ({error}). Export it again.") from None
    del body
    _check_ragged(name, ragged, dialect, notes)
    cells = table.to_pandas().set_axis(dialect.header, axis=1)
    skipped = [row.number - 1 for row in ragged]
    body_rows = np.delete(np.arange(len(cells) + len(ragged)), skipped)
    cells.index = body_rows + dialect.header_row + 1
    _check_quotes(name, cells, dialect.separator)
    return cells, dialect.separator


def decode(name: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a file by the given encoding, else as Unicode, else by a guess with a warning."""
    encoding = encoding or _evident_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{name}: encoding = "{encoding}" is unknown. Try "cp1252".') from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f'{name}: {error}. Set encoding = "..." to the right one.') from None
        first_invalid = error.start if isinstance(error, UnicodeDecodeError) else 0
    as_utf8 = content.decode("utf-8", "replace")
    non_ascii = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    invalid = as_utf8.count("\N{REPLACEMENT CHARACTER}")
    if 2 * invalid < non_ascii:
        row = content.count(b"\n", 0, first_invalid) + 1
        raise InputError(
            f"{name}, row {row}: a byte that is not UTF-8, in a file that otherwise is.\n"
            'Mend that row, or set encoding = "..." if the file has another.'
        )
    guess = _guess_code_page(content)
    try:
        text = content.decode(guess)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{name}: not UTF-8, and its encoding cannot be told. Export it as UTF-8, or name "
            'its encoding, as encoding = "cp1251".'
        ) from None
    notes.append(f'{name} is not UTF-8, and was read as {guess}. Set encoding = "..." if wrong.')
    return text


def _evident_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte order mark names, or UTF-16 if many first bytes are zero."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _guess_code_page(content: bytes) -> str:
    """Guess Western European, unless non-ASCII letters come in runs, as in other scripts."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", content):
        return "cp1252"
    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", content[:_ENCODING_SAMPLE_BYTES]))
    best = from_bytes(b" ".join(words)).best()
    return best.encoding if best and best.coherence > 0 else "unknown"


def _detect_dialect(name: str, head: str, is_wanted: IsWanted) -> _Dialect:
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
            best = _Dialect(
                separator, header, header_row=position + 1, body_start=row_ends[position]
            )
            best_score = score
    if best is None or not best.header:
        raise InputError(f"{name}: no header row found. The columns need names.")
    return best


def _check_ragged(
    name: str, ragged: list[arrow_csv.InvalidRow], dialect: _Dialect, notes: list[str]
) -> None:
    """Refuse a row of another width than the header's, since it would shift or lose a value.

    Blank and total rows may have any width.
    """
    for row in ragged:
        place = f"{name}, row {row.number + dialect.header_row}"
        text = row.text.strip(dialect.separator + " \t")
        if re.match(TOTAL_LABEL, text.split(dialect.separator)[0]):
            notes.append(f"{place}: a total row was left out.")
        elif text:
            raise InputError(
                f"{place}: {row.actual_columns} cells, where the header "
                f"has {row.expected_columns}: {text[:80]!r}.\nIf the export was cut short, run it "
                "again. Put quotes around text that holds the separator."
            )


def _check_quotes(name: str, cells: pd.DataFrame, separator: str) -> None:
    """Refuse a quote that is never closed, which swallows the rows below it into one cell."""
    for _, column in cells.items():
        texts = column.cat.categories
        if len(texts) == 0:
            continue
        for text in texts[texts.str.contains(r"[\r\n]")]:
            if any(line.count(separator) >= cells.shape[1] - 1 for line in text.splitlines()[1:]):
                raise InputError(
                    f"{name}, row {(column == text).idxmax()}: a quote opens here and runs over "
                    "the rows below. Close it, or double it if it is part of the text."
                )
