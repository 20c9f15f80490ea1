"""A block of a table's data rows, whose columns can be parsed as keys, numbers or dates."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..observations import PRICES
from .cells import Cells
from .dates import read_hours
from .durations import DURATION_FIELDS, duration_in_periods
from .notation import both_readings, reads_both_ways
from .numbers import BLANKS, read_numbers, read_plain_numbers, tidy_values
from .raw_table import COUNT_FIELDS, Column
from .uom import row_sizes

if TYPE_CHECKING:
    from .table import SourceTable

_LARGEST_NUMBER = 1e12
"""A larger number is a barcode or a fault, not a quantity or a price."""


class Block(Cells):
    """Some of a table's data rows, or all. What other rows bear on is left to the table."""

    table: "SourceTable"

    def __init__(
        self,
        table: "SourceTable",
        row_ids: np.ndarray,
        read: Callable[[int], pd.Series],
        key_numbers: np.ndarray,
    ) -> None:
        super().__init__(table, row_ids, read)
        self.key_numbers = key_numbers
        """Each row's position in the table's `keys`."""

    def keys(self, *, anywhere: bool = False) -> pd.DataFrame:
        """Return each row's sku and location, as `SourceTable.keys` gives them."""
        return self.table.keys(anywhere=anywhere).iloc[self.key_numbers].reset_index(drop=True)

    def numbers(self, *columns: Column, flags: bool = False) -> np.ndarray:
        """Return the cells as floats, NaN where blank. Several columns come one after another.

        With `flags`, yes and no are 1 and 0, and 85% is 0.85. A duration is in periods, whatever
        unit its heading names. Counts and prices are in units, whatever the row's unit of measure.
        """
        values = self.stated_numbers(*columns, flags=flags)
        field = columns[0]
        if not isinstance(field, str):
            field = getattr(self.source, "wide", None) or "on_hand"
        is_count = field in COUNT_FIELDS or field.startswith("due_")
        sizes = row_sizes(self) if is_count or field in PRICES else None
        if sizes is None:
            return values
        sizes = np.tile(sizes, len(columns))
        return values * sizes if is_count else values / sizes

    def stated_numbers(self, *columns: Column, flags: bool = False) -> np.ndarray:
        """Return `numbers` in each row's own unit of measure.

        A field of several columns is their sum, or with `flags` the greatest.
        """
        parts = self.table.parts_of(columns[0])
        if len(parts) == 1:
            return self._read_numbers(columns, flags)
        values = self._read_numbers(tuple(parts), flags).reshape(len(parts), -1)
        greatest = np.fmax.reduce(values)
        return (
            greatest if flags else np.where(np.isnan(greatest), np.nan, np.nansum(values, axis=0))
        )

    def _read_numbers(self, columns: tuple[Column, ...], flags: bool) -> np.ndarray:
        cells = [self.column(column) for column in columns]
        if all(map(pd.api.types.is_numeric_dtype, cells)):
            values = np.concatenate([column.to_numpy(float, na_value=np.nan) for column in cells])
            codes = np.arange(len(values))
            unreadable = np.zeros(len(values), bool)
        else:
            codes, texts = self.factorize_all(columns)
            values, unreadable = self._parse_numbers(columns, codes, texts, flags)
        field = columns[0]
        cure = "Fix the cells."
        if isinstance(field, str):
            cure = f'Fix the cells, or name another column with columns = {{ {field} = "..." }}.'
        too_large = np.abs(values) > _LARGEST_NUMBER
        self.refuse(_by_cell(unreadable, codes), columns, "{} is not a number", cure)
        self.refuse(_by_cell(too_large, codes), columns, "{} is too large to be real", cure)
        if field in DURATION_FIELDS:
            values = duration_in_periods(values, self.heading(field), self.reader.config.period)
        return values[codes]

    def factorize_all(self, columns: tuple[Column, ...]) -> tuple[np.ndarray, pd.Series]:
        """Return `factorize` of several columns, one after another."""
        if len(columns) == 1:
            return self.factorize(columns[0])
        parts = [self.factorize(column) for column in columns]
        offsets = np.cumsum([0, *(len(texts) for _, texts in parts[:-1])])
        codes = [part[0] + offset for part, offset in zip(parts, offsets, strict=True)]
        merged_codes, distinct = pd.factorize(pd.concat([texts for _, texts in parts]))
        return merged_codes[np.concatenate(codes)], pd.Series(distinct)

    def dates(self, field: str, *, words: str = "") -> np.ndarray:
        """Return each row's day, NaT where the cell is blank or the column absent.

        A cell that matches the pattern `words`, such as "open", is NaT too, with a warning.
        """
        if field not in self:
            return np.full(len(self), np.datetime64("NaT", "D"))
        cells = self.column(field)
        if pd.api.types.is_datetime64_any_dtype(cells):
            return cells.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        codes, texts = self.factorize(field)
        dates, month_first = both_readings(self.table, texts.tolist())
        order_matters = not np.array_equal(dates, month_first, equal_nan=True)
        if order_matters and not self.table.is_day_first(field):
            dates = month_first
        unreadable = np.isnat(dates) & ~texts.str.lower().isin(BLANKS).to_numpy()
        is_word = unreadable & texts.str.fullmatch(words, case=False).to_numpy()
        self.warn(
            _by_cell(is_word, codes),
            lambda row: (
                f', column "{self.heading(field)}": "{texts[codes[row]]}" counts as no date'
            ),
        )
        self.refuse(
            _by_cell(unreadable & ~is_word, codes),
            field,
            "{} is not a date",
            'Fix the cells, or give their form, as date_format = "%d/%m/%Y".',
        )
        return dates[codes]

    def hours(self, field: str) -> np.ndarray:
        """Return each row's hours since midnight, for a column in which every cell is a date."""
        cells = self.column(field)
        if pd.api.types.is_datetime64_any_dtype(cells):
            return (cells.dt.hour + cells.dt.minute / 60).to_numpy(float)
        codes, texts = self.factorize(field)
        used_codes, inverse = np.unique(codes, return_inverse=True)
        return read_hours(texts[used_codes].tolist(), self.source.date_format)[inverse]

    def _parse_numbers(
        self, columns: tuple[Column, ...], codes: np.ndarray, texts: pd.Series, flags: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each text's value, and whether it is no number."""
        if self.table.has_plain_numbers(columns):
            return read_plain_numbers(texts), np.zeros(len(texts), bool)
        texts = tidy_values(texts, flags)
        mark = self.table.decimal_mark(columns, flags)
        if mark is None:
            self.refuse(
                _by_cell(reads_both_ways(texts), codes),
                columns,
                "{} reads both as a decimal and as thousands",
                'Say which mark is the decimal one, with decimal = "." or ",".',
            )
        values = read_numbers(texts, mark or ".")
        return values, np.isnan(values) & (texts != "").to_numpy()


def _by_cell(is_chosen: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Flag each cell whose code is chosen. Mostly none is, which takes no look at the cells."""
    return is_chosen[codes] if is_chosen.any() else np.zeros(len(codes), bool)
