"""Carry down the date and status of an order, where an export has them on its first line only."""

import numpy as np

from ..read.language.concepts import meaning_of
from .choice import Choice, Option
from .picker import ColumnPicker
from .reports import data_rows
from .table_guess import TableGuess


def with_order_cells_carried(table: TableGuess) -> TableGuess:
    """Carry the cells that an order's later lines leave blank. Without order numbers, ask."""
    sample = table.sample
    dates = table.headings_of("date")
    if "carry" in table.settings or not dates or not table.headings_of("sku"):
        return table
    is_line = sample.profile(table.headings_of("sku")[0]).filled
    is_line = is_line & sample.rows.index.isin(data_rows(sample).index)
    order_id = ColumnPicker(sample, sample.headings).order_id
    codes = (order_id or sample.profile(dates[0])).codes
    is_later = codes < 0
    if order_id:
        is_later |= np.append(False, codes[1:] == codes[:-1])
    # A run of the sample may begin within an order.
    is_first = ~is_later & np.append(True, np.diff(sample.rows.index) == 1)
    if is_later[0] or not (is_later & is_line).any():
        return table
    statuses = [
        heading
        for heading in sample.headings
        if meaning_of(heading).mentions("status", "returned")
        and not sample.profile(heading).is_personal
    ]
    filled = {heading: sample.profile(heading).filled for heading in [*dates, *statuses]}
    once = [each for each in filled if filled[each].any() and not filled[each][is_later].any()]
    # A column that first lines may leave blank must follow one that they never do.
    carry = sorted(once, key=lambda heading: not filled[heading][is_first].all())
    if not carry or not filled[carry[0]][is_first & is_line].all():
        return table
    if order_id:
        return table.with_settings({"carry": carry}, "an order's first line holds for its others")
    options = (
        Option("that of the row above", {"carry": carry}),
        Option("I will mend the file", {}),
    )
    return table.decide(Choice("carry", "Which date have the rows without one?", options))
