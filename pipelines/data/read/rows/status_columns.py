"""Act on a status or type column that the config says nothing about, or too little."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ....core.source_schema import CellValues, Source
from ..cells import Cells
from ..field_columns import rule_headings
from ..language.headings import normalize_heading
from ..language.statuses import are_product_statuses, flag_rule, is_status_heading, status_rules
from ..raw_table import RawTable
from ..texts import Texts
from ..values.numbers import FLAGS
from .row_rules import describe, matching_any, row_rules

NEGATIVE = "[^0-9]{0,3}[-(\N{MINUS SIGN}].*[1-9].*|.*[1-9].*-"
"""The pattern of a number below 0."""
_DATE_LIKE = r".*\d+[-/. ]\w+[-/., ]+\d+.*"
_NO_DATE = r"0{4}-00-00.*|00\.00\.0{4}|.*(1899|1900|1970|9999|0001).*"


def with_status_rules(table: RawTable, blocks: Iterable[Cells]) -> Source:
    """Return the table's source, with the rules that its status, type and flag columns call for.

    A column is left alone if it is ignored or under `keep`, or if the setting is turned off.
    """
    source = table.source
    positions = [
        position
        for position in open_columns(table)
        if is_status_heading(table.header[position]) or _may_mark_rows(table, position)
    ]
    if not positions or table.ledger.measure not in ("sold", "on_order"):
        return source
    rows, negative_rows = _count_unruled(blocks, positions)
    for position in positions:
        heading = table.header[position]
        counts = rows[position]
        if table.role == "history" and are_product_statuses(counts):
            continue
        negative = _reversals(table, heading, counts, negative_rows[position])
        if is_status_heading(heading):
            rules = status_rules(heading, counts, negative)
        else:
            rules = _flag_rules(heading, counts, negative)
        for key, rule in rules.items():
            key = key if table.role == "history" else "drop"
            stated = getattr(source, key, {})
            if stated == {}:
                continue
            values = rule[heading]
            merged = (stated or {}) | {heading: [*(stated or {}).get(heading, []), *values]}
            source = source.model_copy(update={key: merged})
            if key == "refunds":  # Dropped rows get their warning as they are left out.
                table.reader.notes.append(
                    f"{table.name}: rows where {describe(heading, values)} count as negative "
                    f"({sum(counts[value] for value in values):,} in all). To count them as they "
                    "stand, list the column under ignore."
                )
    return source


def open_columns(table: RawTable) -> list[int]:
    """Return the columns that are neither a field's, nor ignored, nor under `keep`."""
    kept_by = set(map(normalize_heading, rule_headings(table.source)["keep"]))
    field_columns = set().union(*table.parts.values())
    return [
        position
        for position, heading in enumerate(table.sheet.header)
        if position not in field_columns
        and not table.is_ignored(position)
        and normalize_heading(heading) not in kept_by
        and table.header.count(heading.strip()) == 1
    ]


def says_yes(value: str) -> bool:
    return FLAGS.get(value.lower(), value) == "1"


def _reversals(
    table: RawTable, heading: str, counts: Counter[str], negative_rows: Counter[str]
) -> list[str]:
    """Return the values whose rows reverse others as they stand, and so need no rule.

    To drop a status that is mostly negative would undo those reversals. But a refund must be
    negative in every row, and a negative purchase order is set against no other.
    """
    refunds = status_rules(heading, counts).get("refunds", {}).get(heading, [])
    return [
        value
        for value, rows in counts.items()
        if negative_rows[value] == rows
        or (2 * negative_rows[value] > rows and value not in refunds and table.role == "history")
    ]


def _may_mark_rows(table: RawTable, position: int) -> bool:
    """Tell whether a column is named like "Cancelled". In a day's totals, that is a count."""
    has_lines = getattr(table.source, "lines", True)
    return has_lines and position in table.unused and flag_rule(table.header[position]) == "drop"


def _flag_rules(heading: str, counts: Counter[str], negative: list[str]) -> dict[str, CellValues]:
    """Return the rule for a column of yes and no, or of dates that only some rows have."""
    filled = [value for value in counts if value]
    marks = []
    if all(FLAGS.get(value.lower(), value) in ("0", "1") for value in filled):
        marks = [value for value in filled if says_yes(value) and value not in negative]
    elif "" in counts and set(filled).isdisjoint(negative):
        are_dates = (re.fullmatch(_DATE_LIKE, v) and not re.fullmatch(_NO_DATE, v) for v in filled)
        marks = ["*"] if all(are_dates) else []
    return {"drop": {heading: marks}} if marks else {}


def _count_unruled(
    blocks: Iterable[Cells], positions: list[int]
) -> tuple[dict[int, Counter[str]], dict[int, Counter[str]]]:
    """Count each column's values in the rows that no rule covers; and in the negative ones."""
    rows: dict[int, Counter[str]] = {position: Counter() for position in positions}
    negative_rows: dict[int, Counter[str]] = {position: Counter() for position in positions}
    for cells in blocks:
        is_ruled = matching_any(cells, getattr(cells.source, "refunds", None))
        for rule in row_rules(cells.source).values():
            is_ruled |= rule(cells)
        is_negative = np.zeros(len(cells), bool)
        for field in {"units", "quantity"} & cells.table.positions.keys():
            is_negative |= cells.matches(field, NEGATIVE)
        for position in positions:
            column = cells.factorize(position)
            rows[position].update(value_counts(column, ~is_ruled))
            negative_rows[position].update(value_counts(column, ~is_ruled & is_negative))
    return rows, negative_rows


def value_counts(column: Texts, rows: np.ndarray) -> Counter[str]:
    """Count a column's texts in the flagged rows."""
    counts = np.bincount(column.codes[rows])
    values: Counter[str] = Counter()
    for code in np.flatnonzero(counts):
        values[column.texts.iloc[code]] += int(counts[code])
    return values
