"""Act on a status or type column that the config says nothing about, or too little."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ...core.source_schema import Source
from .cells import Cells
from .field_columns import rule_headings
from .headings import normalize_heading
from .raw_table import RawTable
from .row_rules import describe, matching_any, row_rules
from .statuses import is_status_heading, status_rules
from .texts import Texts


def with_status_rules(table: RawTable, blocks: Iterable[Cells]) -> Source:
    """Return the table's source, with the rules that its status and type columns call for.

    A column is left alone if it is ignored or under `keep`, or if the setting is turned off.
    """
    source = table.source
    kept_by = set(map(normalize_heading, rule_headings(source)["keep"]))
    field_columns = set().union(*table.parts.values())
    positions = [
        position
        for position, heading in enumerate(table.sheet.header)
        if is_status_heading(heading)
        and position not in field_columns
        and not table.is_ignored(position)
        and normalize_heading(heading) not in kept_by
        and table.header.count(heading.strip()) == 1
    ]
    if not positions or table.ledger.measure not in ("sold", "on_order"):
        return source
    rows, negative_rows = _count_unruled(blocks, positions)
    for position in positions:
        heading = table.header[position]
        counts = rows[position]
        negative = [value for value in counts if negative_rows[position][value] == counts[value]]
        for key, rule in status_rules(heading, counts, negative).items():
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
            is_negative |= cells.matches(field, "[-(\N{MINUS SIGN}].*[0-9].*|.*[0-9]-")
        for position in positions:
            column = cells.factorize(position)
            rows[position].update(_value_counts(column, ~is_ruled))
            negative_rows[position].update(_value_counts(column, ~is_ruled & is_negative))
    return rows, negative_rows


def _value_counts(column: Texts, rows: np.ndarray) -> Counter[str]:
    counts = np.bincount(column.codes[rows])
    values: Counter[str] = Counter()
    for code in np.flatnonzero(counts):
        values[column.texts.iloc[code]] += int(counts[code])
    return values
