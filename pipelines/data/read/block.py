"""A block of a table's data rows, whose columns can be parsed as keys, numbers or dates."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.errors import OpenChoice
from ..observations import PRICES
from .cells import Cells
from .raw_table import COUNT_FIELDS, Column
from .texts import by_cell
from .uom import row_sizes
from .values.date_forms import FISCAL_PERIOD
from .values.dates import Moments, read_moments, typed_moments
from .values.durations import DURATION_FIELDS, duration_in_periods
from .values.notation import reads_both_ways
from .values.numbers import BLANKS, read_numbers, read_plain_numbers, tidy_values
from .values.stamps import is_utc_time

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
        self.refuse(by_cell(unreadable, codes), columns, "{} is not a number", cure)
        self.refuse(by_cell(too_large, codes), columns, "{} is too large to be real", cure)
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
        """Return each row's day in the shop's time zone, NaT where the cell is blank or absent.

        A cell that matches the pattern `words`, such as "open", is NaT too, with a warning.
        """
        if field not in self:
            return np.full(len(self), np.datetime64("NaT", "D"))
        codes, moments, local = self._moments(field)
        dates = local.astype("datetime64[D]")
        if not pd.api.types.is_datetime64_any_dtype(self.column(field)):
            self._check_date_texts(field, np.isnat(dates), words)
        self._check_zones(field, codes, moments)
        return dates[codes]

    def hours(self, field: str) -> np.ndarray:
        """Return each row's hours since the shop's midnight; 12 for a date without a time."""
        codes, _, local = self._moments(field)
        return np.asarray((local - local.astype("datetime64[D]")) / np.timedelta64(1, "h"))[codes]

    def _moments(self, field: str) -> tuple[np.ndarray, Moments, np.ndarray]:
        """Return a code per row, and each code's moment: as written, and by the shop's clocks."""
        cells = self.column(field)
        if pd.api.types.is_datetime64_any_dtype(cells):
            codes = np.arange(len(self))
            moments = typed_moments(cells)
        else:
            codes, texts = self.factorize(field)
            moments = read_moments(texts, self.source.date_format, self.source.zone)
        reading = "day first" if moments.agree else self.table.date_reading(field)
        return codes, moments, moments.local(reading, self.source.zone)

    def _check_date_texts(self, field: str, is_undated: np.ndarray, words: str) -> None:
        """Refuse the texts that gave no date, unless they are blank or match `words`."""
        codes, texts = self.factorize(field)
        undated = texts[is_undated]

        def cells_with(is_chosen: pd.Series) -> np.ndarray:
            return by_cell(is_chosen.reindex(texts.index, fill_value=False).to_numpy(bool), codes)

        unreadable = ~undated.str.lower().isin(BLANKS)
        is_word = unreadable & undated.str.fullmatch(words, case=False)
        self.warn(
            cells_with(is_word),
            lambda row: (
                f', column "{self.heading(field)}": "{texts[codes[row]]}" counts as no date'
            ),
        )
        self.refuse(
            cells_with(undated.str.fullmatch(FISCAL_PERIOD, case=False) & ~is_word),
            field,
            "{} names a quarter or a fiscal period, whose days are not known",
            "Export it by day, by week or by calendar month.",
        )
        cause = "{} is not a date"
        cure = 'Fix the cells, or give their form, as date_format = "%d/%m/%Y".'
        if self.source.date_format is not None:
            cause += f' of the form "{self.source.date_format}"'
            cure = "Fix the cells, or correct or remove date_format."
        self.refuse(cells_with(unreadable & ~is_word), field, cause, cure)

    def _check_zones(self, field: str, codes: np.ndarray, moments: Moments) -> None:
        """Refuse stamps that cannot be moved to the shop's zone, or warn if that is not given."""
        if self.source.zone is not None:
            self.refuse(
                by_cell(moments.has_zone & np.isnan(moments.offsets), codes),
                field,
                "{} is in a time zone that is not known",
                "Export times with an offset, as +01:00, or remove timezone to keep their days.",
            )
        elif field == "date" and "units" in self:
            self.warn(
                by_cell(is_utc_time(moments.minutes, moments.offsets), codes),
                lambda _: (
                    f', column "{self.heading(field)}": times are in UTC, so a sale may count on '
                    "another day than in the shop. Give the shop's zone, as timezone = "
                    '"America/Chicago" or "UTC"'
                ),
            )

    def _parse_numbers(
        self, columns: tuple[Column, ...], codes: np.ndarray, texts: pd.Series, flags: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each text's value, and whether it is no number."""
        if self.table.has_plain_numbers(columns):
            return read_plain_numbers(texts), np.zeros(len(texts), bool)
        texts = tidy_values(texts, flags)
        mark = self.table.decimal_mark(columns, flags)
        if mark is None:
            is_ambiguous = reads_both_ways(texts)
            examples = texts[is_ambiguous][:3].tolist()
            # Thousands are more common than three decimals, so that reading is the best guess.
            marks = (",", ".") if "." in "".join(examples) else (".", ",")
            self.refuse(
                by_cell(is_ambiguous, codes),
                columns,
                "{} reads both as a decimal and as thousands",
                'Say which mark is the decimal one, with decimal = "." or ",".',
                partial(OpenChoice, "decimal", marks, examples),
            )
        values = read_numbers(texts, mark or ".")
        return values, np.isnan(values) & (texts != "").to_numpy()
