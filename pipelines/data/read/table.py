"""A source's columns under our names and types, with errors that point at the cell."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.config import HistorySource, Source
from ...core.errors import InputError
from ...core.spelling import nearest_name
from ..catalog import KEY
from ..provenance import SourceRead
from .blanks import check_formulas, check_not_empty
from .dates import read_dates, read_hours, spacing
from .delimited import TOTAL
from .durations import DURATIONS, in_periods
from .files import Reading, name_of
from .formulas import UNCOMPUTED
from .header import plain
from .keys import check_rounding, note_sold, respell
from .numbers import BLANKS, FLAGS, read_numbers, tidy_numbers
from .unused import check_unused, meant_for

LARGEST = 1e12
"""A larger number is a barcode or a fault, not a quantity or a price."""

Columns = str | Sequence[str | int]

_TEXT = ("sku", "location", "category", "brand", "supplier", "channel")
_DATES = ("date", "ordered", "due", "received")


class Table:
    """Columns go by our field names; a wide table's date columns go by their position."""

    def __init__(
        self, reading: Reading, source: Source, known: Collection[str], required: Collection[str]
    ) -> None:
        self.source = source
        self.reading = reading
        for field in source.columns.keys() - known:
            raise InputError(
                f'{reading.config.file.name}, columns of {name_of(source)}: "{field}" is not '
                f'one of our names. {nearest_name(field, known)} Write ours = "the file\'s".'
            )
        theirs = {field: source.columns.get(field, field) for field in known}
        names = {plain(name) for name in theirs.values()}
        self.sheet = reading.sheet(source, lambda heading: plain(heading) in names)
        self.name = self.sheet.name
        self.cells = self.sheet.cells
        self.header = [str(name).strip() for name in self.cells.columns]
        self.positions: dict[str, int] = {}
        self._find_columns(theirs, required)
        self.unused = self._unused_columns()
        """The positions of the columns that are not read."""
        self._drop_blank_and_total_rows()
        check_formulas(self)
        check_not_empty(self)
        check_unused(self, [field for field in known if field not in self])
        reading.read.append(
            SourceRead(
                source=self.name,
                files=len(self.cells.index.levels[0]),
                rows=len(self),
                columns={field: self.header[n] for field, n in self.positions.items()},
                unused=tuple(self.header[n] for n in self.unused if self.header[n]),
            )
        )

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def text(self, field: str) -> pd.Categorical:
        """Blank where the column is absent."""
        if field not in self:
            return pd.Categorical.from_codes(np.zeros(len(self), int), [""])
        codes, texts = self._distinct(field)
        # What looks the same is the same product: accents are composed, odd spaces made plain.
        texts = texts.str.normalize("NFC").str.replace("[\u200b\ufeff\0]", "", regex=True)
        merged, names = pd.factorize(texts.str.replace("[\u00a0\u202f]", " ", regex=True))
        return pd.Categorical.from_codes(merged[codes], names)

    def keys(self, *, anywhere: bool = False) -> pd.DataFrame:
        """sku and location, as the sales spell them. With `anywhere`, a location may be blank."""
        keys = pd.DataFrame({"sku": self.text("sku"), "location": self.text("location")})
        cure = "Fill it in, or remove the row."
        nowhere = keys.location == ""
        self.refuse(keys.sku == "", "sku", "the sku is blank", cure)
        if not anywhere and not nowhere.all():
            self.refuse(nowhere, "location", "the location is blank", cure)
        for field in KEY:
            check_rounding(self, field, keys[field].array)
        if self._holds_sales:
            note_sold(self, keys)
            return keys
        self._learn_later_sales()
        return respell(self, keys)

    def numbers(self, *columns: str | int, flags: bool = False) -> np.ndarray:
        """NaN where blank; several columns come one after another.

        With `flags`, yes and no are 1 and 0, and 85% is 0.85. A duration is in periods, whatever
        unit its heading names.
        """
        cells = [self._column(column) for column in columns]
        if all(map(pd.api.types.is_numeric_dtype, cells)):
            values = np.concatenate([each.to_numpy(float, na_value=np.nan) for each in cells])
            wrong = np.zeros(len(values), bool)
        else:
            codes, texts = self._distinct(*columns)
            read = _plain_numbers(texts)
            if read is None:
                texts = tidy_numbers(texts)
                texts = texts.replace(FLAGS) if flags else texts.str.replace("%", "?")
                read = read_numbers(texts, self._decimal(columns, codes, texts))
            values = read[codes]
            wrong = (np.isnan(read) & (texts != "").to_numpy())[codes]
        cure = "Fix the cells."
        if isinstance(field := columns[0], str):
            cure = f'Fix the cells, or name another column with columns = {{ {field} = "..." }}.'
        self.refuse(wrong, columns, "{} is not a number", cure)
        self.refuse(np.abs(values) > LARGEST, columns, "{} is too large to be real", cure)
        if field in DURATIONS:
            return in_periods(values, str(cells[0].name), self.reading.config.period)
        return values

    def dates(self, field: str, *, words: str = "") -> np.ndarray:
        """NaT where blank or absent, and, with a warning, where a cell matches `words`."""
        if field not in self:
            return np.full(len(self), np.datetime64("NaT", "D"))
        cells = self._column(field)
        if pd.api.types.is_datetime64_any_dtype(cells):
            return cells.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        codes, texts = self._distinct(field)
        fellows = [self._distinct(other)[1] for other in _DATES if other in self and other != field]
        read = self.read_dates(pd.concat([texts, *fellows]).tolist())[: len(texts)]
        unread = np.isnat(read) & ~texts.str.lower().isin(BLANKS).to_numpy()
        worded = unread & texts.str.fullmatch(words, case=False).to_numpy()
        if (rows := worded[codes]).any():
            self.reading.notes.append(
                f'{self.place(rows.argmax())}, column "{cells.name}": '
                f'"{texts[codes[rows.argmax()]]}" counts as no date ({rows.sum()} such rows).'
            )
        self.refuse(
            (unread & ~worded)[codes],
            field,
            "{} is not a date",
            'Fix the cells, or give their form, as date_format = "%d/%m/%Y".',
        )
        return read[codes]

    def hours(self, field: str) -> np.ndarray:
        """The time of day in a column whose `dates` are all there."""
        cells = self._column(field)
        if pd.api.types.is_datetime64_any_dtype(cells):
            return (cells.dt.hour + cells.dt.minute / 60).to_numpy(float)
        codes, texts = self._distinct(field)
        used, codes = np.unique(codes, return_inverse=True)
        return read_hours(texts[used].tolist(), self.source.date_format)[codes]

    def read_dates(self, texts: Sequence[str]) -> np.ndarray:
        """Day and month are told apart by the dates that allow one order only, else by spacing."""
        form = self.source.date_format
        one, other = (read_dates(texts, day_first=first, form=form) for first in (True, False))
        unread = [np.isnat(dates).sum() for dates in (one, other)]
        differ = one.astype(int) != other.astype(int)
        if unread[0] != unread[1] or not (differ & ~np.isnat(one) & ~np.isnat(other)).any():
            return one if unread[0] <= unread[1] else other
        regular = [dates for dates in (one, other) if spacing(dates)]
        if len(regular) == 2:
            regular = [dates for dates in regular if spacing(dates) == self.reading.config.period]
        if len(regular) == 1:
            return regular[0]
        raise InputError(
            f'{self.name}: "{texts[differ.argmax()]}" and the other dates read both as day/month '
            'and as month/day.\nSay which, with date_format = "%d/%m/%Y" or "%m/%d/%Y".'
        )

    def refuse(self, wrong: np.ndarray, columns: Columns, cause: str, cure: str) -> None:
        """Stop at the first wrong cell, if any. `{}` in the cause stands for that cell."""
        found = np.flatnonzero(wrong)
        if len(found) == 0:
            return
        which, row = divmod(int(found[0]), len(self))
        cells = self._column(columns if isinstance(columns, str) else columns[which])
        quoted = f'"{str(cells.iloc[row]).strip()[:60]}"'
        more = f" ({len(found) - 1} more row{'s' * (len(found) > 2)} like it)" * (len(found) > 1)
        raise InputError(
            f'{self.place(row)}, column "{str(cells.name).strip()}": '
            f"{cause.replace('{}', quoted, 1)}{more}.\n{cure}"
        )

    def place(self, row: int | np.integer) -> str:
        file, number = self.cells.index[row]
        return f"{file}, row {number}"

    def examples(self, column: str | int) -> pd.Series:
        """Up to a thousand of the column's distinct values, as text and without blanks."""
        cells = self._column(column)
        try:
            distinct = cells.dropna().unique()[:1000]
        except TypeError:
            distinct = cells.iloc[:1000]
        texts = pd.Series([str(value).strip() for value in distinct], dtype="str")
        return texts[~texts.str.lower().isin(BLANKS)]

    def is_filled(self, field: str) -> bool:
        return len(self.examples(field)) > 0

    def matches(self, column: str | int, pattern: str) -> np.ndarray:
        """Whether each cell matches the pattern in full."""
        codes, texts = self._distinct(column)
        return texts.str.fullmatch(pattern).to_numpy()[codes]

    def float_digits(self, field: str) -> int | None:
        """The binary digits that the column holds exactly, if its type is a float."""
        if field not in self or not pd.api.types.is_float_dtype(cells := self._column(field)):
            return None
        return int(np.finfo(cells.dtype).nmant) + 1

    def is_ignored(self, position: int) -> bool:
        return plain(self.header[position]) in map(plain, self.source.ignore)

    def _column(self, column: str | int) -> pd.Series:
        return self.cells.iloc[:, self.positions[column] if isinstance(column, str) else column]

    def _distinct(self, *columns: str | int) -> tuple[np.ndarray, pd.Series]:
        """A code per cell, and each code's trimmed text, so that a text is parsed only once."""
        codes: list[np.ndarray] = []
        texts = [""]
        for column in columns:
            try:
                own, values = pd.factorize(self._column(column))
            except TypeError:
                own, values = pd.factorize(self._column(column).map(str))
            codes.append(np.where(own < 0, 0, own + len(texts)))
            whole = pd.api.types.is_float_dtype(values)
            texts += [f"{v:.0f}" if whole and v % 1 == 0 else str(v) for v in values.tolist()]
        return np.concatenate(codes), pd.Series(texts, dtype="str").str.strip()

    def _find_columns(self, theirs: dict[str, str], required: Collection[str]) -> None:
        named = {plain(name) for name in self.source.columns.values()}
        for field, name in theirs.items():
            asked_for = field in self.source.columns
            found = [n for n, heading in enumerate(self.header) if heading == name.strip()] or [
                n for n, heading in enumerate(self.header) if plain(heading) == plain(name)
            ]
            found = [n for n in found if asked_for or not self.is_ignored(n)]
            if len(found) > 1:
                raise InputError(f'{self.name}: {len(found)} columns are "{name}". Keep one.')
            if found and (asked_for or plain(name) not in named):
                self.positions[field] = found[0]
            elif asked_for or field in required:
                taken = {plain(each) for each in theirs.values()} - {plain(name)}
                free = [heading for heading in self.header if plain(heading) not in taken]
                offer = nearest_name(name, self.header)
                if meant := meant_for(free, [field]).get(field):
                    offer = f'Did you mean "{meant}"?'
                raise InputError(
                    f'{self.name}: no column "{name}". {offer}\n'
                    f'Name the right one with columns = {{ {field} = "..." }}.'
                )

    def _unused_columns(self) -> list[int]:
        others = [n for n in range(len(self.header)) if n not in self.positions.values()]
        if not getattr(self.source, "wide", None):
            return others
        headings = [self.header[n] for n in others]
        form = self.source.date_format
        undated = [np.isnat(read_dates(headings, day_first=d, form=form)) for d in (True, False)]
        return [others[n] for n in np.flatnonzero(undated[0] & undated[1])]

    @property
    def _holds_sales(self) -> bool:
        if not isinstance(self.source, HistorySource):
            return False
        return self.source.wide == "units" or ("units" in self and self.is_filled("units"))

    def _learn_later_sales(self) -> None:
        """A history source that stands before all sales needs their spellings now."""
        config = self.reading.config
        if len(self.reading.spellings["sku"].sold) or not isinstance(self.source, HistorySource):
            return
        for source in config.history[config.history.index(self.source) + 1 :]:
            if source.wide in (None, "units"):
                known = {*KEY, *source.columns, *([] if source.wide else ["date", "units"])}
                table = Table(Reading(config), source, known, ["sku"])
                for field in KEY if table._holds_sales else ():
                    self.reading.spellings[field].add_sold(table.text(field).categories)

    def _drop_blank_and_total_rows(self) -> None:
        blank = np.ones(len(self), bool)
        worded = np.zeros(len(self), bool)
        labelled = np.ones(len(self), bool)
        labels = {self.positions[f] for f in ("sku", "location", "date") if f in self}
        for position in range(len(self.header)):
            if position in labels or position == 0 or blank.any():
                codes, texts = self._distinct(position)
                empty = (texts == "").to_numpy()[codes]
                word = texts.str.fullmatch(TOTAL)
                if position in self.unused:
                    empty = empty | (texts == UNCOMPUTED).to_numpy()[codes]
                blank &= empty
                if position in labels or position == 0:
                    worded |= word.to_numpy()[codes]
                if position in labels:
                    labelled &= ~empty
                if position == self.positions.get("date"):
                    labelled &= ~word.to_numpy()[codes]
        if "date" not in self and not blank.all():
            filled = np.flatnonzero(~blank)
            file = self.cells.index.codes[0][filled]
            labelled[filled[np.append(file[1:] != file[:-1], True)]] = False
        total = worded & ~labelled
        if total.any():
            self.reading.notes.append(
                f"{self.place(total.argmax())}: a total row was left out ({total.sum()} in all)."
            )
        if (dropped := blank | total).any():
            self.cells = self.cells[~dropped]

    def _decimal(self, columns: Columns, codes: np.ndarray, texts: pd.Series) -> str:
        """The mark that the column shows, else the one that the file shows, else its kind's."""
        dot, comma = (read_numbers(texts, mark) for mark in ".,")
        two_ways = (dot != comma) & ~np.isnan(dot) & ~np.isnan(comma)
        mark = self.source.decimal or _shown_mark(texts)
        if mark is None and two_ways.any():
            mark = self._mark_of_file or self.sheet.decimal
            self.refuse(
                two_ways[codes] & (mark is None),
                columns,
                "{} reads both as a decimal and as thousands",
                'Say which mark is the decimal one, with decimal = "." or ",".',
            )
        return mark or "."

    @cached_property
    def _mark_of_file(self) -> str | None:
        others = {self.positions[field] for field in _TEXT + _DATES if field in self}
        columns = [n for n in range(len(self.header)) if n not in others]
        return _shown_mark(tidy_numbers(self._distinct(*columns)[1]))


def _plain_numbers(texts: pd.Series) -> np.ndarray | None:
    """The quick way, for a column of whole numbers or of decimals that cannot be thousands."""
    if texts.str.fullmatch(r"(-?\d+(\.(\d{1,2}|\d{4,}))?)?").all():
        return texts.mask(texts == "").astype(float).to_numpy()
    return None


def _shown_mark(texts: pd.Series) -> str | None:
    dot, comma = (~np.isnan(read_numbers(texts, mark)) for mark in ".,")
    only_dot = (dot & ~comma).sum()
    only_comma = (comma & ~dot).sum()
    return None if only_dot + only_comma == 0 else "." if only_dot >= only_comma else ","
