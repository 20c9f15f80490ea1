"""CSV and its relatives: bytes to a table of text."""

import codecs
import csv
import io
import re
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...core.errors import InputError
from .header import HEADER_WITHIN, Wanted, find_header

TOTAL = r"(?i)^\W*((grand|sub) ?-?)?(totals?|totale|totaal|sum|summe|gesamt)\W*$"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ",;\t|"


def read_delimited(
    name: str, text: str, wanted: Wanted, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """The cells, indexed by the row number that a spreadsheet shows, and the separator."""
    text = text.rstrip("\x1a")
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty. Export it again.")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Export it as CSV or Parquet.")
    separator, header_row, header, start = _dialect(name, text[: 2**21], wanted)
    ragged: list[arrow_csv.InvalidRow] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged.append(row)
        return "skip" if len(ragged) < 10_000 else "error"

    positions = [str(position) for position in range(len(header))]
    body = pa.py_buffer(text.encode())[len(text[:start].encode()) :]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body if body.size else b"\n"),
            arrow_csv.ReadOptions(column_names=positions, use_threads=False, block_size=2**24),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(positions, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowInvalid as error:
        _check_ragged(name, ragged, separator, header_row, notes)
        raise InputError(f"{name}: not readable as CSV ({error}). Export it again.") from None
    del body
    _check_ragged(name, ragged, separator, header_row, notes)
    cells = table.to_pandas().set_axis(header, axis=1)
    rows = np.delete(np.arange(len(cells) + len(ragged)), [row.number - 1 for row in ragged])
    cells.index = rows + header_row + 1
    _check_quotes(name, cells, separator)
    return cells, separator


def decode(name: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    head = content[:200]
    if marked is None and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f'{name}: encoding = "{encoding}" is unknown. Try "cp1252".') from None
    except UnicodeError as error:
        if encoding or marked:
            raise InputError(f'{name}: {error}. Set encoding = "..." to the right one.') from None
        stray = error.start if isinstance(error, UnicodeDecodeError) else 0
    mended = content.decode("utf-8", "replace")
    accented = len(mended) - len(mended.encode("ascii", "ignore"))
    if 2 * mended.count("\ufffd") < accented:
        row = content.count(b"\n", 0, stray) + 1
        raise InputError(
            f"{name}, row {row}: a byte that is not UTF-8, in a file that otherwise is.\n"
            'Mend that row, or set encoding = "..." if the file has another.'
        )
    guess = _code_page(content)
    try:
        text = content.decode(guess)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{name}: not UTF-8, and its encoding cannot be told. Export it as UTF-8, or name "
            'its encoding, as encoding = "cp1251".'
        ) from None
    notes.append(f'{name} is not UTF-8, and was read as {guess}. Set encoding = "..." if wrong.')
    return text


def _code_page(content: bytes) -> str:
    """Western European, unless other letters come in runs, as they do in other scripts."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}", content):
        return "cp1252"
    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", content[: 2**22]))
    best = from_bytes(b" ".join(words)).best()
    return best.encoding if best and best.coherence > 0 else "unknown"


def _dialect(name: str, head: str, wanted: Wanted) -> tuple[str, int, list[str], int]:
    """Separator, the header's row number and cells, and the offset of the row below it."""
    choices = []
    for separator in _SEPARATORS:
        stream = io.StringIO(head, newline="")
        rows = []
        ends = []
        try:
            for row in islice(csv.reader(stream, delimiter=separator), 2 * HEADER_WITHIN):
                rows.append(row)
                ends.append(stream.tell())
        except csv.Error:
            pass  # An endless cell: the rows before it are enough to judge by.
        if rows:
            index, found = find_header(rows, wanted)
            alike = sum(len(row) == len(rows[index]) > 1 for row in rows[index:])
            choices.append(((found, alike), (separator, index + 1, rows[index], ends[index])))
    if not choices or not max(choices, key=lambda choice: choice[0])[1][2]:
        raise InputError(f"{name}: no header row found. The columns need names.")
    return max(choices, key=lambda choice: choice[0])[1]


def _check_ragged(
    name: str, ragged: list[arrow_csv.InvalidRow], separator: str, offset: int, notes: list[str]
) -> None:
    """Blank and total rows may have any width. Any other would shift or lose a value."""
    for row in ragged:
        text = row.text.strip(separator + " \t")
        if re.match(TOTAL, text.split(separator)[0]):
            notes.append(f"{name}, row {row.number + offset}: a total row was left out.")
        elif text:
            raise InputError(
                f"{name}, row {row.number + offset}: {row.actual_columns} cells, where the header "
                f"has {row.expected_columns}: {text[:80]!r}.\nIf the export was cut short, run it "
                "again. Put quotes around text that holds the separator."
            )


def _check_quotes(name: str, cells: pd.DataFrame, separator: str) -> None:
    """A quote that is never closed swallows the rows below it into one cell."""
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
