"""Read a source's files or query as one sheet of cells, each traceable to its file and row."""

import re
from collections import Counter
from dataclasses import dataclass
from hashlib import sha256

import pandas as pd
from pandas.api.types import union_categoricals

from ...core.config import Config
from ...core.config_schema import Source
from ...core.errors import InputError
from ...core.redaction import without_secrets
from ..catalog import KEY
from ..provenance import SourceRead
from .delimited import decode, read_delimited
from .excel import EXCEL_SIGNATURES, read_excel
from .headings import IsWanted, normalize_heading
from .paths import read_files
from .spellings import Spellings
from .typed import PARQUET_SIGNATURE, read_json_lines, read_parquet


@dataclass(frozen=True)
class Sheet:
    """All of a source's cells under its own headings, its files one below the other."""

    name: str
    cells: pd.DataFrame
    """Indexed by file and row number. Text is categorical; Parquet's columns keep their types."""
    decimal_mark: str | None
    """The decimal mark that the files' format implies, if it implies one."""


def source_name(source: Source) -> str:
    """Return what messages call the source, without any password or token."""
    return without_secrets(source.path) if source.path else f"the query on {source.url_env}"


class SourceReader:
    """Reads a config's sources, and keeps what one pass over them finds out."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.notes: list[str] = []
        """Warnings for the user, in the order in which they came up."""
        self.read: list[SourceRead] = []
        """The rows and columns that each table was read from."""
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file's content by its name, and of each result by its query."""
        self.spellings = {field: Spellings() for field in KEY}
        """The skus and the locations met so far."""

    def sheet(self, source: Source, is_wanted: IsWanted) -> Sheet:
        """Read a source. A file with the same content as an earlier one is left out."""
        name = source_name(source)
        if source.sql and source.url_env:
            from .database import read_query

            cells = read_query(name, source.sql, source.url_env, source.timeout_seconds)
            digest = sha256(pd.util.hash_pandas_object(cells).to_numpy().tobytes()).hexdigest()
            self.hashes[source.sql] = digest
            return Sheet(name, _stack_files({name: cells}, is_wanted), decimal_mark=".")

        cells_by_file = {}
        decimal_marks = set()
        file_by_digest: dict[str, str] = {}
        for file, content in read_files(self.config, source.path or "", source.timeout_seconds):
            digest = sha256(content).hexdigest()
            self.hashes[file] = digest
            original = file_by_digest.setdefault(digest, file)
            if original == file:
                cells_by_file[file], mark = self._parse_file(file, content, source, is_wanted)
                decimal_marks.add(mark)
            elif len(cells_by_file[original]):
                self.notes.append(f"{file} is a copy of {original}, and is left out.")
        decimal_mark = decimal_marks.pop() if len(decimal_marks) == 1 else None
        return Sheet(name, _stack_files(cells_by_file, is_wanted), decimal_mark)

    def _parse_file(
        self, file: str, content: bytes, source: Source, is_wanted: IsWanted
    ) -> tuple[pd.DataFrame, str | None]:
        """Return a file's cells, and the decimal mark that its format implies.

        The format is told by the content, since exports are often misnamed.
        """
        if content.startswith(PARQUET_SIGNATURE):
            return read_parquet(file, content), "."
        if content.startswith(EXCEL_SIGNATURES):
            return read_excel(file, content, is_wanted, source.sheet, self.notes), "."
        text = decode(file, content, source.encoding, self.notes)
        if re.match(r"\s*(\[\s*)?\{", text):
            return read_json_lines(file, text), "."
        cells, separator = read_delimited(file, text, is_wanted, self.notes)
        decimal_mark = "." if separator == "," else None
        return cells, decimal_mark


def _stack_files(cells_by_file: dict[str, pd.DataFrame], is_wanted: IsWanted) -> pd.DataFrame:
    """Put files one below the other, with their columns matched by heading.

    A file must have every wanted column that another has. Any other that it lacks is left blank.
    """
    index = pd.concat({file: cells.iloc[:, :0] for file, cells in cells_by_file.items()}).index
    if len(cells_by_file) == 1:
        return next(iter(cells_by_file.values())).set_axis(index)
    # A heading may repeat within a file, so a column goes by its heading and its occurrence.
    columns: dict[tuple[str, int], dict[str, pd.Series]] = {}
    for file, cells in cells_by_file.items():
        occurrences: Counter[str] = Counter()
        for heading, column in cells.items():
            normalized = normalize_heading(heading)
            occurrences[normalized] += 1
            columns.setdefault((normalized, occurrences[normalized]), {})[file] = column

    stacked = []
    for column_by_file in columns.values():
        first_file = next(iter(column_by_file))
        heading = column_by_file[first_file].name
        files_without = [file for file in cells_by_file if file not in column_by_file]
        if files_without and is_wanted(str(heading)):
            raise InputError(
                f'{files_without[0]}: no column "{heading}", which {first_file} has.\n'
                "Give the files the same columns, or read only those that match with a glob."
            )
        for file in files_without:
            column_by_file[file] = pd.Series("", cells_by_file[file].index, dtype="category")
        pieces = [column_by_file[file] for file in cells_by_file]
        stacked.append(_concatenate(pieces).rename(heading))
    return pd.concat(stacked, axis=1).set_axis(index)


def _concatenate(pieces: list[pd.Series]) -> pd.Series:
    """Join a column's pieces. It stays categorical if they all are."""
    if not all(isinstance(piece.dtype, pd.CategoricalDtype) for piece in pieces):
        return pd.concat(pieces, ignore_index=True)
    texts = [piece.cat.rename_categories(piece.cat.categories.astype("str")) for piece in pieces]
    return pd.Series(union_categoricals(texts))
