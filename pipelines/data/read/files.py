"""A source as one table of cells, each traceable to its file and row."""

import re
from collections import Counter
from dataclasses import dataclass
from hashlib import sha256

import pandas as pd
from pandas.api.types import union_categoricals

from ...core.config import Config, Source, without_secrets
from ...core.errors import InputError
from ..catalog import KEY
from ..provenance import SourceRead
from .delimited import decode, read_delimited
from .header import Wanted, plain
from .locations import contents
from .spellings import Spellings
from .typed import read_excel, read_json_lines, read_parquet

EXCEL_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: pd.DataFrame
    """Indexed by file and row number. Text is categorical; Parquet's columns keep their types."""
    decimal: str | None
    """The decimal mark that the kind of file suggests."""


def name_of(source: Source) -> str:
    return without_secrets(source.path) if source.path else f"the query on {source.url_env}"


class Reading:
    """One reading of a config's sources, and what came up along the way."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.notes: list[str] = []
        self.read: list[SourceRead] = []
        self.hashes: dict[str, str] = {}
        self.spellings = {field: Spellings() for field in KEY}

    def sheet(self, source: Source, wanted: Wanted) -> Sheet:
        name = name_of(source)
        if source.sql and source.url_env:
            from .database import read_query

            cells = read_query(name, source.sql, source.url_env, source.timeout_seconds)
            digest = sha256(pd.util.hash_pandas_object(cells).to_numpy().tobytes()).hexdigest()
            self.hashes[source.sql] = digest
            return Sheet(name, _stacked({name: cells}, wanted), ".")

        parts = {}
        marks = set()
        first_with = dict[str, str]()
        for file, content in contents(self.config, source.path or "", source.timeout_seconds):
            self.hashes[file] = digest = sha256(content).hexdigest()
            if (twin := first_with.setdefault(digest, file)) == file:
                parts[file], mark = self._cells(file, content, source, wanted)
                marks.add(mark)
            elif len(parts[twin]):
                self.notes.append(f"{file} is a copy of {twin}, and is left out.")
        return Sheet(name, _stacked(parts, wanted), marks.pop() if len(marks) == 1 else None)

    def _cells(
        self, file: str, content: bytes, source: Source, wanted: Wanted
    ) -> tuple[pd.DataFrame, str | None]:
        """The format is told by the content, since exports are often misnamed."""
        if content.startswith(b"PAR1"):
            return read_parquet(file, content), "."
        if content.startswith(EXCEL_MARKS):
            return read_excel(file, content, wanted, source.sheet, self.notes), "."
        text = decode(file, content, source.encoding, self.notes)
        if re.match(r"\s*(\[\s*)?\{", text):
            return read_json_lines(file, text), "."
        cells, separator = read_delimited(file, text, wanted, self.notes)
        return cells, "." if separator == "," else None


def _stacked(parts: dict[str, pd.DataFrame], wanted: Wanted) -> pd.DataFrame:
    """Files one below the other, their columns matched by name."""
    index = pd.concat({file: cells.iloc[:, :0] for file, cells in parts.items()}).index
    if len(parts) == 1:
        return next(iter(parts.values())).set_axis(index)
    columns: dict[tuple[str, int], dict[str, pd.Series]] = {}
    for file, cells in parts.items():
        repeats: Counter[str] = Counter()
        for heading, column in cells.items():
            repeats[name := plain(heading)] += 1
            columns.setdefault((name, repeats[name]), {})[file] = column

    stacked = []
    for found in columns.values():
        first = next(iter(found))
        lacking = [file for file in parts if file not in found]
        if lacking and wanted(str(found[first].name)):
            raise InputError(
                f'{lacking[0]}: no column "{found[first].name}", which {first} has.\n'
                "Give the files the same columns, or read only those that match with a glob."
            )
        pieces = [found.get(file, pd.Series("", parts[file].index, "category")) for file in parts]
        if all(isinstance(piece.dtype, pd.CategoricalDtype) for piece in pieces):
            texts = [
                piece.cat.rename_categories(piece.cat.categories.astype("str")) for piece in pieces
            ]
            column = pd.Series(union_categoricals(texts))
        else:
            column = pd.concat(pieces, ignore_index=True)
        stacked.append(column.rename(found[first].name))
    return pd.concat(stacked, axis=1).set_axis(index)
