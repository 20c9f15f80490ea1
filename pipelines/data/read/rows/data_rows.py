"""Sort a table's rows into those that hold data, and those that are left out for some cause."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from ....core.errors import InputError
from ....core.read_ahead import read_ahead
from ...catalog import KEY
from ..cells import Cells
from ..checks import in_turn
from ..formats.sheet import split_row_ids
from ..ledger import IN_THE_FILE
from ..raw_table import RawTable
from .blanks import blank_rows
from .distinct_keys import DistinctKeys
from .furniture import furniture
from .row_rules import NO_SKU, BlankSkus, row_rules, rows_without_sku

_EMPTY = -1
"""The number of an empty row. Those below it stand for the causes, in their order."""


def all_cells(table: RawTable, block: int) -> Cells:
    """Return a block with all its rows, be they data or not."""
    return Cells(table, table.shaped.row_ids(block), partial(table.shaped.column, block))


class DataRows:
    """Each row's distinct key, or why it is left out. Making one warns, and fills the ledger."""

    def __init__(self, table: RawTable) -> None:
        self.keys = DistinctKeys(table)
        self._table = table
        self._causes: list[str] = []
        self._rules = row_rules(table.source)
        self._stated_causes = set(row_rules(table.configured))
        """What the config asks for needs no warning."""
        self._blank_skus = BlankSkus(table)
        self._block_count = len(table.sheet.blocks)
        self._block_numbers = count()
        blocks: Iterator[Cells] = (all_cells(table, block) for block in range(self._block_count))
        if self._block_count > 1:
            keys = [field for field in (*KEY, "date") if field in table]
            blocks = read_ahead(cells.preloaded(keys) for cells in blocks)
        self._numbers = list(in_turn(self._number, blocks, table.reader.notes))
        self._blank_skus.check()
        self._check_rows_remain()
        for cause, rows in table.sheet.left_out.items():
            table.ledger.add(IN_THE_FILE, rows, 0)
            table.ledger.leave_out(cause, rows, 0)

    def key_numbers(self, block: int) -> np.ndarray:
        """Return the number of each row's key, which is negative for a row that is not data."""
        return self._numbers[block]()

    def left_out(self, block: int) -> dict[str, np.ndarray]:
        """Return a block's rows that are left out, for each cause that it has."""
        numbers = self.key_numbers(block)
        present = np.unique(numbers[numbers < _EMPTY])
        return {self._causes[_EMPTY - 1 - number]: numbers == number for number in present}

    def _check_rows_remain(self) -> None:
        """Name the rule that leaves no row. Only orders and further sources can rightly be none."""
        table = self._table
        causes = [entry.cause for entry in table.ledger.entries if entry.cause in self._rules]
        if self.keys.counts.sum() or not causes:
            return
        message = (
            f"{table.name}: no row is left, since {' and '.join(causes)} are left out.\n"
            "Check keep and drop against the words that the file has now."
        )
        is_only_history = table.role == "history" and len(table.reader.config.history) == 1
        if is_only_history or table.role == "stock":
            raise InputError(message)
        if table.source.keep:
            table.reader.notes.append(message.replace("\n", " "))

    def _number(self, cells: Cells) -> Callable[[], np.ndarray]:
        table = self._table
        block = next(self._block_numbers)
        is_empty = blank_rows(cells if table.shaped.is_plain else self._exported(block))
        kept = ~is_empty
        self._enter_rows(cells, kept)
        next_file = partial(self._next_file, block + 1)
        causes = {cause: rule(cells) for cause, rule in self._rules.items()}
        causes |= furniture(cells, is_empty, next_file)
        if "sku" in table:
            causes |= rows_without_sku(cells)
        self._causes = list(causes)
        for cause, rows in causes.items():
            rows &= kept
            kept &= ~rows
            table.ledger.leave_out(cause, np.count_nonzero(rows), 0)
            if cause not in self._stated_causes:
                cells.warn(rows, partial(self._remark, cause), "in all")
        if "sku" in table:
            self._blank_skus.add(cells, causes[NO_SKU], kept)
        numbers = self.keys.add(cells, kept)
        for number, rows in enumerate(causes.values()):
            numbers[rows] = _EMPTY - 1 - number
        return table.sheet.spill.keep(numbers)

    def _remark(self, cause: str, _: int) -> str:
        unless = ", unless that column is listed under ignore" if cause in self._rules else ""
        return f": {cause} are left out{unless}"

    def _enter_rows(self, cells: Cells, is_filled: np.ndarray) -> None:
        rows = np.count_nonzero(is_filled)
        in_the_file = len(np.unique(cells.row_ids[is_filled])) if "items" in cells else rows
        self._table.ledger.add(IN_THE_FILE, in_the_file, 0)
        self._table.ledger.add("further items of one row", rows - in_the_file, 0)

    def _exported(self, block: int) -> Cells:
        shaped = self._table.shaped
        return Cells(self._table, shaped.row_ids(block), partial(shaped.exported_column, block))

    def _next_file(self, first_block: int) -> int | None:
        """Return the file of the first filled row from that block on, if there is one."""
        for cells in map(self._exported, range(first_block, self._block_count)):
            files, _ = split_row_ids(cells.row_ids[~blank_rows(cells)])
            if len(files):
                return int(files[0])
        return None
