"""Tell which lines of the purchase-order file are orders, and how much of each is still to come."""

from functools import partial

import numpy as np

from ..core.errors import InputError
from .catalog import is_among
from .read.block import Block
from .read.language.net_counts import is_pending, reads_pending, unread_counts
from .read.language.statuses import is_closed_status, is_delivery_status_heading
from .read.rows.status_columns import says_yes
from .read.table import SourceTable
from .read.unused import columns_setting

DELIVERED = "delivered orders"
"""The cause in the ledger."""


def check_pending(table: SourceTable) -> None:
    """Refuse a table whose pending quantities are not read, if nothing else shows deliveries."""
    if reads_pending(table):
        if "received_quantity" in table:
            table.reader.notes.append(
                f'{table.name}: quantity is "{table.heading_of("quantity")}", which is already '
                f'less what was received, so "{table.heading_of("received_quantity")}" is not '
                "taken off again. To learn fill rates, name the ordered quantity."
            )
        return
    if "received" in table or "received_quantity" in table:
        return
    for position in unread_counts(table, is_pending):
        signs = set().union(*table.each_block(partial(_signs_against_ordered, position)))
        if -1 in signs and 1 not in signs:
            heading = table.header[position]
            raise InputError(
                f'{table.name}: the column "{heading}" is not read, but looks like the units that '
                "are still to come, so delivered orders would count as open.\nIf it is, set "
                f"{columns_setting(table, {'quantity': heading})}; if not, add it to ignore."
            )


def _signs_against_ordered(position: int, block: Block) -> set[float]:
    """Return -1 if a column is ever below an ordered quantity, and 1 if it is ever above."""
    ordered = block.stated_numbers("quantity")
    difference = np.nan_to_num(block.stated_numbers(position)) - ordered
    return set(np.unique(np.sign(difference[ordered > 0])).tolist())


def order_quantities(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """Return each line's quantity, and how much of that has been delivered; NaN where blank."""
    quantity = block.numbers("quantity")
    if "received_quantity" not in block or reads_pending(block.table):
        return quantity, np.full(len(block), np.nan)
    delivered = block.numbers("received_quantity")
    cure = "Fix it, or leave it blank."
    block.refuse((delivered < 0) & (quantity > 0), "received_quantity", "{} is negative", cure)
    return quantity, delivered


def with_closed_orders(
    block: Block, quantity: np.ndarray, delivered: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """Return `delivered`, with all of an order that `is_open` by its dates and closed by status."""
    table = block.table
    is_closed = np.zeros(len(block), bool)
    for position, heading in enumerate(table.sheet.header):
        if is_delivery_status_heading(heading) and not table.is_ignored(position):
            statuses = block.factorize(position)
            is_closed |= statuses.where(statuses.texts.map(is_closed_status))
        elif (
            position in table.unused
            and is_closed_status(heading)
            and not table.is_ignored(position)
        ):
            flags = block.factorize(position)
            is_word = ~flags.texts.str.isdigit()  # "1" may be a quantity.
            is_closed |= flags.where(flags.texts.map(says_yes) & is_word)
    is_closed &= is_open & (quantity > np.nan_to_num(delivered))
    block.warn(is_closed, lambda _: ": by its status this order is closed, so it is not on order")
    return np.where(is_closed, quantity, delivered)


class OrderedLines:
    """The lines of a block that are `kept` so far. What is left out goes into the ledger."""

    def __init__(self, block: Block, quantity: np.ndarray) -> None:
        self._block = block
        self._quantity = quantity
        self.kept = np.ones(len(block), bool)

    def leave_out(self, lines: np.ndarray, cause: str) -> None:
        lines = lines & self.kept
        self._block.table.ledger.leave_out(cause, lines.sum(), np.nansum(self._quantity[lines]))
        self.kept &= ~lines

    def leave_out_non_orders(self, is_open: np.ndarray) -> None:
        """Leave out notes and returns. An open order for a known product needs its quantity."""
        block = self._block
        quantity = self._quantity
        is_blank = np.isnan(quantity)
        if reads_pending(block.table):
            self.leave_out(~(quantity > 0), DELIVERED)
            return
        is_unfilled = is_blank & is_open
        if is_unfilled.any():
            is_unfilled &= is_among(block.keys().sku, block.reader.spellings["sku"].sold.index)
        cure = "Fill it in, or write 0 if nothing was ordered."
        block.refuse(is_unfilled, "quantity", "the quantity is blank", cure)
        self.leave_out(is_blank | (quantity == 0), "lines without a quantity")
        block.warn(
            (quantity < 0) & is_open,
            lambda _: (
                ": the quantity is negative, as on a return to the supplier, so the line is left "
                "out. If it cancels an open order, take it off that order"
            ),
        )
        self.leave_out(quantity < 0, "negative lines")

    def less_delivered(self, delivered: np.ndarray) -> np.ndarray:
        """Return the quantities less the `delivered` units, and leave out what has all come."""
        self.leave_out(delivered >= self._quantity, DELIVERED)
        delivered = np.where(self.kept, np.nan_to_num(delivered), 0.0)
        self._block.table.ledger.change("delivered parts of open orders", -delivered.sum())
        self._quantity = self._quantity - delivered
        return self._quantity
