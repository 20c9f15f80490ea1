"""Enter in a table's ledger the units of all its rows, and what the source's settings change."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .block import Block
from .cells import Cells
from .ledger import IN_THE_FILE
from .raw_table import Column
from .rows.row_rules import matching_any
from .uom import row_sizes
from .values.numbers import read_numbers, tidy_values

if TYPE_CHECKING:
    from .table import SourceTable

CONVERTED = "packs and other measures, as units"
REFUNDS = "refunds, as negative"


def enter_used_rows(table: "SourceTable", block: Block, columns: Sequence[Column]) -> None:
    """Enter the units that a block's rows state in the `columns`."""
    units = np.nan_to_num(block.stated_numbers(*columns)).reshape(len(columns), -1)
    table.ledger.add(IN_THE_FILE, 0, units.sum())
    sizes = row_sizes(block)
    if sizes is not None:
        table.ledger.change(CONVERTED, (units * (sizes - 1)).sum())
        units = units * sizes
    is_refund = matching_any(block, getattr(table.source, "refunds", None))
    table.ledger.change(REFUNDS, -2 * units[:, is_refund].clip(0).sum())


def enter_unused_rows(
    table: "SourceTable", cells: Cells, columns: Sequence[Column], rows: dict[str, np.ndarray]
) -> None:
    """Enter the units of the `rows` that are left out, by cause. What is no number counts as 0."""
    units = np.zeros(len(cells))
    mark = table.decimal_mark(tuple(columns), flags=False) or "."
    for column in columns:
        for position in table.parts_of(column):
            codes, texts = cells.factorize(position)
            values = read_numbers(tidy_values(texts, flags=False), mark)
            units += np.where(np.isfinite(values), values, 0)[codes]
    for cause, is_left_out in rows.items():
        table.ledger.add(IN_THE_FILE, 0, units[is_left_out].sum())
        table.ledger.leave_out(cause, 0, units[is_left_out].sum())
