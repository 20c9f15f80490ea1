"""Some rows of a table as they were exported, with errors and warnings that point at a cell."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import pandas as pd

from ...core.errors import InputError
from .checks import Checks, Refusal
from .formats.sheet import place_of
from .raw_table import Column, RawTable
from .texts import Texts
from .values.numbers import BLANKS

MAX_EXAMPLES = 1000
_MAX_QUOTED_CHARACTERS = 60


class Cells:
    """The unparsed cells of some rows. A column is read from the sheet when it is first needed.

    `read` returns the column at a position. With `weights`, each row stands for that many.
    """

    def __init__(
        self,
        table: RawTable,
        row_ids: np.ndarray,
        read: Callable[[int], pd.Series],
        weights: np.ndarray | None = None,
    ) -> None:
        self.table = table
        self.name = table.name
        self.source = table.source
        self.reader = table.reader
        self.sheet = table.sheet
        self.row_ids = row_ids
        self.checks = Checks(table.reader.notes)
        self._read = read
        self._weights = weights
        self._columns: dict[int, pd.Series] = {}
        self._factorized: dict[int, Texts] = {}

    def __len__(self) -> int:
        return len(self.row_ids)

    def __contains__(self, field: str) -> bool:
        return field in self.table

    def column(self, column: Column) -> pd.Series:
        position = self.table.position(column)
        if position not in self._columns:
            self._columns[position] = self._read(position)
        return self._columns[position]

    def preloaded(self, columns: Sequence[Column]) -> Self:
        """Read those columns now, and factorize those that hold text."""
        for column in columns:
            if isinstance(self.column(column).dtype, pd.CategoricalDtype):
                self.factorize(column)
        return self

    def heading(self, column: Column) -> str:
        return self.table.header[self.table.position(column)]

    def factorize(self, column: Column) -> Texts:
        """Return a column as `Texts`."""
        position = self.table.position(column)
        if position not in self._factorized:
            self._factorized[position] = Texts.of(self.column(position))
        return self._factorized[position]

    def text(self, field: str) -> pd.Categorical:
        """Return each row's text, which is "" throughout if the column is absent."""
        if field not in self:
            return pd.Categorical.from_codes(np.zeros(len(self), np.int8), [""])
        codes, texts = self.factorize(field)
        # What looks the same is the same product: accents are composed, odd spaces made plain.
        texts = texts if texts.str.isascii().all() else texts.str.normalize("NFC")
        texts = texts.str.replace("[\u200b\ufeff\0]", "", regex=True)
        texts = texts.str.replace("[\u00a0\u202f]", " ", regex=True)
        merged_codes, categories = pd.factorize(texts)
        return pd.Categorical.from_codes(merged_codes[codes], categories, validate=False)

    def examples(self, column: Column) -> pd.Series:
        """Return up to a thousand of the column's distinct values, as text and without blanks."""
        _, texts = self.factorize(column)
        return texts[~texts.str.lower().isin(BLANKS)].drop_duplicates()[:MAX_EXAMPLES]

    def matches(self, column: Column, pattern: str) -> np.ndarray:
        """Tell for each cell whether it matches the pattern in full."""
        cells = self.factorize(column)
        return cells.where(cells.texts.str.fullmatch(pattern))

    def place(self, row: int | np.integer) -> str:
        """Return the file and row number of a row, as a message gives them."""
        return place_of(self.sheet.files, self.row_ids[row])

    def refuse(
        self,
        wrong: np.ndarray,
        columns: str | Sequence[Column],
        cause: str,
        cure: str,
        error_type: Callable[[str], InputError] = InputError,
    ) -> None:
        """Raise an `InputError` that points at the first wrong cell, if there is one.

        `wrong` flags the cells of `columns`, one column after another. `{}` in the cause stands
        for the cell's text.
        """
        wrong_cells = np.flatnonzero(wrong)
        if len(wrong_cells) == 0:
            self.checks.passed()
            return
        column_index, row = divmod(int(wrong_cells[0]), len(self))
        column = columns if isinstance(columns, str) else columns[column_index]
        text = str(self.column(column).iloc[row]).strip()[:_MAX_QUOTED_CHARACTERS]
        cause = cause.replace("{}", f'"{text}"', 1)
        count = len(wrong_cells) if self._weights is None else self._weights[wrong_cells].sum()
        self.checks.failed(
            Refusal(
                first=(column_index, int(self.row_ids[row])),
                fault=f'{self.place(row)}, column "{self.heading(column)}": {cause}',
                count=int(count),
                cure=cure,
                error_type=error_type,
            )
        )

    def warn(
        self, rows: np.ndarray, describe: Callable[[int], str], counted: str = "such rows"
    ) -> None:
        """Warn of the first of the flagged `rows`, if there is one, and count them all.

        `describe` returns what follows that row's place.
        """
        count = int(np.count_nonzero(rows))
        first = int(rows.argmax()) if count else None
        text = "" if first is None else self.place(first) + describe(first)
        self.checks.warn(text, count, counted)
