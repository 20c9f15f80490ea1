"""Write a workbook's rows as XML, a column at a time.

XlsxWriter takes a Python call per cell, which is most of a large catalog's `recommend`. So it only
writes a frame, with the styles, headings and page set-up, and the rows are put into that.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute

_MAX_CHARACTERS = 32_767
"""The longest text that a cell can hold."""
_NOT_IN_XML = r"[\x00-\x08\x0b-\x1f" + "\ufffe\uffff]"
_CODE = "x[0-9a-fA-F]{4}(?:_|" + _NOT_IN_XML + ")"
"""After a _, Excel takes this for the code of a character. Its last _ may begin the next code."""
_SAMPLE_ROW = re.compile(r'<row r="(?!1")\d+".*?</row>')


@dataclass(frozen=True)
class SheetRows:
    """What a sheet holds below its headings."""

    last_cell: str
    """Such as "K120"."""
    xml: Callable[[np.ndarray], Iterable[pa.Array]]
    """Yields the rows in batches, given the styles of the frame's sample rows x columns."""


def fill_frame(frame: bytes, sheets: Sequence[SheetRows], file: Path) -> None:
    """Write the workbook `frame`, with each sheet's rows in place of its sample rows.

    A sheet of the frame has its headings, and below them a row of blank cells for each style.
    """
    rows_of = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in enumerate(sheets, 1)}
    with (
        zipfile.ZipFile(io.BytesIO(frame)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in source.namelist():
            content = source.read(name)
            with book.open(name, "w") as part:
                pieces = _filled(content.decode(), rows_of[name]) if name in rows_of else [content]
                for piece in pieces:
                    part.write(piece)


def _filled(sheet: str, rows: SheetRows) -> Iterable[bytes]:
    styles = np.array([re.findall(r' s="(\d+)"', row) for row in _SAMPLE_ROW.findall(sheet)], int)
    sheet = re.sub(r'<dimension ref=".*?"', f'<dimension ref="A1:{rows.last_cell}"', sheet)
    head, end, tail = _SAMPLE_ROW.sub("", sheet).partition("</sheetData>")
    yield head.encode()
    for batch in rows.xml(styles):
        as_one = compute.binary_join(pa.ListArray.from_arrays([0, len(batch)], batch), "")
        yield as_one[0].as_buffer().to_pybytes()
    yield (end + tail).encode()


def joined(*pieces: pa.Array | str) -> pa.Array:
    """Return, row by row, the texts one after another."""
    return compute.binary_join_element_wise(*pieces, "")


def digits(numbers: np.ndarray) -> pa.Array:
    """Return each number as the shortest text that gives it back."""
    if not np.isfinite(numbers).all():
        raise ValueError("A workbook can only hold finite numbers.")
    return pa.array(numbers).cast(pa.string())


def text_cells(places: pa.Array, styles: pa.Array, texts: pa.Array) -> pa.Array:
    """Return cells whose text stays text, even if it looks like a number, a formula or XML."""
    texts = compute.utf8_slice_codeunits(texts, 0, _MAX_CHARACTERS)
    needs_code = compute.match_substring_regex(texts, f"{_NOT_IN_XML}|_{_CODE}")
    if needs_code.true_count:
        coded = [_with_codes(text) for text in texts.filter(needs_code).to_pylist()]
        texts = compute.replace_with_mask(texts, needs_code, pa.array(coded, pa.string()))
    for character, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        texts = compute.replace_substring(texts, character, entity)
    opening = '" t="inlineStr"><is><t xml:space="preserve">'
    return joined('<c r="', places, '" s="', styles, opening, texts, "</t></is></c>")


def number_cells(
    places: pa.Array, styles: pa.Array, numbers: np.ndarray, formulas: pa.Array | None = None
) -> pa.Array:
    """Return cells of numbers, or of `formulas` that come to those numbers."""
    formula = () if formulas is None else ("<f>", formulas, "</f>")
    return joined(
        '<c r="', places, '" s="', styles, '">', *formula, "<v>", digits(numbers), "</v></c>"
    )


def _with_codes(text: str) -> str:
    """Put Excel's _xHHHH_ in place of what XML cannot hold, and of a _ that would begin one."""
    return re.sub(f"{_NOT_IN_XML}|_(?={_CODE})", lambda found: f"_x{ord(found[0]):04X}_", text)
