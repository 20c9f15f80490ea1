"""The rows that a source's `keep` and `drop` leave out, and those that name no product."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import starmap

import numpy as np

from ....core.errors import InputError
from ....core.source_schema import CellValues, Source
from ..cells import Cells
from ..field_columns import conditions
from ..raw_table import RawTable
from .derived import FEE_NAME

FEES = "fee, tip and gift card lines"
NO_SKU = "rows without a sku"
_MAX_SHARE_WITHOUT_SKU = 0.25
"""With more of the sales or orders than this, the blanks are goods, and must not be left out."""
_NAME_HEADING = r"(?i).*(name|item|product|title|descri|artikel|bezeichnung|produ|article|商品).*"
_MAX_LISTED = 4


def matching_rows(cells: Cells, heading: str, values: Sequence[str]) -> np.ndarray:
    """Tell for each row whether its cell under the heading is one of `CellValues`."""
    column = cells.factorize(cells.table.finder.position(heading, "a setting"))
    texts = column.texts.str.casefold()
    wanted = [value.strip().casefold() for value in values]
    is_match = texts.isin(wanted)
    for pattern in (value for value in wanted if "*" in value):
        expression = "(?s)" + ".*".join(map(re.escape, pattern.split("*")))
        is_match |= texts.str.fullmatch(expression) & (texts != "")
    return column.where(is_match)


def matching_any(cells: Cells, values: CellValues | None) -> np.ndarray:
    """Tell for each row whether it matches in any of the columns."""
    is_match = np.zeros(len(cells), bool)
    for heading, listed in (values or {}).items():
        is_match |= matching_rows(cells, heading, listed)
    return is_match


def row_rules(source: Source) -> dict[str, Callable[[Cells], np.ndarray]]:
    """Return, by cause, what finds the rows that `drop` and `keep` leave out. They may overlap."""
    rules: dict[str, Callable[[Cells], np.ndarray]] = {
        f"rows where {describe(*column)}": partial(matching_any, values=dict([column]))
        for column in (source.drop or {}).items()
    }
    if alternatives := conditions(source.keep):
        described = (" and ".join(starmap(describe, each.items())) for each in alternatives)
        cause = f"all rows but those where {', or '.join(described)}"
        rules[cause] = partial(_matching_none, alternatives)
    return rules


def _matching_none(alternatives: list[CellValues], cells: Cells) -> np.ndarray:
    is_kept = np.zeros(len(cells), bool)
    for each in alternatives:
        is_kept |= np.all([matching_rows(cells, *column) for column in each.items()], axis=0)
    return ~is_kept


def rows_without_sku(cells: Cells) -> dict[str, np.ndarray]:
    """Return, by cause, the rows whose sku is blank. Causes may overlap."""
    table = cells.table
    is_blank = cells.factorize("sku").is_blank
    is_fee = np.zeros(len(cells), bool)
    if is_blank.any():
        names = [
            table.finder.position(each, "a setting") for each in table.source.sku_fallback or []
        ]
        others = [n for n in table.unused if re.fullmatch(_NAME_HEADING, table.header[n])]
        for position in names[:1] or others:
            is_fee |= cells.matches(position, FEE_NAME)
    return {FEES: is_blank & is_fee, NO_SKU: is_blank}


class BlankSkus:
    """Counts the rows that may be goods without a sku, to refuse a table that has many."""

    def __init__(self, table: RawTable) -> None:
        self._table = table
        self._first = ""
        self._blank = 0
        self._named = 0

    def add(self, cells: Cells, no_sku: np.ndarray, kept: np.ndarray) -> None:
        """Count a block's rows. One without a quantity is no sale in any case."""
        self._named += int(kept.sum())
        for field in ("units", "quantity"):
            if field in cells and no_sku.any():
                no_sku = no_sku & ~cells.matches(field, r"0*([.,]0+)?")
        if no_sku.any():
            self._first = self._first or cells.place(no_sku.argmax())
            self._blank += int(no_sku.sum())

    def check(self) -> None:
        """Refuse many. A list of products or stock has parents and notes, so there only all."""
        table = self._table
        rows = self._blank + self._named
        is_list = table.role in ("products", "stock", "bundles")
        if self._blank > _MAX_SHARE_WITHOUT_SKU * rows and not (is_list and self._named):
            raise InputError(
                f'{self._first}, column "{table.heading_of("sku")}": the sku is blank '
                f"({self._blank:,} of {rows:,} rows).\nIf another column names those products, "
                'set sku_fallback = ["..."]; if they continue the row above, carry = ["..."]; if '
                'they are no goods, drop = { "..." = [""] }.'
            )


def describe(heading: str, values: Sequence[str]) -> str:
    """Put one column's `CellValues` into words."""
    words = [{"": "blank", "*": "filled"}.get(value, value) for value in values[:_MAX_LISTED]]
    more = ["the like"] if len(values) > _MAX_LISTED else []
    return f'"{heading}" is {" or ".join([*words, *more]) or "nothing"}'
