"""Read Parquet and JSON Lines, and turn typed cells of any source into text."""

import json
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ...core.errors import InputError
from .size_limits import MAX_JSON_CELLS, MAX_ROWS, MAX_SOURCE_BYTES, check_size

PARQUET_SIGNATURE = b"PAR1"


def read_parquet(name: str, content: bytes) -> pd.DataFrame:
    """Return the columns with their own types, indexed by row number from 1."""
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
                f"{name}, row {number}: not a JSON object: {str(record)[:60]!r}.\n"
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
