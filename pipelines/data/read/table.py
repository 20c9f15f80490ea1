"""A source's columns under our names and types, with errors that point at the cell."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.config_schema import HistorySource, Source
from ...core.errors import InputError
from ..catalog import KEY
from ..provenance import SourceRead
from .blanks import check_formulas, check_not_empty, drop_blank_and_total_rows
from .dates import read_dates, read_hours, spacing
from .headings import DURATION_FIELDS, duration_in_periods
from .keys import check_rounding, record_sold_keys, respell_keys
from .numbers import (
    BLANKS,
    FLAGS,
    infer_decimal_mark,
    read_numbers,
    read_plain_numbers,
    tidy_numbers,
)
from .raw_table import Column, RawTable
from .sources import SourceReader
from .unused import check_unused

_LARGEST_NUMBER = 1e12
"""A larger number is a barcode or a fault, not a quantity or a price."""

_TEXT_FIELDS = ("sku", "location", "category", "brand", "supplier", "channel")
_DATE_FIELDS = ("date", "ordered", "due", "received")


class SourceTable(RawTable):
    """A source's data rows, whose columns can be parsed as text, keys, numbers or dates.

    Making one reads the source, drops its blank and total rows, checks for a failed export and
    for overlooked columns, and records in `reader` what was read.
    """

    def __init__(
        self,
        reader: SourceReader,
        source: Source,
        known: Collection[str],
        required: Collection[str],
    ) -> None:
        super().__init__(reader, source, known, required)
        drop_blank_and_total_rows(self)
        check_formulas(self)
        check_not_empty(self)
        check_unused(self, [field for field in known if field not in self])
        reader.read.append(
            SourceRead(
                source=self.name,
                files=len(self.cells.index.levels[0]),
                rows=len(self),
                columns={field: self.header[n] for field, n in self.positions.items()},
                unused=tuple(self.header[n] for n in self.unused if self.header[n]),
            )
        )

    def text(self, field: str) -> pd.Categorical:
        """Return each row's text, which is "" throughout if the column is absent."""
        if field not in self:
            return pd.Categorical.from_codes(np.zeros(len(self), int), [""])
        codes, texts = self.factorize(field)
        # What looks the same is the same product: accents are composed, odd spaces made plain.
        texts = texts.str.normalize("NFC").str.replace("[\u200b\ufeff\0]", "", regex=True)
        texts = texts.str.replace("[\u00a0\u202f]", " ", regex=True)
        merged_codes, categories = pd.factorize(texts)
        return pd.Categorical.from_codes(merged_codes[codes], categories)

    def keys(self, *, anywhere: bool = False) -> pd.DataFrame:
        """Return each row's sku and location, as the sales spell them.

        The locations must be all filled or all blank. With `anywhere`, any of them may be blank.
        """
        keys = pd.DataFrame({"sku": self.text("sku"), "location": self.text("location")})
        cure = "Fill it in, or remove the row."
        no_location = keys.location == ""
        self.refuse(keys.sku == "", "sku", "the sku is blank", cure)
        if not anywhere and not no_location.all():
            self.refuse(no_location, "location", "the location is blank", cure)
        for field in KEY:
            check_rounding(self, field, keys[field].array)
        if self._holds_sales:
            record_sold_keys(self, keys)
            return keys
        self._preload_sold_spellings()
        return respell_keys(self, keys)

    def numbers(self, *columns: Column, flags: bool = False) -> np.ndarray:
        """Return the cells as floats, NaN where blank. Several columns come one after another.

        With `flags`, yes and no are 1 and 0, and 85% is 0.85. A duration is in periods, whatever
        unit its heading names.
        """
        cells = [self.column(column) for column in columns]
        if all(map(pd.api.types.is_numeric_dtype, cells)):
            values = np.concatenate([column.to_numpy(float, na_value=np.nan) for column in cells])
            unreadable = np.zeros(len(values), bool)
        else:
            values, unreadable = self._parse_numbers(columns, flags)
        field = columns[0]
        cure = "Fix the cells."
        if isinstance(field, str):
            cure = f'Fix the cells, or name another column with columns = {{ {field} = "..." }}.'
        self.refuse(unreadable, columns, "{} is not a number", cure)
        self.refuse(np.abs(values) > _LARGEST_NUMBER, columns, "{} is too large to be real", cure)
        if field in DURATION_FIELDS:
            return duration_in_periods(values, str(cells[0].name), self.reader.config.period)
        return values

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
        # The table's other date columns help to tell day/month from month/day.
        other_fields = [other for other in _DATE_FIELDS if other in self and other != field]
        other_texts = [self.factorize(other)[1] for other in other_fields]
        dates = self.read_dates(pd.concat([texts, *other_texts]).tolist())[: len(texts)]
        unreadable = np.isnat(dates) & ~texts.str.lower().isin(BLANKS).to_numpy()
        is_word = unreadable & texts.str.fullmatch(words, case=False).to_numpy()
        word_rows = is_word[codes]
        if word_rows.any():
            first = word_rows.argmax()
            self.reader.notes.append(
                f'{self.place(first)}, column "{cells.name}": '
                f'"{texts[codes[first]]}" counts as no date ({word_rows.sum()} such rows).'
            )
        self.refuse(
            (unreadable & ~is_word)[codes],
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

    def read_dates(self, texts: Sequence[str]) -> np.ndarray:
        """Parse texts as days, all as day/month or all as month/day; NaT where one is no date.

        The order that reads more of them wins, else the one that spaces them evenly.
        """
        day_first = read_dates(texts, day_first=True, date_format=self.source.date_format)
        month_first = read_dates(texts, day_first=False, date_format=self.source.date_format)
        day_first_failures = np.isnat(day_first).sum()
        month_first_failures = np.isnat(month_first).sum()
        if day_first_failures != month_first_failures:
            return day_first if day_first_failures < month_first_failures else month_first
        differs = day_first.astype(int) != month_first.astype(int)
        if not (differs & ~np.isnat(day_first) & ~np.isnat(month_first)).any():
            return day_first
        regular = [dates for dates in (day_first, month_first) if spacing(dates)]
        if len(regular) == 2:
            regular = [dates for dates in regular if spacing(dates) == self.reader.config.period]
        if len(regular) == 1:
            return regular[0]
        raise InputError(
            f'{self.name}: "{texts[differs.argmax()]}" and the other dates read both as day/month '
            'and as month/day.\nSay which, with date_format = "%d/%m/%Y" or "%m/%d/%Y".'
        )

    @property
    def _holds_sales(self) -> bool:
        if not isinstance(self.source, HistorySource):
            return False
        return self.source.wide == "units" or ("units" in self and self.is_filled("units"))

    def _preload_sold_spellings(self) -> None:
        """Read ahead for the spellings of the sales, if this history source precedes them all."""
        config = self.reader.config
        if len(self.reader.spellings["sku"].sold) or not isinstance(self.source, HistorySource):
            return
        for source in config.history[config.history.index(self.source) + 1 :]:
            if source.wide not in (None, "units"):
                continue
            fields = {*KEY, *source.columns}
            if source.wide is None:
                fields |= {"date", "units"}
            # Its warnings are discarded here, since the source is read again in its turn.
            table = SourceTable(SourceReader(config), source, fields, ["sku"])
            if table._holds_sales:
                for field in KEY:
                    self.reader.spellings[field].add_sold(table.text(field).categories)

    def _parse_numbers(
        self, columns: Sequence[Column], flags: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each cell's value, and whether the cell holds text that is no number."""
        codes, texts = self.factorize(*columns)
        values = read_plain_numbers(texts)
        if values is None:
            texts = tidy_numbers(texts)
            # Only a flag may be a percentage: elsewhere the sign is made unreadable.
            texts = texts.replace(FLAGS) if flags else texts.str.replace("%", "?")
            values = read_numbers(texts, self._decimal_mark(columns, codes, texts))
        unreadable = np.isnan(values) & (texts != "").to_numpy()
        return values[codes], unreadable[codes]

    def _decimal_mark(self, columns: Sequence[Column], codes: np.ndarray, texts: pd.Series) -> str:
        """Return the configured mark, else the one that the column, file or format implies."""
        if mark := self.source.decimal or infer_decimal_mark(texts):
            return mark
        with_dot = read_numbers(texts, ".")
        with_comma = read_numbers(texts, ",")
        ambiguous = (with_dot != with_comma) & ~np.isnan(with_dot) & ~np.isnan(with_comma)
        if ambiguous.any():
            if mark := self._decimal_mark_of_file or self.sheet.decimal_mark:
                return mark
            self.refuse(
                ambiguous[codes],
                columns,
                "{} reads both as a decimal and as thousands",
                'Say which mark is the decimal one, with decimal = "." or ",".',
            )
        return "."

    @cached_property
    def _decimal_mark_of_file(self) -> str | None:
        """The mark implied by all the columns that may hold numbers, unused ones included."""
        excluded = {self.positions[field] for field in _TEXT_FIELDS + _DATE_FIELDS if field in self}
        columns = [n for n in range(len(self.header)) if n not in excluded]
        _, texts = self.factorize(*columns)
        return infer_decimal_mark(tidy_numbers(texts))
