"""A source's cells, kept in a spill and read a column of one block of rows at a time.

Each file is parsed into pieces. Pieces that follow each other form a block, so that the work on a
thousand small files is that on one large file.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import union_categoricals

from ....core.errors import InputError
from ....workspace.spill import Spill
from ..language.headings import IsWanted, normalize_heading

BLOCK_CELLS = 2**22
"""Pieces are joined up to this many cells."""
SMALL_CELLS = 2**21
"""A report made for people has at most this many cells, so costly rules stop there."""
ROW_BITS = 32
"""A row's id is its file's number, shifted by this many bits, plus its number in that file. So
ids rise in the order of reading."""

HideColumns = Callable[[Sequence[pa.Array]], Sequence[pa.Array]]
"""Returns a file's columns with the personal ones masked."""


@dataclass(frozen=True)
class Piece:
    """Some rows of one file, packed as an Arrow stream for each column."""

    content: np.ndarray
    """Bytes: the row numbers as 32-bit integers, and then the columns."""
    ends: np.ndarray
    """Where each of those ends in `content`."""
    types: tuple[pa.DataType, ...]
    rows: int

    @staticmethod
    def of(columns: Sequence[pa.Array], row_numbers: np.ndarray, mask: HideColumns) -> "Piece":
        """Pack the columns, as the `mask` that `Sheet.add_file` gave for their file leaves them."""
        columns = mask(columns)
        sink = pa.BufferOutputStream()
        sink.write(row_numbers.astype(np.int32).tobytes())
        ends = [sink.tell()]
        for column in columns:
            batch = pa.record_batch([_narrowed(column)], ["cells"])
            with pa.ipc.new_stream(sink, batch.schema) as stream:
                stream.write_batch(batch)
            ends.append(sink.tell())
        content = np.frombuffer(sink.getvalue(), np.uint8)
        types = tuple(column.type for column in columns)
        return Piece(content, np.array(ends), types, len(row_numbers))


@dataclass(frozen=True)
class _SpilledPiece:
    file: int
    bounds: np.ndarray
    """The offsets in the spill between which the row numbers and the columns lie."""
    rows: int
    rows_above: int
    """What to add to the piece's row numbers."""


class Sheet:
    """All of a source's cells under its own headings, its files one below the other.

    Text is categorical; Parquet's columns keep their types. For each file call `add_file` and then
    `add_piece`, and at the end `finish`.
    """

    def __init__(
        self, name: str, spill: Spill, mask_of: Callable[[str, Sequence[str]], HideColumns]
    ) -> None:
        self.name = name
        self.spill = spill
        self.files: list[str] = []
        self.header: list[str] = []
        self.decimal_mark: str | None = None
        """The decimal mark that the files' format implies, if it implies one."""
        self.has_workbook = False
        self.left_out: Counter[str] = Counter()
        """By cause: the rows that were left out for their width, and are in no block."""
        self.titles: set[str] = set()
        """The cells that stand alone in a row above a header, which a new page may repeat."""
        self.blocks: list[list[_SpilledPiece]] = []
        self._mask_of = mask_of
        self._headers: list[list[str]] = []
        self._types: list[tuple[pa.DataType, ...]] = []
        self._places: list[dict[int, int]] = []
        """For each of `header`: its position in each file that has it."""
        self._mixed_types: dict[int, object] = {}
        """By position: the common type of a column whose type differs between the files."""
        self._block_cells = 0
        self._cells = 0

    @property
    def is_small(self) -> bool:
        return self._cells <= SMALL_CELLS

    def add_file(self, name: str, header: Sequence[str]) -> HideColumns:
        """Begin a file, and return the mask for its pieces."""
        self.files.append(name)
        self._headers.append(list(header))
        self._types.append(())
        return self._mask_of(name, header)

    def add_piece(self, piece: Piece, rows_above: int = 0) -> None:
        """Add the next rows of the last file. Each file has at least one piece, if only empty."""
        bounds = self.spill.append(piece.content) + np.append(0, piece.ends)
        cells = piece.rows * len(piece.types)
        if not self.blocks or self._block_cells + cells > BLOCK_CELLS:
            self.blocks.append([])
            self._block_cells = 0
        self.blocks[-1].append(_SpilledPiece(len(self.files) - 1, bounds, piece.rows, rows_above))
        self._block_cells += cells
        self._cells += cells
        self._types[-1] = piece.types

    def finish(self, is_wanted: IsWanted) -> None:
        """Match the files' columns by heading.

        A file must have every wanted column that another has. Any other that it lacks is blank.
        """
        # A heading may repeat within a file, so a column goes by its heading and its occurrence.
        columns: dict[tuple[str, int], dict[int, int]] = {}
        for file, header in enumerate(self._headers):
            occurrences: Counter[str] = Counter()
            for position, heading in enumerate(header):
                normalized = normalize_heading(heading)
                occurrences[normalized] += 1
                columns.setdefault((normalized, occurrences[normalized]), {})[file] = position
        self._places = list(columns.values())
        for position, places in enumerate(self._places):
            first = next(iter(places))
            heading = self._headers[first][places[first]]
            self.header.append(heading)
            without = [name for file, name in enumerate(self.files) if file not in places]
            if without and is_wanted(heading):
                raise InputError(
                    f'{without[0]}: no column "{heading}", which {self.files[first]} has.\n'
                    "Give the files the same columns, or read only those that match with a glob."
                )
            types = dict.fromkeys(self._types[file][place] for file, place in places.items())
            if len(types) > 1 or without:
                samples = [_no_cells(kind) for kind in types] + [_blank_cells(0)] * bool(without)
                if not all(map(_is_categorical, samples)):
                    common = pd.concat(samples).dtype
                    self._mixed_types[position] = float if common.kind == "f" else common

    def rows_of(self, file: str) -> int:
        """Return the number of rows that a file has below its header."""
        number = self.files.index(file)
        return sum(piece.rows for block in self.blocks for piece in block if piece.file == number)

    def row_ids(self, block: int) -> np.ndarray:
        """Return the id of each row of a block."""
        ids = []
        for piece in self.blocks[block]:
            numbers = self.spill.read_into(np.empty(piece.rows, np.int32), piece.bounds[0])
            ids.append(numbers + np.int64((piece.file << ROW_BITS) + piece.rows_above))
        return np.concatenate(ids)

    def column(self, block: int, position: int) -> pd.Series:
        """Return a block's cells in one column."""
        parts = [self._piece_column(piece, position) for piece in self.blocks[block]]
        if position in self._mixed_types:
            parts = [part.astype(self._mixed_types[position]) for part in parts]
        return concatenate(parts)

    def varies(self, position: int) -> bool:
        """Tell whether a column has several values that are not blank."""
        seen: set[str] = set()
        for block in range(len(self.blocks)):
            seen |= {str(each).strip() for each in self.column(block, position).dropna().unique()}
            if len(seen - {""}) > 1:
                return True
        return False

    def distinct_texts(self, position: int) -> pd.Series | None:
        """Return a column's texts, in far less time than its cells take.

        It is None for a column that is not text, that no file has, or that has very many.
        """
        if position >= len(self._places):
            return None
        texts = pa.array([], pa.large_string())
        for piece in chain.from_iterable(self.blocks):
            if piece.file in self._places[position]:
                cells = self._stored_column(piece, self._places[position][piece.file])
                if not pa.types.is_dictionary(cells.type) or len(texts) > BLOCK_CELLS // 16:
                    return None
                texts = pa.concat_arrays([texts, cells.dictionary.cast(texts.type)]).unique()
        return pd.Series(texts, dtype="str").fillna("")

    def _piece_column(self, piece: _SpilledPiece, position: int) -> pd.Series:
        place = self._places[position].get(piece.file)
        if place is None:
            return _blank_cells(piece.rows)
        return _to_pandas(self._stored_column(piece, place))

    def _stored_column(self, piece: _SpilledPiece, place: int) -> pa.Array:
        start, stop = piece.bounds[place + 1 : place + 3]
        content = self.spill.read_into(np.empty(stop - start, np.uint8), start)
        return pa.ipc.open_stream(pa.py_buffer(content)).read_next_batch().column(0)


def place_of(files: Sequence[str], row_id: int | np.integer) -> str:
    """Return the file and number of a row, as a message gives them."""
    file, number = divmod(int(row_id), 1 << ROW_BITS)
    return f"{files[file]}, row {number}"


def split_row_ids(row_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's file, by its number in the sheet, and its row number in that file."""
    return (row_ids >> ROW_BITS).astype(np.int32), row_ids.astype(np.int32)


def concatenate(pieces: Iterable[pd.Series]) -> pd.Series:
    """Join a column's pieces. It stays categorical if they all are."""
    parts = list(pieces)
    if len(parts) == 1:
        return parts[0]
    if not all(map(_is_categorical, parts)):
        return pd.concat(parts, ignore_index=True)
    texts = [part.cat.rename_categories(part.cat.categories.astype("str")) for part in parts]
    return pd.Series(union_categoricals(texts, ignore_order=True))


def _is_categorical(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.CategoricalDtype)


def _blank_cells(rows: int) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(np.zeros(rows, np.int8), [""]))


@cache
def _no_cells(kind: pa.DataType) -> pd.Series:
    return _to_pandas(pa.nulls(0, kind))


def _to_pandas(column: pa.Array) -> pd.Series:
    """Convert a column to a type that does not depend on whether these rows have a blank."""
    nullable = None
    if pa.types.is_boolean(column.type):
        nullable = pd.BooleanDtype()
    elif pa.types.is_integer(column.type):
        nullable = pd.UInt64Dtype() if column.type == pa.uint64() else pd.Int64Dtype()
    return column.to_pandas(types_mapper=lambda _: nullable, date_as_object=False)


def _narrowed(column: pa.Array) -> pa.Array:
    """Return a column of few distinct texts with codes of two bytes."""
    if not pa.types.is_dictionary(column.type) or len(column.dictionary) >= 2**15:
        return column
    codes = column.indices.cast(pa.int16(), safe=False)
    return pa.DictionaryArray.from_arrays(codes, column.dictionary, safe=False)
