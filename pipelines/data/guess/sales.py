"""What a table of sales needs its rows for: whether they are order lines, and what a gap means."""

import re

import numpy as np

from ...core.errors import InputError
from ..read.language.statuses import plain_words
from ..read.values.stamps import split_stamps
from .choice import Choice, Option
from .exports import Exports
from .mending import mended
from .picker import ColumnPicker
from .reports import has_copied_rows
from .survey import SalesSurvey
from .table_guess import TableGuess

_TIME = (
    r"time|(order|sale|transaction) time|uhrzeit|zeit|heure|hora|ora|tijd|godzina|saat|время|时间"
)

_FEW_SHARED_CELLS = 0.02
"""If no more cells than this share have several rows, those may be repeats and no order lines."""
_MIN_DENSITY_FOR_UNKNOWN = 0.7
_MIN_CELLS_PER_SERIES = 3
_MIN_ZEROS_PER_GAP = 0.25
_MAX_SMALL_SHARE = 0.05


def with_sales_settings(exports: Exports, table: TableGuess) -> TableGuess:
    """Read a table of sales on trial, mend what can be mended, and guess `lines` and `absent`."""
    if "lines" not in table.settings and "wide" not in table.settings:
        if has_order_numbers(table):
            table = table.with_settings({"lines": True}, "order lines, as they have order numbers")
        elif has_times_of_day(table):
            table = table.with_settings({"lines": True}, "order lines, as they have times of day")
    if table.lacking:
        return table
    while isinstance(trial := exports.trial(table), InputError):
        better = mended(table, trial)
        if better is None:
            return table
        table = better
    if "lines" not in table.settings and trial.rows > trial.cells:
        table = _with_meaning_of_shared_cells(table, trial)
    if table.settings.get("lines") or "wide" in table.settings or not trial.absent_cells:
        return table
    return _with_meaning_of_absent_rows(table, trial)


def has_order_numbers(table: TableGuess) -> bool:
    """Tell whether a column that is not read numbers the orders, invoices or receipts."""
    read = table.headings_of(*table.columns)
    unread = [heading for heading in table.sample.headings if heading not in read]
    return ColumnPicker(table.sample, unread).order_id is not None


def has_times_of_day(table: TableGuess) -> bool:
    """Tell whether the rows have more times than a daily total has, in summer and in winter."""
    times = [each for each in table.sample.headings if re.fullmatch(_TIME, plain_words(each))]
    for heading in [*table.headings_of("date"), *times]:
        texts = table.sample.profile(heading).texts
        minutes = split_stamps(texts).minutes
        if len(np.unique(minutes[~np.isnan(minutes)])) > 2:
            return True
        if texts.str.fullmatch(r"(?i)\d\d?:\d\d(:\d\d)? ?([ap]m)?").sum() > 2:
            return True
    return False


def _with_meaning_of_shared_cells(table: TableGuess, survey: SalesSurvey) -> TableGuess:
    """Guess whether several rows for one product and day are order lines, or repeats."""
    extra_rows = survey.rows - survey.cells
    are_few = extra_rows <= _FEW_SHARED_CELLS * survey.cells
    differ = survey.distinct_rows > survey.cells
    if (differ and not are_few) or "units" in table.settings.get("fixed", {}):
        reason = (
            "a product has several rows a day, so they are order lines; if they are stores "
            "instead, name the location column"
        )
        return table.with_settings({"lines": True}, reason)
    add_up = Option("they are further sales, and add up", {"lines": True})
    count_once = Option("they are repeats, and count once", {"lines": False})
    # Rows that differ in a column which is not read, such as the customer, repeat nothing.
    has_copies = has_copied_rows(table.sample) or not table.sample.is_whole
    options = (count_once, add_up) if has_copies and not differ else (add_up, count_once)
    question = f"What of the {extra_rows:,} row(s) with the product and date of an earlier row?"
    return table.decide(Choice("lines", question, options))


def _with_meaning_of_absent_rows(table: TableGuess, survey: SalesSurvey) -> TableGuess:
    """Guess whether a date without a row sold nothing, or was not recorded.

    Only a table with a row for nearly every date can show that its gaps are no zeros.
    """
    is_full = survey.density >= _MIN_DENSITY_FOR_UNKNOWN
    is_full &= survey.cells >= _MIN_CELLS_PER_SERIES * survey.series
    if is_full and survey.zero_rows >= _MIN_ZEROS_PER_GAP * survey.absent_cells:
        reason = "zeros have rows, so an absent row is unrecorded"
    elif is_full and survey.small_rows <= _MAX_SMALL_SHARE * survey.rows:
        reason = "sales are never near 0, so an absent row is unrecorded"
    else:
        return table.with_settings({}, "a date without a row sold nothing")
    return table.with_settings({"absent": "unknown"}, reason)
