"""Find the header among a sheet's first rows, and join it where a pivot spreads it over several."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.errors import InputError
from ..language.headings import IsWanted
from ..language.report_words import COUNT_MEASURE, MONEY_MEASURE, says
from ..language.vocabulary import is_known_heading
from ..values.date_forms import parse_readings
from ..values.dates import is_date

HEADER_SEARCH_ROWS = 50
"""The header is among this many first rows; titles and notes may stand above it."""

Row = Sequence[str]

_YEAR = re.compile(r"(19|20)\d\d")
_LEVELS = 3
"""A pivot has at most this many rows of dates: years, quarters and months."""
_TITLE_CELLS = 2
"""A title, or a pivot's filter, fills at most this many cells."""


class HeaderRow(NamedTuple):
    """Where a sheet's header is."""

    position: int
    """Among the sheet's rows, from 0."""
    wanted_count: int
    """How many wanted headings it holds."""


class Header(NamedTuple):
    """A sheet's headings."""

    headings: list[str]
    last_position: int
    """That of the lowest row that they come from."""


def find_header(rows: Sequence[Row], is_wanted: IsWanted) -> HeaderRow:
    """Find the first row with the most wanted headings or, without any, the most filled cells.

    A row of dates goes before a title, and before data that fill the cell which it leaves blank.
    """
    rows = rows[:HEADER_SEARCH_ROWS]
    wanted_counts = [sum(map(is_wanted, set(row))) for row in rows]
    filled_counts = [_count_filled(row) for row in rows]
    position = int(np.argmax(wanted_counts if any(wanted_counts) else filled_counts))
    if any(wanted_counts) and filled_counts[position] > _TITLE_CELLS:
        return HeaderRow(position, wanted_counts[position])
    first_full = int(np.argmax(filled_counts))
    for number, row in enumerate(rows[: first_full + 1]):
        is_wide = filled_counts[number] > max(_TITLE_CELLS, filled_counts[first_full] / 2)
        is_upper_row = any(wanted_counts) and number + 1 == position
        if is_wide and not is_upper_row and _is_mostly_periods(row):
            return HeaderRow(number, max(wanted_counts))
    return HeaderRow(position, wanted_counts[position])


def join_header(name: str, rows: Sequence[Row], position: int) -> Header:
    """Return the headings of the header at that position, with the dates of the rows around it.

    A pivot puts years above months, or dates above measures, and its key's heading in either row.
    """
    rows = [[cell.strip() for cell in row] for row in rows[: position + _LEVELS + 1]]
    width = max(map(len, rows[max(position - _LEVELS, 0) :]))
    padded = [[*row, *[""] * width][:width] for row in rows]
    for lowest in range(max(position, 1), min(position + _LEVELS, len(rows))):
        levels = padded[max(lowest - _LEVELS + 1, 0) : lowest + 1]
        for upper in range(len(levels) - 2, -1, -1):
            if lowest - position > len(levels) - 1 - upper:
                continue
            headings = _months_under_years(levels[upper], levels[-1])
            if upper == len(levels) - 2:
                is_header = lowest == position or any(map(is_known_heading, levels[-1]))
                place = f"{name}, row {lowest + 1}"
                headings = headings or _measures_under_dates(
                    place, levels[-2], levels[-1], is_header
                )
            if headings:
                return Header(_completed(headings, levels[upper:]), lowest)
    return Header(list(rows[position]), position)


def lone_titles(rows: Sequence[Row]) -> set[str]:
    """Return the cells that stand alone in any of these rows, which are above a header."""
    return {"".join(row).strip() for row in rows if _count_filled(row) == 1}


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _are_dates(row: Row) -> np.ndarray:
    """Tell for each cell whether it is a date that cannot be an amount or a code."""
    is_amount = [re.fullmatch(r"\d*[.,]?\d*", cell.strip()) is not None for cell in row]
    return np.asarray(is_date(row) & ~np.array(is_amount, bool))


def _is_mostly_periods(row: Row) -> bool:
    """Tell whether most filled cells are dates, or months or weeks that lack only their year."""
    with_year = [f"{cell} 2000" if re.search(r"[^\W\d]", cell) else "" for cell in row]
    return bool((_are_dates(row) | is_date(with_year)).sum() > _count_filled(row) / 2)


def _is_measure(cell: str) -> bool:
    """Tell whether a cell under a date is a heading, and no value such as "yes" or "n/a"."""
    return says(COUNT_MEASURE, cell) or says(MONEY_MEASURE, cell)


def _months_under_years(upper: Row, lower: Row) -> list[str] | None:
    """Return the lower row with a year for each month, week or day, if they then are in order."""
    headings = list(lower)
    joined = []
    year = ""
    for column, (above, cell) in enumerate(zip(upper, lower, strict=True)):
        if above:
            year = above if _YEAR.fullmatch(above) else ""
        if not year:
            continue
        has_year = re.search(rf"{year}|^\D+{year[2:]}$", cell) and is_date([cell])[0]
        if not has_year and re.search(r"[^\W\d]", cell) and is_date([f"{cell} {year}"])[0]:
            headings[column] = f"{cell} {year}"
            joined.append(headings[column])
    steps = np.diff(np.array([parse_readings(text)[0] for text in joined], "M8[D]")).astype(int)
    return headings if len(steps) and ((steps > 0).all() or (steps < 0).all()) else None


def _measures_under_dates(place: str, upper: Row, lower: Row, is_header: bool) -> list[str] | None:
    """Return the lower row with each date in place of the one measure below it that counts units.

    The other measures become "Amount (Jan 2026)". Refuse measures without such a one. A lower row
    without measures counts only if it `is_header` by its own headings.
    """
    dated = np.flatnonzero(_are_dates(upper)).tolist()
    below = {lower[column] for column in dated}
    if len(dated) < 2 or len(below) > 1 or _are_dates(lower).any():
        return None
    if not any(lower) or not all(map(_is_measure, below - {""})):
        return None
    if below == {""} and not is_header:
        return None
    measures = [cell for cell in lower[dated[0] : dated[1]] if cell]
    counts = [cell for cell in measures if says(COUNT_MEASURE, cell)]
    if measures and len(counts) != 1:
        raise InputError(
            f"{place}: under each date the header has {' and '.join(measures[:4])}, and it is not "
            "plain which counts units.\nExport the report with the quantity as its one measure."
        )
    headings = list(lower)
    date = ""
    for column in range(dated[0], len(upper)):
        date = upper[column] or date
        if lower[column] in counts or (column in dated and not measures):
            headings[column] = date
        elif lower[column]:
            headings[column] = f"{lower[column]} ({date})"
    return headings


def _completed(headings: list[str], levels: Sequence[Row]) -> list[str]:
    """Fill each blank heading with the nearest cell above it, such as "2026 Total"."""
    return [
        heading or next((row[column] for row in reversed(levels) if row[column]), "")
        for column, heading in enumerate(headings)
    ]
