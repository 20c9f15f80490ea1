"""Tell the dates of a wide table from the columns that sum them up, and from mistyped ones."""

import re

import numpy as np

from ...core.errors import InputError
from .language.report_words import BARE_TOTAL, GROUP_TOTAL, SUMMARY_COLUMN, says
from .raw_table import RawTable
from .values.date_forms import FISCAL_PERIOD
from .values.date_order import heading_dates
from .values.date_words import month_of, plain
from .values.dates import is_date

_MONTH_IN_NUMBERS = re.compile(r"\d{4}[-/.年 ]+\d\d?月?|\d\d?[-/. ]\d{4}")
_MIN_UNDATED = 3


def date_columns(table: RawTable) -> dict[int, np.datetime64]:
    """Return the date of each column that is named by one. Warn of those that sum others up."""
    key_positions = table.positions.values()
    columns = [column for column in range(len(table.sheet.header)) if column not in key_positions]
    headings = [table.header[column] for column in columns]
    dates = heading_dates(table, headings)
    if np.isnat(dates).all():
        raise _no_dates(table, headings)
    is_summary = _months_among_days(headings, dates)
    dated = np.flatnonzero(~np.isnat(dates) & ~is_summary)
    for index in np.flatnonzero(np.isnat(dates)).tolist():
        heading = headings[index]
        if _is_other_measure(heading):
            _check_holds_units(table, heading)
        elif _is_summary(heading):
            is_summary[index] = True
        elif _may_be_mistyped(heading, index, dated) and not table.is_ignored(columns[index]):
            raise InputError(
                f'{table.name}: the column "{heading}" stands among dates but is none. '
                "Correct its name, or list it under ignore."
            )
    summaries = [n for n in np.flatnonzero(is_summary) if not table.is_ignored(columns[n])]
    if summaries:
        table.reader.notes.append(
            f'{table.name}, column "{headings[summaries[0]]}": columns of totals, averages or '
            f"shares are left out ({len(summaries)} in all)."
        )
    return {columns[index]: dates[index] for index in dated}


def _is_summary(heading: str) -> bool:
    patterns = (BARE_TOTAL, GROUP_TOTAL, SUMMARY_COLUMN, f"(?i:{FISCAL_PERIOD})")
    return any(says(pattern, heading) for pattern in patterns)


def _is_other_measure(heading: str) -> bool:
    """Tell whether the heading is like "Amount (Jan 2026)", as from a header of two rows."""
    measure = re.fullmatch(r"[^\d(].* \((.+)\)", heading)
    return measure is not None and bool(is_date([measure[1]])[0])


def _check_holds_units(table: RawTable, heading: str) -> None:
    if getattr(table.source, "wide", None) != "units":
        raise InputError(
            f'{table.name}: each date has several measures, such as "{heading}", of which only the '
            "units can be read.\nExport the report with one measure."
        )


def _may_be_mistyped(heading: str, index: int, dated: np.ndarray) -> bool:
    """Tell whether a heading has the digits of a date, and its place among the `dated` ones."""
    digits = sum(letter.isdigit() for letter in heading)
    is_between = dated[0] < index < dated[-1]
    return bool(index >= dated[0] - 1 and digits >= (2 if is_between else 4))


def _names_month(heading: str) -> bool:
    return any(month_of(word) for word in re.findall(r"[^\W\d]+", plain(heading)))


def _months_among_days(headings: list[str], dates: np.ndarray) -> np.ndarray:
    """Flag each heading of a whole month that has columns of its days or weeks as well."""
    is_month = ~np.isnat(dates) & [
        bool(_MONTH_IN_NUMBERS.fullmatch(heading))
        or (len(re.findall(r"\d+", heading)) == 1 and _names_month(heading))
        for heading in headings
    ]
    months = dates.astype("datetime64[M]")
    return np.asarray(is_month & np.isin(months, months[~is_month]))


def _no_dates(table: RawTable, headings: list[str]) -> InputError:
    """Return the error for a wide table without dates, which names the periods that it has."""
    months = [each for each in headings if _names_month(each) and not re.search(r"\d{4}", each)]
    numbered = [each for each in headings if re.fullmatch(r"\D{0,8}\d\d?\D{0,2}", each)]
    for periods in (months, numbered):
        if len(periods) >= _MIN_UNDATED:
            return InputError(
                f'{table.name}: columns such as "{periods[0]}" name no year, and no row above them '
                'tells it surely.\nGive each its whole date, as "Jan 2026" or "2026-W05".'
            )
    return InputError(
        f"{table.name}: wide is set, but no column is named by a date.\n"
        'Remove wide if each row has a date, or give their form, as date_format = "%d/%m/%Y".'
    )
