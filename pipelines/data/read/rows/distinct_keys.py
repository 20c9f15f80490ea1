"""Number a table's distinct pairs of sku and location, as its blocks go by."""

import numpy as np
import pandas as pd

from ...catalog import KEY
from ..cells import Cells
from ..formats.sheet import concatenate
from ..raw_table import RawTable


class TextCodes:
    """Numbers texts in the order in which they first come. "" is 0."""

    def __init__(self) -> None:
        self._codes = {"": 0}

    @property
    def texts(self) -> list[str]:
        return list(self._codes)

    def of(self, texts: pd.Series | pd.Index) -> np.ndarray:
        codes = self._codes
        return np.array([codes.setdefault(text, len(codes)) for text in texts.tolist()], np.int64)


class DistinctKeys:
    """The first row of each pair. The rules on keys need no more of a table, however long."""

    def __init__(self, table: RawTable) -> None:
        self._table = table
        self._codes = {table.positions[field]: TextCodes() for field in KEY if field in table}
        self._pairs = pd.Index([], np.int64)
        self.counts = np.zeros(0, np.int64)
        """Per pair: the number of its rows."""
        self._row_ids: list[np.ndarray] = []
        self._cells: dict[int, list[pd.Series]] = {position: [] for position in self._codes}

    def add(self, cells: Cells, kept: np.ndarray) -> np.ndarray:
        """Count the `kept` rows. Return each row's pair by its number, or -1 if it is not kept."""
        pairs = np.zeros(len(cells), np.int64)
        for position, text_codes in self._codes.items():
            codes, texts = cells.factorize(position)
            pairs <<= 32
            pairs |= text_codes.of(texts)[codes]
        rows = np.flatnonzero(kept)
        codes, distinct = pd.factorize(pairs[rows])
        numbers = self._pairs.get_indexer(distinct)
        new = np.flatnonzero(numbers < 0)
        numbers[new] = len(self._pairs) + np.arange(len(new))
        if len(new) or not self._row_ids:
            self._pairs = self._pairs.append(pd.Index(distinct[new]))
            self.counts = np.append(self.counts, np.zeros(len(new), np.int64))
            # Codes go by their first row, so the greatest so far reaches a code in that row.
            self._keep_rows(cells, rows[np.searchsorted(np.maximum.accumulate(codes), new)])
        self.counts[numbers] += np.bincount(codes, minlength=len(distinct))
        row_numbers = np.full(len(cells), -1, np.int32)
        row_numbers[rows] = numbers[codes]
        return row_numbers

    def first_rows(self) -> Cells:
        """Return the key columns of each pair's first row, which stands for all its rows."""
        columns = {position: concatenate(parts) for position, parts in self._cells.items()}
        return Cells(self._table, np.concatenate(self._row_ids), columns.__getitem__, self.counts)

    def _keep_rows(self, cells: Cells, rows: np.ndarray) -> None:
        self._row_ids.append(cells.row_ids[rows])
        for position, parts in self._cells.items():
            column = cells.column(position).iloc[rows]
            if isinstance(column.dtype, pd.CategoricalDtype):
                column = column.cat.remove_unused_categories()
            parts.append(column)
