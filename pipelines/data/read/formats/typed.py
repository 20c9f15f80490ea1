"""Read Parquet and JSON Lines, and turn typed cells of any source into text."""

import json
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ....core.errors import InputError
from . import sheet as sheets
from .sheet import HideColumns, Piece, Sheet
from .size_limits import (
    MAX_COMPRESSION_RATIO,
    MAX_JSON_CELLS,
    MAX_ROWS,
    MAX_SOURCE_BYTES,
    MAX_WHOLE_BYTES,
    MAX_WHOLE_ROWS,
    check_size,
)

PARQUET_SIGNATURE = b"PAR1"
_MAX_ROWS_PER_BYTE = 10
"""A large Parquet file with more rows than this for its size is taken for a bomb."""
_BUFFER_BYTES = 2**20


def read_parquet(sheet: Sheet, name: str, stream: IO[bytes], size: int) -> None:
    """Add a file of `size` bytes, a batch at a time. Its rows are numbered from 1."""
    try:
        file = parquet.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        most_rows = min(MAX_ROWS, max(MAX_WHOLE_ROWS, _MAX_ROWS_PER_BYTE * size))
        check_size(name, file.metadata.num_rows, most_rows, "rows")
        groups = [file.metadata.row_group(n) for n in range(file.num_row_groups)]
        unpacked_bytes = sum(group.total_byte_size for group in groups)
        most_bytes = min(MAX_SOURCE_BYTES, max(MAX_WHOLE_BYTES, MAX_COMPRESSION_RATIO * size))
        check_size(name, unpacked_bytes, most_bytes, "bytes when unpacked")
        schema = file.schema_arrow
        mask = sheet.add_file(name, schema.names)
        batch_rows = max(sheets.BLOCK_CELLS // max(len(schema), 1), 1)
        batches = file.iter_batches(batch_rows, use_threads=False)
        if file.metadata.num_rows == 0:
            batches = [pa.RecordBatch.from_pylist([], schema)]
        rows_above = 0
        for batch in batches:
            batch.validate(full=True)
            columns = [text_as_codes(column) for column in batch.columns]
            sheet.add_piece(Piece.of(columns, np.arange(1, len(batch) + 1), mask), rows_above)
            rows_above += len(batch)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name}: a damaged Parquet file ({error}). Export it again.") from None


def text_as_codes(column: pa.Array) -> pa.Array:
    """Return a column of text as a dictionary of what it holds, and any other as it is."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return column.dictionary_encode()
    return column


def text_piece(cells: pd.DataFrame, mask: HideColumns) -> Piece:
    """Pack a `text_frame`."""
    columns = [
        pa.DictionaryArray.from_arrays(
            column.cat.codes.to_numpy(np.int32), pa.array(list(column.cat.categories), pa.string())
        )
        for _, column in cells.items()
    ]
    return Piece.of(columns, cells.index.to_numpy(), mask)


def read_json_lines(name: str, text: str) -> pd.DataFrame:
    """Return one object per line as text cells, indexed by line number.

    One array of objects is taken too; its rows are numbered by their place in it.
    """
    array = _parse_json(text) if text.lstrip().startswith("[") else None
    parsed = array if isinstance(array, list) else map(_parse_json, re.split(r"\r\n|\r|\n", text))
    records = []
    row_numbers = []
    for number, record in enumerate(parsed, 1):
        if not str(record).strip():
            continue
        if not isinstance(record, dict):
            raise InputError(
                f"{name}, row {number}: not a JSON object.\n"
                "Write one whole object on each line. If the export was cut short, run it again."
            )
        records.append(record)
        row_numbers.append(number)
    header = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(header) * len(records), MAX_JSON_CELLS, "cells")
    rows = [[record.get(key) for key in header] for record in records]
    return text_frame(header, rows, row_numbers)


def text_frame(
    header: Sequence[Any], rows: Sequence[Sequence[Any]], row_numbers: Iterable[int]
) -> pd.DataFrame:
    """Return typed cells as categorical text, as a CSV's are, since one column may mix types."""
    columns = {n: pd.Categorical([cell_text(row[n]) for row in rows]) for n in range(len(header))}
    cells = pd.DataFrame(columns, index=np.fromiter(row_numbers, int))
    return cells.set_axis([cell_text(heading) for heading in header], axis=1)


def cell_text(value: Any) -> str:
    """Return a typed cell as text: "" for none, and a whole number without decimals."""
    if not isinstance(value, float | Decimal):
        return "" if value is None else str(value)
    if abs(float(value)) < 1e18 and value % 1 == 0:
        return f"{value:.0f}"
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))


def _parse_json(text: str) -> Any:
    """Return the text's value, or the text itself if it is not JSON."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
