"""A sheet's columns as a source's settings reshape them: filled down, split up, or made of others.

A column is worked out when it is read, so a sheet without such settings costs nothing more.
"""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from itertools import chain

import numpy as np
import pandas as pd

from ..formats.sheet import Sheet, split_row_ids
from ..language.report_words import NOTE, saying
from ..texts import Texts

Derivation = Callable[[Callable[[int], Texts], int], Texts]
"""Makes a column, given a reader of the block's other columns and the block's length."""

_FIRST_ITEM = re.compile(r"-?\d+(?P<times> ?[\N{MULTIPLICATION SIGN}x]) ")


class ShapedSheet:
    """The blocks of a sheet, with further columns after the files' own.

    `carry` and `items` are positions. With `items`, each row is repeated for each item in that
    cell, and the next two columns are the item's name and its units.
    """

    def __init__(
        self, sheet: Sheet, carry: Sequence[int], blanks: Collection[str], items: int | None
    ) -> None:
        self._sheet = sheet
        self._carry = list(carry)
        self._blanks = [text.strip().lower() for text in blanks]
        self._items = items
        self._own_columns = len(sheet.header)
        self._derivations: dict[int, Derivation] = {}
        self._labels: dict[tuple[int, int | None], set[str]] = {}
        self.width = self._own_columns + (0 if items is None else 2)
        self._above: list[dict[int, str]] = [{}]
        """For each block: the carried cells of the row above it, if that is of the same file."""
        for block in range(len(sheet.blocks) - 1 if carry else 0):
            self._above.append(self._last_cells(block))

    @property
    def is_plain(self) -> bool:
        return not self._carry and self.width == self._own_columns

    def derive(self, derivation: Derivation) -> int:
        """Add a column, and return its position."""
        self._derivations[self.width] = derivation
        self.width += 1
        return self.width - 1

    def row_ids(self, block: int) -> np.ndarray:
        row_ids = self._sheet.row_ids(block)
        return row_ids if self._items is None else row_ids[self._split(block)[0]]

    def column(self, block: int, position: int) -> pd.Series:
        """Return a block's cells in one column."""
        if position in self._derivations:
            read = partial(self._texts, block)
            return self._derivations[position](read, len(self.row_ids(block))).column()
        if position >= self._own_columns:
            return self._split(block)[1][position - self._own_columns]
        if position in self._carry:
            return self._for_each_item(block, self._carried(block, position).column())
        return self.exported_column(block, position)

    def exported_column(self, block: int, position: int) -> pd.Series:
        """Return a `column` with nothing carried or derived, which tells what rows are empty."""
        if position >= self._own_columns:
            return constant("", len(self.row_ids(block))).column()
        return self._for_each_item(block, self._own_column(block, position))

    def labels(self, position: int, beside: int | None = None) -> set[str]:
        """Return a column's texts in lower case; with `beside`, of rows that fill that column."""
        if (position, beside) not in self._labels:
            labels = set()
            for block in range(len(self._sheet.blocks)):
                codes, texts = self._texts(block, position)
                if beside is not None:
                    codes = codes[~self._texts(block, beside).is_blank]
                labels.update(texts.iloc[np.unique(codes)].str.lower().tolist())
            self._labels[position, beside] = labels - {""}
        return self._labels[position, beside]

    @cached_property
    def _page_titles(self) -> set[str]:
        """The titles, if the header repeats too. Otherwise a group may be named like the shop."""
        sheet = self._sheet
        named = [position for position, heading in enumerate(sheet.header) if heading.strip()]
        for block in range(len(sheet.blocks) if sheet.titles and named else 0):
            if (sheet.column(block, named[0]) == sheet.header[named[0]]).any():
                return sheet.titles
        return set()

    def _texts(self, block: int, position: int) -> Texts:
        return Texts.of(self.column(block, position))

    def _own_column(self, block: int, position: int) -> pd.Series:
        cells = self._sheet.column(block, position)
        if not self._blanks or pd.api.types.is_datetime64_any_dtype(cells):
            return cells
        column = Texts.of(cells)
        is_listed = column.texts.str.lower().isin(self._blanks)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return Texts(column.codes, column.texts.mask(is_listed, "")).column()
        return cells.mask(column.where(is_listed))

    def _carried(self, block: int, position: int, *, to_pass_on: bool = False) -> Texts:
        """Return a column in which a row that is blank up to it continues the row above.

        A group runs on over a page's footer, title and header. Those keep their own text, unless
        what is wanted is the text that each row has `to_pass_on`.
        """
        files, _ = split_row_ids(self._sheet.row_ids(block))
        stands_alone = np.diff(files, prepend=files[:1]) != 0
        is_page_break = np.zeros(len(files), bool)
        for earlier in self._carry[: self._carry.index(position) + 1]:
            cells = Texts.of(self._own_column(block, earlier))
            page_texts = {*self._page_titles, self._sheet.header[earlier].strip()} - {""}
            is_page_text = cells.texts.isin(page_texts) | saying(NOTE, cells.texts)
            is_page_break |= cells.where(is_page_text)
            stands_alone |= ~cells.is_blank & ~is_page_break
        origin = np.maximum.accumulate(np.where(stands_alone, np.arange(len(files)), -1))
        if not to_pass_on:
            origin[is_page_break] = np.flatnonzero(is_page_break)
        above = pd.Series([self._above[block].get(position, "")], dtype="str")
        codes = np.append(cells.codes, len(cells.texts))
        return Texts(codes[origin], pd.concat([cells.texts, above], ignore_index=True))

    def _last_cells(self, block: int) -> dict[int, str]:
        """Return what the next block's first row may carry on from this one."""
        row_ids = self._sheet.row_ids(block)
        if self._sheet.blocks[block][-1].file != self._sheet.blocks[block + 1][0].file:
            return {}
        if len(row_ids) == 0:
            return self._above[block]
        carried = {n: self._carried(block, n, to_pass_on=True) for n in self._carry}
        return {position: texts.iloc[codes[-1]] for position, (codes, texts) in carried.items()}

    def _for_each_item(self, block: int, cells: pd.Series) -> pd.Series:
        if self._items is None:
            return cells
        return cells.iloc[self._split(block)[0]].reset_index(drop=True)

    def _split(self, block: int) -> tuple[np.ndarray, list[pd.Series]]:
        """Return the row of each item in a block, and the columns of their names and units."""
        assert self._items is not None
        codes, texts = Texts.of(self._own_column(block, self._items))
        listed = [split_items(text) for text in texts]
        lengths = np.array([len(items) for items in listed])
        repeats = lengths[codes]
        rows = np.repeat(np.arange(len(codes)), repeats)
        within_row = np.arange(len(rows)) - (repeats.cumsum() - repeats)[rows]
        item = (lengths.cumsum() - lengths)[codes[rows]] + within_row
        columns = zip(*chain.from_iterable(listed), strict=True)
        return rows, [Texts(item, pd.Series(column, dtype="str")).column() for column in columns]


def constant(text: str, rows: int) -> Texts:
    """Return a column with one text throughout."""
    return Texts(np.zeros(rows, np.intp), pd.Series([text], dtype="str"))


def split_items(text: str) -> list[tuple[str, str]]:
    """Return the name and units of each item in a cell such as "2x Mug, 1x Plate".

    All items are written as the first is, so "10 x 15" in a name does not begin another. A cell of
    any other form is its own units, which are then refused as no number.
    """
    first = _FIRST_ITEM.match(text)
    if first is None:
        return [(text, text)]
    _, *parts = re.split(rf"(?:^|[,;|\n]\s*)(-?\d+){first['times']} ", text)
    return list(zip(map(str.strip, parts[1::2]), parts[::2], strict=True))
