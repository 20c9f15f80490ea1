"""A source's files as one table of cells, each traceable to its file and row."""

from collections.abc import Collection
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from ..config import Config, Source, nearest
from ..errors import InputError
from .delimited import read_delimited


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: pd.DataFrame
    """Indexed by row number. Text is categorical; a typed file's columns keep their types."""
    decimal: str | None
    """The decimal mark that the kind of file suggests."""


class Reading:
    """One reading of a config's sources, and what came up along the way."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.notes: list[str] = []
        self.hashes: dict[str, str] = {}

    def sheet(self, source: Source, wanted: Collection[str]) -> Sheet:
        """`wanted` are column names that mark the header row."""
        content = self._content(source.path)
        self.hashes[source.path] = sha256(content).hexdigest()
        if content.startswith(b"PAR1"):
            return Sheet(source.path, _read_parquet(source.path, content), ".")
        cells, separator = read_delimited(source.path, content, wanted, source.encoding, self.notes)
        return Sheet(source.path, cells, "." if separator == "," else None)

    def _content(self, path: str) -> bytes:
        file = self.config.locate(path)
        try:
            return file.read_bytes()
        except FileNotFoundError:
            raise InputError(
                f"{path}: no such file in {file.parent}. {_neighbours(file)}\n"
                f"Correct the path in {self.config.file.name}; it is relative to that file."
            ) from None
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: {error}.") from None


def _neighbours(file: Path) -> str:
    names = sorted(other.name for other in file.parent.glob("*"))
    return nearest(file.name, names) if names else ""


def _read_parquet(name: str, content: bytes) -> pd.DataFrame:
    try:
        table = parquet.read_table(pa.BufferReader(content))
        cells = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name}: a damaged Parquet file ({error}). Export it again.") from None
    return cells.set_axis(np.arange(1, len(cells) + 1))
