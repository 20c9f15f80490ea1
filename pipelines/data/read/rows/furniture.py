"""The rows of a report that are there for its reader: totals, repeated headers, headings, notes.

These rules go by a row's words and by what it lacks. A total with all the keys of a data row is
told by its sums instead, in `totals.py`.
"""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from ....core.source_schema import HistorySource
from ...catalog import KEY
from ..cells import Cells
from ..formats.excel import UNCOMPUTED
from ..formats.sheet import split_row_ids
from ..language.headings import normalize_heading
from ..language.report_words import (
    BARE_TOTAL,
    GROUP_TOTAL,
    HEADINGS_AND_NOTES,
    NOTE,
    NUMBER_LIKE,
    REPEATED_HEADERS,
    SURE_TOTAL,
    TOTAL_FOR,
    TOTAL_ROWS,
    group_name,
    saying,
)
from ..raw_table import DATE_FIELDS, TEXT_FIELDS, RawTable
from ..values.dates import is_date
from .blanks import is_empty

_CODE = r"\S*\d\S*"
"""A label such as "MUG-02", which is a sku rather than a heading."""


def furniture(
    cells: Cells, is_blank: np.ndarray, next_file: Callable[[], int | None]
) -> dict[str, np.ndarray]:
    """Return, by cause, the rows that hold no data. No row is under two causes.

    `next_file` gives the file of the next filled row after these.
    """
    rows = _Rows(cells, is_blank, next_file)
    is_header = rows.repeated_headers() & ~is_blank
    is_note = rows.headings_and_notes(~is_blank & ~is_header)
    is_total = rows.totals(~is_blank & ~is_header & ~is_note)
    return {TOTAL_ROWS: is_total, REPEATED_HEADERS: is_header, HEADINGS_AND_NOTES: is_note}


def _value_columns(table: RawTable) -> list[int]:
    """Return the positions of the columns that are read as numbers."""
    if getattr(table.source, "wide", None):
        return np.flatnonzero(is_date(table.sheet.header, table.source.date_format)).tolist()
    fields = [
        field for field in table.positions if field not in (*TEXT_FIELDS, *DATE_FIELDS, "uom")
    ]
    return [position for field in fields for position in table.parts_of(field)]


class _Rows:
    """A block's rows. Beyond the first column and the keys, only suspect rows cause any reading."""

    def __init__(
        self, cells: Cells, is_blank: np.ndarray, next_file: Callable[[], int | None]
    ) -> None:
        self._cells = cells
        self._is_blank = is_blank
        self._next_file = next_file
        self._sheet = cells.sheet
        self._shaped = cells.table.shaped
        self._is_history = isinstance(cells.source, HistorySource)
        self._is_wide = bool(getattr(cells.source, "wide", None))
        positions = cells.table.positions
        self._sku = positions.get("sku")
        self._location = positions.get("location")
        self._dates = [positions[field] for field in DATE_FIELDS if field in positions]
        self._columns = range(len(self._sheet.header))
        keys = [positions[field] for field in (*KEY, "date") if field in positions]
        self._leading = list(dict.fromkeys([*keys, *self._columns[:1]]))
        """The columns that are looked at in every row."""
        self._values = _value_columns(cells.table)

    def repeated_headers(self) -> np.ndarray:
        """Flag the rows that say what the header says. Refuse a header with other dates."""
        header = self._sheet.header
        named = [
            n for n in (*self._leading, *self._values) if n < len(header) and header[n].strip()
        ]
        begins_alike = self._says_heading(named[0]) if named else self._none()
        is_header = begins_alike.copy()
        for position in named[1:]:
            if is_header.any():
                is_header &= self._says_heading(position)
        has_other_dates = self._none()
        if self._is_wide and self._values and (begins_alike & ~is_header).any():
            codes, texts = self._cells.factorize(self._values[0])
            is_dated = is_date(texts.tolist(), self._cells.source.date_format)[codes]
            has_other_dates = begins_alike & ~is_header & is_dated
        self._cells.refuse(
            has_other_dates,
            named[:1],
            "a second table begins here, with other dates",
            "Put each table into a file or sheet of its own.",
        )
        return is_header

    def headings_and_notes(self, rows: np.ndarray) -> np.ndarray:
        """Flag those of the rows that have some text, but neither a data row's keys nor values."""
        says_note = self._say(NOTE, self._leading, rows)
        for position in self._leading if self._sheet.titles else ():
            column = self._cells.factorize(position)
            is_title = rows & column.where(column.texts.isin(self._sheet.titles))
            says_note |= self._has_one_cell(is_title)
        lacks_key = self._lacks_date | self._lacks_sku if self._dates else self._lacks_sku
        found = self._all_empty(self._values, rows & (lacks_key | says_note))
        if self._dates:
            # A page's footer may stand in any column.
            keyless = rows & self._lacks_date & (self._lacks_sku | says_note)
            found |= keyless & ~self._say(NUMBER_LIKE, self._values, keyless)
            return found
        # Without a sku, a row of a product list still names a product if it has more than a label.
        found &= says_note | self._has_one_cell(found)
        found = self._without_products(found)
        return found | self._lone_labels(rows)

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """Flag those of the rows that are totals."""
        found = self._say(SURE_TOTAL, [n for n in self._leading if n != self._location], rows)
        # In a whole row it may be a setting, as "Apply discount on: Grand Total" is.
        lacks_key = self._lacks_sku | self._lacks_date if self._dates else self._lacks_sku
        labels = [n for n in self._columns if n not in (*self._values, self._location)]
        found |= self._say(SURE_TOTAL, labels, rows & lacks_key)
        found |= self._say(f"{BARE_TOTAL}|{GROUP_TOTAL}", self._dates[:1], rows)
        if self._dates:
            undated = rows & self._lacks_date
            found |= self._labelled(self._dates[0], self._columns, undated, any_group=True)
        if self._sku is not None:
            found |= self._labelled(self._sku, self._columns, rows & self._lacks_sku)
            found |= self._named_skus(rows)
        if self._location is not None:
            unplaced = rows & is_empty(self._cells, self._location)
            if unplaced.any() and self._shaped.labels(self._location):
                found |= self._labelled(self._location, self._leading, unplaced)
        return found | self._unlabelled(rows & ~found) | self._outline_totals(rows)

    def _labelled(
        self, key: int, columns: Iterable[int], rows: np.ndarray, *, any_group: bool = False
    ) -> np.ndarray:
        """Flag those of the rows, which all lack the column `key`, whose label says total.

        A label that some row has together with that key is a name, as "Colgate Total" is. Unless
        `any_group`, "Kitchen Total" also needs a "Kitchen" in its column.
        """
        found = self._none()
        for position in columns if rows.any() else ():
            labels = self._labels(position, rows)
            is_sure = pd.Series(saying(f"{BARE_TOTAL}|{TOTAL_FOR}", labels), labels.index)
            labels = labels[is_sure | saying(GROUP_TOTAL, labels)]
            if position == self._sku:
                labels = labels[~self._are_products(labels)]
            if labels.empty:
                continue
            names = self._shaped.labels(position, beside=key)
            groups = self._shaped.labels(position)
            totals = [
                code
                for code, label in labels.items()
                if (label.lower() not in names or (is_sure[code] and position == self._sku))
                and (any_group or is_sure[code] or group_name(label) in groups)
            ]
            found |= rows & np.isin(self._cells.factorize(position)[0], totals)
        return found

    def _named_skus(self, rows: np.ndarray) -> np.ndarray:
        """Flag a sku such as "Total" that the sales show to be no product, or that ends a pivot."""
        assert self._sku is not None
        if self._is_history and not self._is_wide:
            return self._none()
        codes, texts = self._cells.factorize(self._sku)
        is_total = saying(BARE_TOTAL, texts)
        is_total |= texts.isin(self._cells.reader.spellings["sku"].totals).to_numpy()
        if not self._is_history and not self._dates:
            # The last row may have its label further left, and a count in place of a sku.
            begins_so = self._say(BARE_TOTAL, self._columns[:1], rows)
            if begins_so.any():
                is_total[codes[begins_so & self._ends_file]] = True
        labels = texts[is_total]
        found = rows & np.isin(codes, labels.index[~self._are_products(labels)])
        if not (self._is_history and found.any()):
            return found
        if getattr(self._cells.source, "wide", None) == "units":  # Sums tell better, if stored.
            found &= self._say(re.escape(UNCOMPUTED), self._values[:1], found)
        return found & self._ends_file

    def _unlabelled(self, rows: np.ndarray) -> np.ndarray:
        """Flag the rows of nothing but numbers. Without a date column, only a file's last one."""
        found = rows & self._lacks_sku
        if self._dates:
            found &= self._lacks_date
        elif found.any():
            found &= self._ends_file
        for position in self._columns:
            if found.any():
                is_number = self._say(NUMBER_LIKE, [position], found)
                found &= is_empty(self._cells, position) | is_number
        return found

    def _outline_totals(self, rows: np.ndarray) -> np.ndarray:
        """Flag the rows of a pivot in outline form that stop short of its innermost level."""
        if not (self._is_wide and self._cells.source.carry) or self._sku is None:
            return self._none()
        found = rows & self._lacks_sku
        location = self._location
        if location is not None and self._sku < location and self._shaped.labels(location):
            found |= rows & is_empty(self._cells, location)
        return found

    def _lone_labels(self, rows: np.ndarray) -> np.ndarray:
        """Flag the rows of a table without dates that have a sku and no more, and are no product.

        In a product list it may be a new product that takes the defaults, if the list has only two
        columns or the label is a code.
        """
        if self._is_wide:
            may_have_headings = (
                self._sheet.is_small and getattr(self._cells.source, "wide", None) == "units"
            )
        else:
            may_have_headings = "on_hand" in self._cells or len(self._columns) > 2
        if self._sku is None or not may_have_headings:
            return self._none()
        found = self._has_one_cell(self._all_empty(self._values, rows & ~self._lacks_sku))
        if not self._is_history and "on_hand" not in self._cells:
            found &= ~self._say(_CODE, [self._sku], found)
        return self._without_products(found)

    def _without_products(self, rows: np.ndarray) -> np.ndarray:
        """Flag those of the rows whose sku is not known to be a product."""
        if self._sku is None or not rows.any():
            return rows
        labels = self._labels(self._sku, rows)
        codes, _ = self._cells.factorize(self._sku)
        return rows & np.isin(codes, labels.index[~self._are_products(labels)])

    def _are_products(self, labels: pd.Series) -> np.ndarray:
        """Tell for each label whether the config or the sales say that it is a product."""
        are_listed = labels.isin(self._cells.source.not_totals).to_numpy()
        if self._is_history or labels.empty:
            return np.asarray(are_listed)
        return np.asarray(are_listed | self._cells.reader.spellings["sku"].are_sold(labels))

    @cached_property
    def _lacks_sku(self) -> np.ndarray:
        return self._none() if self._sku is None else is_empty(self._cells, self._sku)

    @cached_property
    def _lacks_date(self) -> np.ndarray:
        return self._all_empty(self._dates, ~self._is_blank)

    @cached_property
    def _ends_file(self) -> np.ndarray:
        filled = np.flatnonzero(~self._is_blank)
        files, _ = split_row_ids(self._cells.row_ids[filled])
        ends_file = self._none()
        ends_file[filled] = np.append(files[1:] != files[:-1], files[-1] != self._next_file())
        return ends_file

    def _none(self) -> np.ndarray:
        return np.zeros(len(self._cells), bool)

    def _labels(self, position: int, rows: np.ndarray) -> pd.Series:
        """Return the distinct texts that the rows have in a column, indexed by their codes."""
        codes, texts = self._cells.factorize(position)
        return texts.iloc[np.unique(codes[rows])]

    def _say(self, pattern: str, columns: Iterable[int], rows: np.ndarray) -> np.ndarray:
        """Flag those of the rows that match the pattern in any of the columns."""
        found = self._none()
        for position in columns if rows.any() else ():
            column = self._cells.factorize(position)
            found |= column.where(saying(pattern, column.texts))
        return found & rows

    def _says_heading(self, position: int) -> np.ndarray:
        codes, texts = self._cells.factorize(position)
        heading = self._sheet.header[position].strip().lower()
        # Files that were joined keep their byte order marks.
        is_heading = texts.str.lower().isin([heading, f"\ufeff{heading}"]).to_numpy()
        return is_heading[codes] if is_heading.any() else self._none()

    def _all_empty(self, columns: Iterable[int], rows: np.ndarray) -> np.ndarray:
        """Flag those of the rows that are empty in all the columns."""
        for position in columns:
            if rows.any():
                rows = rows & is_empty(self._cells, position)
        return rows.copy()

    def _has_one_cell(self, rows: np.ndarray) -> np.ndarray:
        """Flag those of the rows that have at most one filled cell, besides carried ones."""
        carried = {normalize_heading(heading) for heading in self._cells.source.carry or ()}
        filled = np.zeros(len(rows), int)
        for position in self._columns:
            names = {normalize_heading(self._sheet.header[position]), f"column_{position + 1}"}
            if (rows & (filled < 2)).any() and not names & carried:
                filled += ~is_empty(self._cells, position)
        return rows & (filled < 2)
