"""A source's data rows in blocks, and what is settled for all of them: keys, marks and orders."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...core.read_ahead import read_ahead
from ...core.source_schema import HistorySource, Source
from ..catalog import KEY
from ..provenance import SourceRead
from .accounts import CONVERTED, REFUNDS, enter_unused_rows, enter_used_rows
from .block import Block
from .cells import MAX_EXAMPLES
from .checks import Result, in_turn
from .formats.sheet import concatenate
from .formats.size_limits import MAX_WHOLE_ROWS, check_size
from .formats.sources import SourceReader
from .keys import check_rounding, record_sold_keys, respell_keys
from .language.net_counts import reads_available, reads_pending
from .mistaken import check_mapped
from .raw_table import DATE_FIELDS, TEXT_FIELDS, Column, RawTable, role_of
from .rows.blanks import check_formulas, check_not_empty
from .rows.data_rows import DataRows, all_cells
from .rows.status_columns import with_status_rules
from .rows.suspect_rows import warn_of_suspect_rows
from .suspect_columns import warn_of_suspect_columns
from .unused import check_unused
from .uom import warn_of_unknown_sizes
from .values.date_forms import Reading
from .values.date_order import settle_reading
from .values.notation import infer_decimal_mark, reads_both_ways
from .values.numbers import are_plain_numbers, tidy_numbers, tidy_values

_UOM_FIELDS = ("uom", "uom_size")
_STANDS_IN_FOR = {"price": "revenue", "in_stock": "out_of_stock"}
_COUNTED_FIELDS = {"sold": "units", "on_hand": "on_hand", "on_order": "quantity"}
"""The field whose units a ledger has, by its measure."""


class SourceTable(RawTable):
    """A source's data rows, which are parsed with `each_block`, or as one block with `whole`.

    Making one reads the source, drops the rows that are no data, checks for a failed export and
    for overlooked columns, and records in `reader` what was read.
    """

    def __init__(
        self,
        reader: SourceReader,
        source: Source,
        known: Collection[str],
        required: Collection[str],
    ) -> None:
        if role_of(source, reader.config) != "bundles":
            known = [*known, *_UOM_FIELDS]
        super().__init__(reader, source, known, required)
        self._block_numbers = range(len(self.sheet.blocks))
        self.source = with_status_rules(self, map(partial(all_cells, self), self._block_numbers))
        self._rows = DataRows(self)
        for cause in (CONVERTED, REFUNDS):  # These come next, though they are counted last.
            self.ledger.change(cause, 0)
        self.key_cells = self._rows.keys.first_rows()
        """The first row of each distinct sku and location, with only those columns."""
        self.rows_per_key = self._rows.keys.counts
        del self._rows.keys
        self.count_columns: Sequence[Column] = self._count_columns()
        """The columns that hold the units of the `ledger`. A wide table's reader sets them."""
        self._keys: pd.DataFrame | None = None
        self._only_block: Block | None = None
        self._date_reading: Reading | None = None
        self._are_plain: dict[tuple[Column, ...], bool] = {}
        self._decimal_marks: dict[tuple[Column, ...], str | None] = {}
        check_formulas(self)
        check_not_empty(self)
        check_unused(self, self._missing(known))
        check_mapped(self)
        warn_of_unknown_sizes(self)
        warn_of_suspect_rows(self)
        warn_of_suspect_columns(self)
        reader.read.append(
            SourceRead(
                source=self.name,
                files=len(self.sheet.files),
                rows=len(self),
                columns={field: self.heading_of(field) for field in self.positions},
                unused=tuple(self.header[n] for n in self.unused if self.header[n]),
            )
        )

    def __len__(self) -> int:
        return int(self.rows_per_key.sum())

    def close(self) -> None:
        """Free the cells and the keys. The headings and the files' names stay, for messages."""
        if self.reader.reconciles and self.count_columns:
            self._enter_units()
        self.sheet.spill.close()
        self._keys = None
        self._only_block = None
        del self.key_cells

    def each_block(self, work: Callable[[Block], Result]) -> Iterator[Result]:
        """Yield `work` of each block. Errors and warnings are those of all the rows together."""
        blocks = self._blocks()
        if len(self._block_numbers) > 1:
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

    def head(self, fields: Sequence[str], row_count: int) -> pd.DataFrame:
        """Return the fields' texts in the first rows, and the number of each row's `key`."""
        parts = []
        for block in self._blocks():
            texts = {field: block.factorize(field).column()[:row_count] for field in fields}
            part = pd.DataFrame(texts).astype("str")
            parts.append(part.assign(key=block.key_numbers[:row_count]))
            if sum(map(len, parts)) >= row_count:
                break
        return pd.concat(parts, ignore_index=True)[:row_count]

    def is_filled(self, field: str) -> bool:
        """Tell whether the field has any value that is not blank."""
        parts = self.parts_of(field)
        return any(len(block.examples(part)) for block in self._blocks() for part in parts)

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

    def date_reading(self, field: str) -> Reading:
        """Tell how dates are written, by the field and by the table's other date columns."""
        if self._date_reading is None:
            fields = [field, *(other for other in DATE_FIELDS if other in self and other != field)]
            batches = (texts for each in fields for texts in self._texts((each,)))
            heading = self.header[self.position(field)]
            self._date_reading = settle_reading(self, batches, heading)
        return self._date_reading

    def has_plain_numbers(self, columns: tuple[Column, ...]) -> bool:
        """Tell whether the columns can do without a decimal mark being settled."""
        if columns not in self._are_plain:
            exported = (self.sheet.distinct_texts(self.position(each)) for each in columns)
            self._are_plain[columns] = all(
                texts is not None and are_plain_numbers(texts) for texts in exported
            ) or all(map(are_plain_numbers, self._texts(columns)))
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

    def _missing(self, known: Collection[str]) -> list[str]:
        """Return the fields that the table could use, and that the config has not turned off."""
        unneeded = {*self.positions, *self.source.columns, *_UOM_FIELDS, "items"}
        for pair in _STANDS_IN_FOR.items():
            if self.positions.keys() & pair:
                unneeded.update(pair)
        if "units" not in self or "items" in self:
            unneeded.add("revenue")
        if reads_available(self):
            unneeded.add("committed")
        if reads_pending(self):
            unneeded.update(("received", "received_quantity"))
        return [field for field in known if field not in unneeded]

    def _count_columns(self) -> list[Column]:
        field = _COUNTED_FIELDS.get(self.ledger.measure, "")
        return [field] if field in self else []

    def _enter_units(self) -> None:
        for number, block in enumerate(self._blocks()):
            enter_used_rows(self, block, self.count_columns)
            if left_out := self._rows.left_out(number):
                enter_unused_rows(self, all_cells(self, number), self.count_columns, left_out)

    def _blocks(self) -> Iterator[Block]:
        if len(self._block_numbers) > 1:
            return map(self._block, self._block_numbers)
        if self._only_block is None:
            self._only_block = self._block(0)
        return iter([self._only_block])

    def _block(self, number: int) -> Block:
        key_numbers = self._rows.key_numbers(number)
        row_ids = self.shaped.row_ids(number)
        kept = key_numbers >= 0
        if kept.all():
            return Block(self, row_ids, partial(self.shaped.column, number), key_numbers)

        def read(position: int) -> pd.Series:
            return self.shaped.column(number, position)[kept].reset_index(drop=True)

        return Block(self, row_ids[kept], read, key_numbers[kept])

    def _texts(self, columns: tuple[Column, ...]) -> Iterator[pd.Series]:
        """Yield each block's distinct texts in the columns."""
        return (block.factorize_all(columns)[1] for block in self._blocks())

    def _read_keys(self, anywhere: bool) -> pd.DataFrame:
        cells = self.key_cells
        keys = pd.DataFrame({"sku": cells.text("sku"), "location": cells.text("location")})
        no_location = keys.location == ""
        cells.refuse(keys.sku == "", "sku", "the sku is blank", "Fill it in, or remove the row.")
        if not anywhere and not no_location.all():
            cure = (
                'Fill it in. If it continues the row above, set carry = ["..."]; to add all '
                'locations up, set columns = { location = "" }.'
            )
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
        own = self.configured
        if len(self.reader.spellings["sku"].sold) or not isinstance(own, HistorySource):
            return
        for source in config.history[config.history.index(own) + 1 :]:
            if source.wide not in (None, "units"):
                continue
            fields = {*KEY, *source.columns, *source.fixed}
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
        excluded = {self.positions[field] for field in TEXT_FIELDS + DATE_FIELDS if field in self}
        columns = tuple(n for n in range(len(self.header)) if n not in excluded)
        return infer_decimal_mark(map(tidy_numbers, self._texts(columns)))
