"""Read a source's files, query or frame as one sheet of cells, each traceable to its row."""

import re
from contextlib import ExitStack, closing
from hashlib import sha256
from typing import IO

import pandas as pd
import pyarrow

from ....core.config import Config
from ....core.errors import InputError
from ....core.redaction import without_secrets
from ....core.sharding import Mapper
from ....core.source_schema import Source
from ....workspace.spill import Spill
from ...catalog import KEY
from ...provenance import SourceRead
from ..language.headings import IsWanted
from ..ledger import Ledger, Measure
from ..spellings import Spellings
from .delimited import HEAD_CHARACTERS, find_dialect, read_delimited
from .encodings import find_encoding, first_bytes, utf8_chunks
from .excel import EXCEL_SIGNATURES, read_excel
from .frames import read_frame
from .masks import Masks
from .paths import file_size, read_files
from .sheet import Sheet
from .size_limits import MAX_WHOLE_BYTES, check_size
from .typed import PARQUET_SIGNATURE, read_json_lines, read_parquet, text_piece

LOCAL_BYTES = 2**26
"""A file up to this size is parsed here: that is quicker than to send it to workers."""
_SIGNATURE_BYTES = 8
_HASHED_BYTES = 2**18


def source_name(source: Source) -> str:
    """Return what messages call the source, without any password or token."""
    return without_secrets(source.path) if source.path else f"the query on {source.url_env}"


class SourceReader:
    """Reads a config's sources, and keeps what one pass over them finds out."""

    def __init__(self, config: Config, mapper: Mapper = map, *, reconciles: bool = False) -> None:
        self.config = config
        self.mapper = mapper
        self.reconciles = reconciles
        """Whether the ledgers are to be complete, which takes one more pass over each table."""
        self.ledgers: list[Ledger] = []
        self.notes: list[str] = []
        """Warnings for the user, in the order in which they came up."""
        self.sold_uom_labels: set[str] = set()
        """The units of measure that the sales name, in lower case."""
        self.read: list[SourceRead] = []
        """The rows and columns that each table was read from."""
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file's content by its name, and of each result by its query."""
        self.spellings = {field: Spellings() for field in KEY}
        """The skus and the locations met so far."""
        self._spills = ExitStack()

    def spill(self) -> Spill:
        """Return new scratch space, which lasts until `close` at most."""
        return self._spills.enter_context(closing(Spill(self.config)))

    def ledger(self, source: str, measure: Measure) -> Ledger:
        """Open a ledger for a source, or with "" for all the sources of a measure together."""
        self.ledgers.append(Ledger(source, measure))
        return self.ledgers[-1]

    def close(self) -> None:
        self._spills.close()

    def sheet(self, source: Source, is_wanted: IsWanted) -> Sheet:
        """Read a source. A file with the same content as an earlier one is left out."""
        pyarrow.default_memory_pool().release_unused()
        sheet = Sheet(source_name(source), self.spill(), Masks(source, is_wanted).of_file)
        if source.sql and source.url_env:
            self._add_query(sheet, source.sql, source.url_env, source.timeout_seconds)
        elif source.path in self.config.frames:
            self.hashes[sheet.name] = read_frame(sheet, self.config.frames[source.path])
            sheet.decimal_mark = "."
        else:
            try:
                self._add_files(sheet, source, is_wanted)
            except OSError as error:
                raise InputError(f"{sheet.name}: cannot be read: {error}.") from None
        sheet.finish(is_wanted)
        return sheet

    def _add_query(self, sheet: Sheet, sql: str, url_env: str, timeout_seconds: float) -> None:
        from .database import read_query

        digest = sha256()
        mask = None

        def keep(cells: pd.DataFrame) -> None:
            nonlocal mask
            mask = mask or sheet.add_file(sheet.name, cells.columns)
            sheet.add_piece(text_piece(cells, mask))
            digest.update(pd.util.hash_pandas_object(cells).to_numpy().tobytes())

        read_query(sheet.name, sql, url_env, timeout_seconds, keep)
        sheet.decimal_mark = "."
        self.hashes[sql] = digest.hexdigest()

    def _add_files(self, sheet: Sheet, source: Source, is_wanted: IsWanted) -> None:
        decimal_marks = set()
        file_by_digest: dict[str, str] = {}
        with closing(read_files(self.config, source.path or "", source.timeout_seconds)) as files:
            for file, stream in files:
                self.hashes[file] = _digest(stream)
                original = file_by_digest.setdefault(self.hashes[file], file)
                if original == file:
                    decimal_marks.add(self._add_file(sheet, file, stream, source, is_wanted))
                elif sheet.rows_of(original):
                    self.notes.append(f"{file} is a copy of {original}, and is left out.")
        sheet.decimal_mark = decimal_marks.pop() if len(decimal_marks) == 1 else None

    def _add_file(
        self, sheet: Sheet, file: str, stream: IO[bytes], source: Source, is_wanted: IsWanted
    ) -> str | None:
        """Add a file's cells to the sheet, and return the decimal mark that its format implies.

        The format is told by the content, since exports are often misnamed.
        """
        size = file_size(stream)
        signature = first_bytes(stream, _SIGNATURE_BYTES)
        if signature.startswith(PARQUET_SIGNATURE):
            read_parquet(sheet, file, stream, size)
            return "."
        if signature.startswith(EXCEL_SIGNATURES):
            _check_whole(file, size, "Excel")
            content = first_bytes(stream, size)
            cells, titles = read_excel(file, content, is_wanted, source.sheet, self.notes)
            _add_cells(sheet, file, cells)
            sheet.titles |= titles
            sheet.has_workbook = True
            return "."

        encoding, has_nul = find_encoding(file, stream, source.encoding, self.notes)
        head = _head(stream, encoding)
        if re.match(r"\s*(\[\s*)?\{", head):
            _check_whole(file, size, "JSON")
            text = b"".join(utf8_chunks(stream, encoding)).decode()
            _add_cells(sheet, file, read_json_lines(file, text))
            return "."
        dialect = find_dialect(file, head, has_nul, is_wanted)
        mapper = self.mapper if size > LOCAL_BYTES else map
        read_delimited(sheet, file, utf8_chunks(stream, encoding), dialect, mapper, self.notes)
        return "." if dialect.separator == "," else None


def _head(stream: IO[bytes], encoding: str) -> str:
    """Return as much of a file's text as tells its format."""
    parts = []
    characters = 0
    for chunk in utf8_chunks(stream, encoding):
        parts.append(chunk.decode())
        characters += len(parts[-1])
        if characters >= HEAD_CHARACTERS:
            break
    return "".join(parts)[:HEAD_CHARACTERS]


def _check_whole(file: str, size: int, kind: str) -> None:
    cure = f"{kind} cannot be read in blocks. Export it as CSV or Parquet, or as several files."
    check_size(file, size, MAX_WHOLE_BYTES, "bytes", cure)


def _add_cells(sheet: Sheet, file: str, cells: pd.DataFrame) -> None:
    mask = sheet.add_file(file, cells.columns)
    sheet.add_piece(text_piece(cells, mask))


def _digest(stream: IO[bytes]) -> str:
    """Hash a file, in pieces that stay in the processor's cache."""
    digest = sha256()
    stream.seek(0)
    while piece := stream.read(_HASHED_BYTES):
        digest.update(piece)
    return digest.hexdigest()
