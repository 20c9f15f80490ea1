"""The numbers in a history source's rows, also where a field follows from another column."""

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.trailing import ratio
from .catalog import KEY
from .observations import PRICES
from .read.block import Block
from .read.raw_table import Column, RawTable
from .read.rows.row_rules import matching_any
from .records import FIELDS

LONG_COLUMNS = (*KEY, "date", "channel", *FIELDS, "revenue", "out_of_stock", "items")
"""All that `columns` may name in a source with a row per date."""


def long_fields(table: RawTable) -> list[str]:
    """Return the fields that a long table gives. Refuse one that gives none."""
    derived = {"price": has_derived_price(table), "in_stock": "out_of_stock" in table}
    fields = [field for field in FIELDS if field in table or derived.get(field)]
    if not fields:
        raise InputError(
            f'{table.name}: no column "units", nor any other history field. It has: '
            f'{", ".join(table.header[:20])}.\nName one with columns = {{ units = "..." }}.'
        )
    if table.source.headings_of("revenue") and "units" not in table:
        raise InputError(
            f"{table.name}: revenue gives a price only beside the units.\n"
            'Name their column with columns = { units = "..." }.'
        )
    if derived["price"] and "revenue" not in table.source.columns:
        table.reader.notes.append(
            f'{table.name}: the column "revenue" over the units is taken as the price. To agree, '
            'add revenue = "revenue" to its columns; if not, set ignore = ["revenue"].'
        )
    return fields


def has_derived_price(table: RawTable) -> bool:
    """Tell whether the price is revenue over units. A price column wins, unless it is unmapped."""
    mapped = table.source.columns
    prefers_revenue = "price" not in table or ("revenue" in mapped and "price" not in mapped)
    return "revenue" in table and "units" in table and prefers_revenue


def long_values(block: Block, field: str) -> np.ndarray:
    """Return one of the `long_fields` for each row."""
    if field == "price" and has_derived_price(block.table):
        units = long_values(block, "units")
        revenue = block.numbers("revenue")
        # Systems differ in the sign of a refund's money.
        price = ratio(np.where(units < 0, np.abs(revenue), revenue), np.abs(units))
        return np.where(price > 0, price, np.nan)
    if field == "in_stock" and field not in block:
        return 1 - field_values(block, ["out_of_stock"], field)
    return field_values(block, [field], field)


def field_values(block: Block, columns: Sequence[Column], field: str) -> np.ndarray:
    """Return a field's numbers, and refuse impossible ones. A price of 0 or less is unknown."""
    values = block.numbers(*columns, flags=field in ("in_stock", "promo"))
    is_line = getattr(block.source, "lines", False)
    may_be_negative = field in ("units", "on_hand") or (is_line and field in PRICES)
    if not may_be_negative:
        block.refuse(values < 0, columns, "{} is negative", "Fix the cells, or leave them blank.")
    if field == "in_stock":
        block.refuse(
            values > 1,
            columns,
            "{} is neither a flag nor a share",
            "Write true or false, or a share from 0 to 1. Units in stock go under on_hand.",
        )
    refunds = getattr(block.source, "refunds", None)
    if field == "units" and refunds:
        is_refund = np.tile(matching_any(block, refunds), len(columns))
        values = np.where(is_refund, -np.abs(values), values)
    return np.where(values > 0, values, np.nan) if field in PRICES else values
