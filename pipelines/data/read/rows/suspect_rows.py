"""Warn of rows that count, though a column that is not read suggests that they should not."""

import json
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..block import Block
from ..language.net_counts import reads_pending
from ..language.statuses import (
    REGION_HEADING,
    are_product_statuses,
    flag_rule,
    is_closed_status,
    is_movement,
    is_sale,
    is_sale_as_a_type,
    is_status_heading,
    is_type_heading,
    is_unsellable,
    says_plainly,
    status_rules,
)
from ..language.vocabulary import naming_of
from ..values.numbers import FLAGS
from .row_rules import describe, matching_any
from .status_columns import NEGATIVE, open_columns, says_yes, value_counts

if TYPE_CHECKING:
    from ..table import SourceTable

_MAX_VALUES = 20
"""A column with more values than this holds no status."""
_MAX_QUOTED = 4
_RIVALS = (
    (
        r"actuals?|ist|(units |qty |quantity )?sold|(sales )?(units|qty|quantity)|menge|absatz",
        r"budget|forecast|plan|soll|target|revenue|amount|price|cost|umsatz|received|purchases"
        r"|((opening|closing) )?(stock|inventory)|on hand|bestand",
    ),
    (r"(sales )?invoice|rechnung", r"(sales )?order|delivery note|auftrag|lieferschein"),
)
"""Words for the rows that hold the sales, each with words for rows that would then count twice."""
_PARTLY_RECEIVED = r"part(ial(ly)?|ly)?( (received|delivered))?|teil(weise )?geliefert"


def warn_of_suspect_rows(table: "SourceTable") -> None:
    """Look at the status columns, and in a small table at all. A known export has its own rules."""
    measure = table.ledger.measure
    if measure == "other" or table.is_known_export:
        return
    for position in open_columns(table):
        heading = table.header[position]
        is_status = is_status_heading(heading)
        if not heading or not (is_status or (table.sheet.is_small and position in table.unused)):
            continue
        if len(table.examples(position)) > _MAX_VALUES:
            continue
        counts = sum(table.each_block(partial(_counted_values, position)), Counter[str]())
        if measure == "on_hand":
            unsellable = [value for value in counts if is_unsellable(value)]
            _warn(table, heading, counts, unsellable, "count as free to sell")
        elif table.source.drop != {}:
            what = "count as sales" if measure == "sold" else "count as on order"
            _warn(table, heading, counts, _suspect_values(table, heading, counts), what)
            if is_status:
                _warn_of_open_statuses(table, heading, counts)
    if measure == "sold" and "units" in table:
        _warn_of_negative_money(table)


def _counted_values(position: int, block: Block) -> Counter[str]:
    """Count a column's values in the rows that add units, or are still on order."""
    adds = ~matching_any(block, getattr(block.source, "refunds", None))
    if "units" in block:
        adds &= ~block.matches("units", NEGATIVE) | _is_sale_type(block, position)
    for field in {"received"} & block.table.positions.keys():
        adds &= block.factorize(field).is_blank
    return value_counts(block.factorize(position), adds)


def _is_sale_type(block: Block, position: int) -> np.ndarray:
    """Flag the rows that say "Sale", which a stock ledger writes as negative."""
    column = block.factorize(position)
    return column.where(column.texts.map(is_sale_as_a_type))


def _suspect_values(table: "SourceTable", heading: str, counts: Counter[str]) -> list[str]:
    values = [value for value in counts if value]
    if flag_rule(heading) == "refunds" and getattr(table.source, "lines", True):
        return list(filter(says_yes, values))
    if table.role == "history" and are_product_statuses(values):
        return []
    if flag_rule(heading) == "drop" and "" in counts and table.role == "purchase_orders":
        return [value for value in values if value.isalpha() and value.lower() not in FLAGS]
    known = [value for value in values if is_sale(value) or is_closed_status(value)]
    are_regions = all(len(value) == 2 for value in values)  # Oklahoma is "OK".
    if is_status_heading(heading) and not is_type_heading(heading) and not are_regions:
        is_understood = 4 * sum(counts[value] for value in known) >= counts.total()
        if is_understood or (known and heading in (table.source.drop or {})):
            return [value for value in values if value not in known]
        if not says_plainly(REGION_HEADING, heading):
            return [value for value in values if value != max(values, key=counts.__getitem__)]
    if len(values) < 2:
        return []
    for sold, others in _RIVALS if table.role == "history" else ():
        rivals = [value for value in values if says_plainly(others, value)]
        if rivals and any(says_plainly(sold, value) for value in values):
            return rivals
    has_sales = any(map(is_sale_as_a_type, values)) or (known and is_type_heading(heading))
    return [
        value
        for value in values
        if (status_rules("type", [value]) and value not in known)
        or (has_sales and table.role == "history" and is_movement(value))
    ]


def _warn(
    table: "SourceTable", heading: str, counts: Counter[str], values: Sequence[str], what: str
) -> None:
    if not values:
        return
    quoted = [value if len(value) <= 40 else f"{value[:40]}*" for value in values]
    rule = f"{{ {_toml(heading)} = {_toml(quoted[:_MAX_QUOTED])} }}"
    returns = ", or under refunds if they are returns" if table.role == "history" else ""
    table.reader.notes.append(
        f"{table.name}: rows where {describe(heading, quoted)} {what} "
        f"({sum(counts[value] for value in values):,} in all). If they should not, set drop = "
        f"{rule}{returns}; if they should, list the column under ignore."
    )


def _warn_of_open_statuses(table: "SourceTable", heading: str, counts: Counter[str]) -> None:
    """Warn of a status that only an order's first line may have, and of deliveries in part."""
    if counts[""] and heading in (table.source.drop or {}) and any(map(is_sale, counts)):
        table.reader.notes.append(
            f'{table.name}: rows where "{heading}" is blank count ({counts[""]:,} in all). If only '
            f"an order's first line has its status, set carry = {_toml([heading])}; if not, list "
            "the column under ignore."
        )
    partly = [value for value in counts if says_plainly(_PARTLY_RECEIVED, value)]
    lacks_receipts = "quantity" in table and "received_quantity" not in table
    if partly and lacks_receipts and not reads_pending(table):
        table.reader.notes.append(
            f"{table.name}: orders where {describe(heading, partly)} count in full. Export "
            "the quantity that has come too, and name it as received_quantity."
        )


def _warn_of_negative_money(table: "SourceTable") -> None:
    """Warn of rows with units above 0 and money below, as some tills write a refund."""
    unused = [n for n in table.unused if table.sheet.is_small and not table.is_ignored(n)]
    money = [table.positions[field] for field in ("revenue", "price") if field in table]
    money += [n for n in unused if naming_of(table.header[n], "revenue")]

    def warn(block: Block) -> None:
        is_sold = ~matching_any(block, getattr(table.source, "refunds", None))
        is_sold &= block.matches("units", ".*[1-9].*") & ~block.matches("units", NEGATIVE)
        heading = block.heading(money[0])
        block.warn(
            is_sold & block.matches(money[0], NEGATIVE),
            lambda _: (
                f': "{heading}" is negative, but the units count as sold. If such rows are '
                f'returns, set refunds = {{ {_toml(heading)} = ["*-*", "(*"] }}'
            ),
        )

    has_lines = getattr(table.source, "lines", False)
    if money and has_lines and table.examples(money[0]).str.fullmatch(NEGATIVE).any():
        list(table.each_block(warn))


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
