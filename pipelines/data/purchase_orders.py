"""Read the purchase-order file: what is on order, and how long past orders took."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..core.source_schema import Source
from ..core.trailing import ratio
from ..workspace.spill import Spill
from .bundles import AS_PARTS, BillOfMaterials, Bundles
from .catalog import KEY
from .locations import check_locations, key_columns, located_keys
from .order_book import ORDER_ROW
from .order_quantities import (
    DELIVERED,
    OrderedLines,
    check_pending,
    order_quantities,
    with_closed_orders,
)
from .partitions import structured
from .provenance import Deliveries
from .read.block import Block
from .read.formats.sources import SourceReader
from .read.language.net_counts import reads_pending
from .read.ledger import Ledger
from .read.rows.distinct_keys import TextCodes
from .read.table import SourceTable
from .span import Span

_DATES = ["ordered", "due", "received"]
_ZEROS = r"0+([-/.]0+){0,2}([ t]00:00.*)?"
_NO_DATE = rf"\D+|{_ZEROS}"
_NOT_RECEIVED = rf"open|pending|in transit|not (yet )?received|{_ZEROS}"
_EARLIEST = np.datetime64("1971-01-01")
_YEARS_AHEAD = 10
"""Systems write a date beyond these bounds, as 1900-01-01 or 9999-12-31, where they have none."""


@dataclass(frozen=True, kw_only=True)
class OrderFile:
    """The purchase orders that were known at the end of the span, in a spill."""

    keys: pd.DataFrame
    suppliers: list[str]
    files: list[str]
    """These three are what the codes in the rows stand for."""
    open_orders: int
    deliveries: Deliveries
    ledger: Ledger
    spill: Spill
    blocks: list[Callable[[], np.ndarray]]

    def parts(self) -> Iterator[np.ndarray]:
        """Yield the `ORDER_ROW`s in the order of the files."""
        return (read() for read in self.blocks)

    def with_bundles_as_parts(self, bundles: Bundles) -> "OrderFile":
        """Return the file with an order for each of its parts in place of a bundle's."""
        if not bundles.includes(self.keys.sku).any():
            return self
        bill = BillOfMaterials(bundles, self.keys)
        blocks = []
        for rows in self.parts():
            row, part, quantity = bill.explode(rows["key"])
            of_parts = rows[row]
            of_parts["key"] = len(self.keys) + part
            of_parts["quantity"] *= quantity
            is_bundle = bill.sizes[rows["key"]] > 0
            self.ledger.leave_out(AS_PARTS, is_bundle.sum(), rows["quantity"][is_bundle].sum())
            self.ledger.add(AS_PARTS, len(of_parts), of_parts["quantity"].sum())
            exploded = np.concatenate([rows[~is_bundle], of_parts])
            blocks.append(self.spill.keep(exploded[np.argsort(exploded["row"], kind="stable")]))
        keys = pd.concat([self.keys, bill.part_keys], ignore_index=True)
        return replace(self, keys=keys, blocks=blocks)


def read_orders(
    reader: SourceReader, source: Source, has_locations: bool, span: Span, today: date
) -> OrderFile:
    """Read the purchase orders, and sum up how long the deliveries took."""
    known = [*KEY, "supplier", "quantity", "received_quantity", *_DATES]
    table = SourceTable(reader, source, known, [*key_columns(reader, has_locations), "quantity"])
    check_locations(table, has_locations)
    check_pending(table)
    suppliers = TextCodes()
    spill = reader.spill()
    blocks = []
    open_orders = 0
    delivery_days: Counter[float] = Counter()
    for rows, days in table.each_block(lambda block: _read_block(block, suppliers, span, today)):
        blocks.append(spill.keep(rows))
        open_orders += int(np.isnan(rows["received"]).sum())
        delivery_days.update(pd.Series(days).value_counts().to_dict())
    keys = located_keys(table)
    table.close()
    return OrderFile(
        keys=keys,
        suppliers=suppliers.texts,
        files=table.sheet.files,
        open_orders=open_orders,
        deliveries=_summarise(delivery_days),
        ledger=table.ledger,
        spill=spill,
        blocks=blocks,
    )


def _read_block(
    block: Block, suppliers: TextCodes, span: Span, today: date
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that count, and the days that each order took to be delivered."""
    quantity, delivered = order_quantities(block)
    block.table.keys()  # Their faults are reported before those of the dates.
    supplier = block.text("supplier")
    orders = {
        "key": block.key_numbers,
        "supplier": suppliers.of(supplier.categories)[supplier.codes],
        "row": block.row_ids,
        "ordered": _real_days(block, "ordered", _NO_DATE),
        "due": _real_days(block, "due", _NO_DATE),
        "received": _real_days(block, "received", _NOT_RECEIVED),
    }
    lines = OrderedLines(block, quantity)
    lines.leave_out_non_orders(np.isnan(orders["received"]))
    delivered = with_closed_orders(block, quantity, delivered, np.isnan(orders["received"]))
    undated = np.logical_and.reduce([np.isnan(orders[field]) for field in _DATES])
    lines.leave_out(undated & (delivered >= quantity), DELIVERED)
    _check_undated(block, undated & lines.kept)

    if span.is_past:
        orders["misdated"] = np.zeros(len(block), bool)
        start = _day_number(span.calendar.date(span.periods))
        lines.leave_out(undated | (orders["ordered"] >= start), "orders placed after --as-of")
        orders["quantity"] = quantity
        orders["fill"] = ratio(delivered, quantity).clip(max=1)
    else:
        reopened = _reopen_future_deliveries(block, orders, span, today)
        orders["misdated"] = reopened | _ordered_in_future(block, orders, span, today)
        is_open = np.isnan(orders["received"])
        orders["quantity"] = lines.less_delivered(np.where(is_open & ~reopened, delivered, np.nan))
        orders["fill"] = np.where(is_open, np.nan, ratio(delivered, quantity).clip(max=1))

    days = np.where(quantity > 0, orders["received"] - orders["ordered"], np.nan)
    backwards = days < 0
    block.warn(backwards, lambda _: ": received before it was ordered, so left out")
    lines.leave_out(backwards, "orders received before they were placed")
    rows = structured(orders, ORDER_ROW)
    return rows if lines.kept.all() else rows.compress(lines.kept), days


def _check_undated(block: Block, undated: np.ndarray) -> None:
    """Refuse open orders without any date, unless the quantities show that they are still open."""
    if "received_quantity" in block or reads_pending(block.table):
        block.warn(undated, lambda _: ": this order has no date, and counts as placed lately")
        return
    block.refuse(
        undated,
        "quantity",
        "this order has no date",
        'Give ordered or due, and name their columns with columns = { ordered = "..." }.',
    )


def _summarise(delivery_days: Counter[float]) -> Deliveries:
    """Sum up the deliveries, given how many took each number of days."""
    days = sorted(each for each in delivery_days if each >= 0)
    up_to = np.cumsum([0, *(delivery_days[each] for each in days)])
    believed = int(up_to[-1])
    median = None
    if believed:
        middle = np.searchsorted(up_to, [(believed - 1) // 2, believed // 2], side="right") - 1
        median = float(np.array(days)[middle].mean())
    pairs = delivery_days.total()
    return Deliveries(pairs=pairs, median_days=median, negative=pairs - believed)


def _real_days(block: Block, field: str, words: str) -> np.ndarray:
    """Return a column of days from 1970, with NaN for a blank, the `words`, or a stand-in."""
    dates = block.dates(field, words=words)
    latest = np.datetime64(date.today()) + 365 * _YEARS_AHEAD
    stand_in = (dates < _EARLIEST) | (dates > latest)
    block.warn(stand_in, lambda row: f": {field} = {dates[row]} counts as no date")
    return np.where(stand_in | np.isnat(dates), np.nan, dates.view(np.int64))


def _reopen_future_deliveries(
    block: Block, orders: dict[str, np.ndarray], span: Span, today: date
) -> np.ndarray:
    """Make a delivery that cannot have happened yet a due date, in place, and return those rows.

    The stock may be counted some days after the sales end, so a delivery within the period that is
    decided for, or within its first week, is believed unless it is after today.
    """
    first_week_end = span.calendar.date(span.periods) + timedelta(days=6)
    latest = min(today, max(_last_day_decided_for(span), first_week_end))
    received = orders["received"]
    expected = received > _day_number(latest)
    block.warn(
        expected,
        lambda row: (
            f": received on {np.datetime64(int(received[row]), 'D')}, which is after {latest}, so "
            "it counts as still open"
        ),
    )
    orders["due"] = np.where(expected & np.isnan(orders["due"]), received, orders["due"])
    orders["received"] = np.where(expected, np.nan, received)
    return expected


def _ordered_in_future(
    block: Block, orders: dict[str, np.ndarray], span: Span, today: date
) -> np.ndarray:
    """Warn of the open orders that cannot have been placed yet, and return those rows."""
    latest = _day_number(max(today, _last_day_decided_for(span)))
    planned = (orders["ordered"] > latest) & np.isnan(orders["received"])
    block.warn(planned, lambda _: ": ordered after today, so it counts only from when it is due")
    return np.asarray(planned)


def _last_day_decided_for(span: Span) -> date:
    return span.calendar.date(span.periods + 1) - timedelta(days=1)


def _day_number(day: date) -> int:
    return int(np.datetime64(day, "D").astype(int))
