"""A source's cells as they were exported, with its columns matched to our fields."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from ...core.config_schema import Source
from ...core.errors import InputError
from ...core.spelling import nearest_name
from .dates import is_date
from .headings import normalize_heading, suggest_columns
from .numbers import BLANKS
from .sources import SourceReader, source_name

Column = str | int
"""A field's name, or the position of a column that has none, such as a date in a wide table."""

_MAX_EXAMPLES = 1000
_MAX_QUOTED_CHARACTERS = 60


class RawTable:
    """The unparsed cells of one source, each of which a message can trace to its file and row.

    `fields` are all that this kind of table may have, and `required` those that it must have.
    """

    def __init__(
        self,
        reader: SourceReader,
        source: Source,
        fields: Collection[str],
        required: Collection[str],
    ) -> None:
        self.source = source
        self.reader = reader
        self._check_configured_fields(fields)
        expected = {field: source.columns.get(field, field) for field in fields}
        normalized = {normalize_heading(heading) for heading in expected.values()}
        self.sheet = reader.sheet(source, lambda cell: normalize_heading(cell) in normalized)
        self.name = self.sheet.name
        self.cells = self.sheet.cells
        self.header = [str(heading).strip() for heading in self.cells.columns]
        self.positions = self._find_columns(expected, required)
        """The position of each field's column, for the fields that the source has."""
        self.unused = self._unused_columns()
        """The positions of the columns that are not read."""

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def column(self, column: Column) -> pd.Series:
        """Return the column's cells, named by its heading."""
        return self.cells.iloc[:, self.positions[column] if isinstance(column, str) else column]

    def factorize(self, *columns: Column) -> tuple[np.ndarray, pd.Series]:
        """Return a code per cell and each code's trimmed text, so that a text is parsed only once.

        Several columns come one after another. A missing cell has the code 0, whose text is "".
        """
        codes: list[np.ndarray] = []
        texts = [""]
        for column in columns:
            try:
                column_codes, values = pd.factorize(self.column(column))
            except TypeError:  # Parquet's lists and structs cannot be hashed.
                column_codes, values = pd.factorize(self.column(column).map(str))
            codes.append(np.where(column_codes < 0, 0, column_codes + len(texts)))
            is_float = pd.api.types.is_float_dtype(values)
            texts += [
                f"{value:.0f}" if is_float and value % 1 == 0 else str(value)
                for value in values.tolist()
            ]
        return np.concatenate(codes), pd.Series(texts, dtype="str").str.strip()

    def examples(self, column: Column) -> pd.Series:
        """Return up to a thousand of the column's distinct values, as text and without blanks."""
        cells = self.column(column)
        try:
            distinct = cells.dropna().unique()[:_MAX_EXAMPLES]
        except TypeError:
            distinct = cells.iloc[:_MAX_EXAMPLES]
        texts = pd.Series([str(value).strip() for value in distinct], dtype="str")
        return texts[~texts.str.lower().isin(BLANKS)]

    def is_filled(self, field: str) -> bool:
        """Tell whether the field has any value that is not blank."""
        return len(self.examples(field)) > 0

    def matches(self, column: Column, pattern: str) -> np.ndarray:
        """Tell for each cell whether it matches the pattern in full."""
        codes, texts = self.factorize(column)
        return texts.str.fullmatch(pattern).to_numpy()[codes]

    def is_ignored(self, position: int) -> bool:
        """Tell whether the source's `ignore` setting lists the column."""
        ignored = map(normalize_heading, self.source.ignore)
        return normalize_heading(self.header[position]) in ignored

    def place(self, row: int | np.integer) -> str:
        """Return the file and row number of a row, as a message gives them."""
        file, number = self.cells.index[row]
        return f"{file}, row {number}"

    def refuse(
        self, wrong: np.ndarray, columns: str | Sequence[Column], cause: str, cure: str
    ) -> None:
        """Raise an `InputError` that points at the first wrong cell, if there is one.

        `wrong` flags the cells of `columns`, one column after another. `{}` in the cause stands
        for the cell's text.
        """
        wrong_cells = np.flatnonzero(wrong)
        if len(wrong_cells) == 0:
            return
        column_index, row = divmod(int(wrong_cells[0]), len(self))
        cells = self.column(columns if isinstance(columns, str) else columns[column_index])
        text = str(cells.iloc[row]).strip()[:_MAX_QUOTED_CHARACTERS]
        cause = cause.replace("{}", f'"{text}"', 1)
        others = len(wrong_cells) - 1
        if others == 1:
            cause += " (1 more row like it)"
        elif others > 1:
            cause += f" ({others} more rows like it)"
        raise InputError(f'{self.place(row)}, column "{str(cells.name).strip()}": {cause}.\n{cure}')

    def _check_configured_fields(self, fields: Collection[str]) -> None:
        """Refuse a key of the source's `columns` setting that is not one of `fields`."""
        if unknown := self.source.columns.keys() - fields:
            field = unknown.pop()
            place = f"{self.reader.config.file.name}, columns of {source_name(self.source)}"
            raise InputError(
                f'{place}: "{field}" is not one of our names. {nearest_name(field, fields)} '
                'Write ours = "the file\'s".'
            )

    def _find_columns(self, expected: dict[str, str], required: Collection[str]) -> dict[str, int]:
        """Return the position of each field's column, given the heading expected for each field.

        A field that the config does not map takes neither an ignored column nor a mapped one.
        """
        mapped_headings = {normalize_heading(heading) for heading in self.source.columns.values()}
        positions = {}
        for field, heading in expected.items():
            is_mapped = field in self.source.columns
            candidates = [
                position
                for position in self._positions_of(heading)
                if is_mapped or not self.is_ignored(position)
            ]
            if len(candidates) > 1:
                raise InputError(
                    f'{self.name}: {len(candidates)} columns are "{heading}". Keep one.'
                )
            if candidates and (is_mapped or normalize_heading(heading) not in mapped_headings):
                positions[field] = candidates[0]
            elif is_mapped or field in required:
                raise InputError(
                    f'{self.name}: no column "{heading}". {self._suggestion(field, expected)}\n'
                    f'Name the right one with columns = {{ {field} = "..." }}.'
                )
        return positions

    def _positions_of(self, heading: str) -> list[int]:
        """Return the columns with exactly this heading, else those with the same normal form."""
        exact = [n for n, actual in enumerate(self.header) if actual == heading.strip()]
        if exact:
            return exact
        normalized = normalize_heading(heading)
        return [n for n, text in enumerate(self.header) if normalize_heading(text) == normalized]

    def _suggestion(self, field: str, expected: dict[str, str]) -> str:
        """Return a sentence that suggests a column for a field whose heading was not found."""
        taken = {normalize_heading(heading) for heading in expected.values()}
        taken.remove(normalize_heading(expected[field]))
        free = [heading for heading in self.header if normalize_heading(heading) not in taken]
        if suggested := suggest_columns(free, [field]).get(field):
            return f'Did you mean "{suggested}"?'
        return nearest_name(expected[field], self.header)

    def _unused_columns(self) -> list[int]:
        """Return the positions that no field has, but for the dates of a wide table."""
        unmatched = [n for n in range(len(self.header)) if n not in self.positions.values()]
        if not getattr(self.source, "wide", None):
            return unmatched
        dated = is_date([self.header[n] for n in unmatched], self.source.date_format)
        return [unmatched[index] for index in np.flatnonzero(~dated)]
