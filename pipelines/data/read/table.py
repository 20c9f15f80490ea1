"""A source's data rows in blocks, and what is settled for all of them: keys, marks and orders."""

from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from functools import cached_property, partial
from itertools import count

import numpy as np
import pandas as pd

from ...core.read_ahead import read_ahead
from ...core.source_schema import HistorySource, Source
from ..catalog import KEY
from ..provenance import SourceRead
from .blanks import blank_rows, check_formulas, check_not_empty, total_rows
from .block import Block
from .cells import MAX_EXAMPLES, Cells
from .checks import Result, in_turn
from .distinct_keys import DistinctKeys
from .keys import check_rounding, record_sold_keys, respell_keys
from .notation import infer_decimal_mark, is_day_first, reads_both_ways
from .numbers import are_plain_numbers, tidy_numbers, tidy_values
from .raw_table import Column, RawTable
from .sheet import concatenate, split_row_ids
from .size_limits import MAX_WHOLE_ROWS, check_size
from .sources import SourceReader
from .unused import check_unused

_TEXT_FIELDS = ("sku", "location", "category", "brand", "supplier", "channel")
_DATE_FIELDS = ("date", "ordered", "due", "received")


class SourceTable(RawTable):
    """A source's data rows, which are parsed with `each_block`, or as one block with `whole`.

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
        distinct = DistinctKeys(self)
        self._key_numbers = self._number_rows(distinct)
        self.key_cells = distinct.first_rows()
        """The first row of each distinct sku and location, with only those columns."""
        self.rows_per_key = distinct.counts
        self._keys: pd.DataFrame | None = None
        self._only_block: Block | None = None
        self._day_first: bool | None = None
        self._are_plain: dict[tuple[Column, ...], bool] = {}
        self._decimal_marks: dict[tuple[Column, ...], str | None] = {}
        check_formulas(self)
        check_not_empty(self)
        check_unused(self, [field for field in known if field not in self])
        reader.read.append(
            SourceRead(
                source=self.name,
                files=len(self.sheet.files),
                rows=len(self),
                columns={field: self.header[n] for field, n in self.positions.items()},
                unused=tuple(self.header[n] for n in self.unused if self.header[n]),
            )
        )

    def __len__(self) -> int:
        return int(self.rows_per_key.sum())

    def close(self) -> None:
        """Free the cells and the keys. The headings and the files' names stay, for messages."""
        self.sheet.spill.close()
        self._keys = None
        self._only_block = None
        del self.key_cells

    def each_block(self, work: Callable[[Block], Result]) -> Iterator[Result]:
        """Yield `work` of each block. Errors and warnings are those of all the rows together."""
        blocks = self._blocks()
        if len(self._key_numbers) > 1:
            columns = [field for field in self.positions if field not in KEY]
            blocks = read_ahead(block.preloaded(columns) for block in blocks)
        return in_turn(work, blocks, self.reader.notes)

    def whole(self) -> Block:
        """Return all the rows as one block, for a table that has about a row per series."""
        check_size(self.name, len(self), MAX_WHOLE_ROWS, "rows")
        blocks = list(self._blocks())
        return Block(
            self,
            np.concatenate([block.row_ids for block in blocks]),
            lambda position: concatenate(block.column(position) for block in blocks),
            np.concatenate([block.key_numbers for block in blocks]),
        )

    def examples(self, column: Column) -> pd.Series:
        """Return up to a thousand of the column's distinct values, as text and without blanks."""
        found = pd.Series([], dtype="str")
        for block in self._blocks():
            found = pd.concat([found, block.examples(column)]).drop_duplicates()
            if len(found) >= MAX_EXAMPLES:
                break
        return found[:MAX_EXAMPLES]

    def is_filled(self, field: str) -> bool:
        """Tell whether the field has any value that is not blank."""
        return any(len(block.examples(field)) for block in self._blocks())

    def refuse_matches(self, position: int, pattern: str, cause: str, cure: str) -> None:
        """Refuse the cells of a column that match the pattern, as `Cells.refuse` does."""

        def check(block: Block) -> None:
            block.refuse(block.matches(position, pattern), [position], cause, cure)

        list(self.each_block(check))

    def keys(self, *, anywhere: bool = False) -> pd.DataFrame:
        """Return the sku and location of each of `key_cells`, as the sales spell them.

        The locations must be all filled or all blank. With `anywhere`, any of them may be blank.
        """
        if self._keys is None:
            self._keys = self._read_keys(anywhere)
        return self._keys

    def is_day_first(self, field: str) -> bool:
        """Tell day/month from month/day, by the field and by the table's other date columns."""
        if self._day_first is None:
            fields = [field, *(other for other in _DATE_FIELDS if other in self and other != field)]
            batches = (texts.tolist() for each in fields for texts in self._texts((each,)))
            self._day_first = is_day_first(self, batches)
        return self._day_first

    def has_plain_numbers(self, columns: tuple[Column, ...]) -> bool:
        """Tell whether the columns can do without a decimal mark being settled."""
        if columns not in self._are_plain:
            self._are_plain[columns] = all(map(are_plain_numbers, self._texts(columns)))
        return self._are_plain[columns]

    def decimal_mark(self, columns: tuple[Column, ...], flags: bool) -> str | None:
        """Return the configured mark, else the one that the columns, file or format imply.

        It is None if there is none, and yet the mark matters.
        """

        def tidied() -> Iterator[pd.Series]:
            return (tidy_values(texts, flags) for texts in self._texts(columns))

        if columns not in self._decimal_marks:
            mark = self.source.decimal or infer_decimal_mark(tidied())
            if mark is None and any(reads_both_ways(texts).any() for texts in tidied()):
                self._decimal_marks[columns] = self._decimal_mark_of_file or self.sheet.decimal_mark
            else:
                self._decimal_marks[columns] = mark or "."
        return self._decimal_marks[columns]

    def _number_rows(self, distinct: DistinctKeys) -> list[Callable[[], np.ndarray]]:
        """Keep, for each block, the number of each row's key; -1 for a blank or total row."""

        def number(cells: Cells) -> Callable[[], np.ndarray]:
            is_blank = blank_rows(cells)
            is_total = total_rows(cells, is_blank, partial(self._next_file, next(following)))
            cells.warn(is_total, lambda _: ": a total row was left out", "in all")
            return self.sheet.spill.keep(distinct.add(cells, ~(is_blank | is_total)))

        following = count(1)
        blocks = self._all_cells(0)
        if len(self.sheet.blocks) > 1:
            keys = [field for field in (*KEY, "date") if field in self]
            blocks = read_ahead(cells.preloaded(keys) for cells in blocks)
        return list(in_turn(number, blocks, self.reader.notes))

    def _all_cells(self, first_block: int) -> Iterator[Cells]:
        """Yield the blocks from that one on, with their blank and total rows."""
        for block in range(first_block, len(self.sheet.blocks)):
            yield Cells(self, self.sheet.row_ids(block), partial(self.sheet.column, block))

    def _next_file(self, first_block: int) -> int | None:
        """Return the file of the first filled row from that block on, if there is one."""
        for cells in self._all_cells(first_block):
            files, _ = split_row_ids(cells.row_ids[~blank_rows(cells)])
            if len(files):
                return int(files[0])
        return None

    def _blocks(self) -> Iterator[Block]:
        if len(self._key_numbers) > 1:
            return map(self._block, range(len(self._key_numbers)))
        if self._only_block is None:
            self._only_block = self._block(0)
        return iter([self._only_block])

    def _block(self, number: int) -> Block:
        key_numbers = self._key_numbers[number]()
        row_ids = self.sheet.row_ids(number)
        kept = key_numbers >= 0
        if kept.all():
            return Block(self, row_ids, partial(self.sheet.column, number), key_numbers)

        def read(position: int) -> pd.Series:
            return self.sheet.column(number, position)[kept].reset_index(drop=True)

        return Block(self, row_ids[kept], read, key_numbers[kept])

    def _texts(self, columns: tuple[Column, ...]) -> Iterator[pd.Series]:
        """Yield each block's distinct texts in the columns."""
        return (block.factorize_all(columns)[1] for block in self._blocks())

    def _read_keys(self, anywhere: bool) -> pd.DataFrame:
        cells = self.key_cells
        keys = pd.DataFrame({"sku": cells.text("sku"), "location": cells.text("location")})
        cure = "Fill it in, or remove the row."
        no_location = keys.location == ""
        cells.refuse(keys.sku == "", "sku", "the sku is blank", cure)
        if not anywhere and not no_location.all():
            cells.refuse(no_location, "location", "the location is blank", cure)
        for field in KEY:
            check_rounding(cells, field, keys[field].array)
        if self._holds_sales:
            record_sold_keys(cells, keys)
            return keys
        self._preload_sold_spellings()
        return respell_keys(cells, keys)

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
            with closing(SourceReader(config, self.reader.mapper)) as reader:
                table = SourceTable(reader, source, fields, ["sku"])
                if table._holds_sales:
                    for field in KEY:
                        sold = table.key_cells.text(field).categories
                        self.reader.spellings[field].add_sold(sold)

    @cached_property
    def _decimal_mark_of_file(self) -> str | None:
        """The mark implied by all the columns that may hold numbers, unused ones included."""
        excluded = {self.positions[field] for field in _TEXT_FIELDS + _DATE_FIELDS if field in self}
        columns = tuple(n for n in range(len(self.header)) if n not in excluded)
        return infer_decimal_mark(map(tidy_numbers, self._texts(columns)))
