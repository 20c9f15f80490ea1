"""Read a pandas DataFrame as the same table would be read from a file.

Numbers, booleans and times keep their types, as Parquet's do. All else becomes text.
"""

from datetime import datetime, time
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from ....core.errors import InputError
from . import sheet as sheets
from .sheet import Piece, Sheet
from .size_limits import MAX_ROWS, check_size
from .typed import cell_text, text_as_codes


def read_frame(sheet: Sheet, frame: pd.DataFrame) -> str:
    """Add a frame, and return the SHA-256 of its content. Rows are numbered as `iloc` counts."""
    check_size(sheet.name, len(frame), MAX_ROWS, "rows")
    headings = _headings(frame.columns)
    levels = _index_headings(frame.index, headings)
    header = [*levels.values(), *headings]
    if not header:
        raise InputError(f"{sheet.name}: the frame has no columns. Give one that has.")
    mask = sheet.add_file(sheet.name, header)
    digest = sha256(repr(header).encode())
    batch_rows = max(sheets.BLOCK_CELLS // len(header), 1)
    for start in range(0, max(len(frame), 1), batch_rows):
        batch = frame.iloc[start : start + batch_rows]
        given = [pd.Series(batch.index.get_level_values(level)) for level in levels]
        given += [cells for _, cells in batch.items()]
        columns = []
        for cells in map(_plain_column, given):
            digest.update(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
            columns.append(_to_arrow(cells))
        sheet.add_piece(Piece.of(columns, np.arange(len(batch)), mask), start)
    return digest.hexdigest()


def _headings(labels: pd.Index) -> list[str]:
    """Return the columns' labels as text. Of several levels, only those that tell them apart."""
    if not isinstance(labels, pd.MultiIndex):
        return [_text(label) for label in labels]
    parts = [tuple(map(_text, label)) for label in labels]
    whole = [label for label in parts if all(label)]
    levels = [n for n in range(labels.nlevels) if len({label[n] for label in whole}) > 1] or [0]
    return [
        " ".join([label[n] for n in levels] if all(label) else filter(None, label))
        for label in parts
    ]


def _index_headings(index: pd.Index, headings: list[str]) -> dict[int, str]:
    """Return the heading of each level that holds data: not row numbers, nor a column's copy."""
    levels = {}
    kinds = index.dtypes if isinstance(index, pd.MultiIndex) else [index.dtype]
    for level, (name, kind) in enumerate(zip(index.names, kinds, strict=True)):
        if name is not None:
            heading = _text(name)
        elif types.is_datetime64_any_dtype(kind) or isinstance(kind, pd.PeriodDtype):
            heading = "date"
        elif types.is_integer_dtype(kind) or len(index) == 0:
            continue
        else:
            heading = "index" if index.nlevels == 1 else f"level_{level}"
        if heading not in headings:
            levels[level] = heading
    return levels


def _plain_column(cells: pd.Series) -> pd.Series:
    """Return a column as booleans, integers, doubles, times or text."""
    kind = cells.dtype
    if isinstance(kind, pd.CategoricalDtype):
        values = _plain_column(pd.Series(kind.categories)).array
        return pd.Series(values.take(cells.array.codes, allow_fill=True))
    if isinstance(kind, pd.SparseDtype):
        return _plain_column(cells.sparse.to_dense())
    if isinstance(kind, pd.PeriodDtype):
        return cells.dt.start_time
    if types.is_bool_dtype(kind):
        return cells.astype("boolean")
    if types.is_integer_dtype(kind):
        return cells.astype("UInt64" if types.is_unsigned_integer_dtype(kind) else "Int64")
    if types.is_float_dtype(kind):
        return _doubles(cells)
    if isinstance(kind, pd.DatetimeTZDtype) or (isinstance(kind, np.dtype) and kind.kind == "M"):
        return cells
    if types.infer_dtype(cells) == "string":
        return cells.astype("str")
    codes, distinct = pd.factorize(cells) if kind != np.dtype(object) else (slice(-1), cells)
    return pd.Series(np.array([*map(_text, distinct), ""], object)[codes], dtype="str")


def _doubles(cells: pd.Series) -> pd.Series:
    """Widen floats by their digits, so that a float32 price of 9.99 is not 9.9899998."""
    width = getattr(cells.dtype, "numpy_dtype", cells.dtype)
    values = cells.to_numpy(width, na_value=np.nan)
    if width.itemsize >= np.dtype(float).itemsize:
        return pd.Series(values.astype(float))
    distinct, codes = np.unique(values, return_inverse=True)
    is_whole = distinct == distinct.round()
    return pd.Series(np.where(is_whole, distinct, distinct.astype(str).astype(float))[codes])


def _to_arrow(cells: pd.Series) -> pa.Array:
    column = pa.array(cells)
    return text_as_codes(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)


def _text(value: Any) -> str:
    """Return a label or an object as text. A period is its first day."""
    if isinstance(value, str):
        return value
    if types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Period):
        value = value.start_time
    elif isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.floating):
        value = float(str(value))
    elif isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, datetime) and value.tzinfo is None and value.time() == time():
        value = value.date()
    return cell_text(value)
