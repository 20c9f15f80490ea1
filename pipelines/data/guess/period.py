"""Guess the period from the dates of the sales, and leave out lead times in another unit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.calendar import Period
from ..read.language.concepts import meaning_of
from ..read.values.durations import time_unit_of
from ..read.values.spacing import ODD_SPACINGS, are_month_edges, name_spacing
from .sales import has_order_numbers, has_times_of_day
from .survey import SalesSurvey
from .table_guess import TableGuess

# Daily rows are kept daily if they are too few for weeks, or else dense and not too many.
_MIN_DAYS_FOR_WEEKS = 56
_MIN_DAILY_DENSITY = 0.7
_MAX_DAILY_CELLS = 3_000_000
_MIN_DATES_OF_LINES = 6
"""Fewer dates of order lines may be a week or a month apart by chance."""


class PeriodGuess(NamedTuple):
    """The period that the sales suggest, and why, in a clause for the user."""

    period: Period
    reason: str


def guess_period(sales: Sequence[tuple[TableGuess, SalesSurvey]]) -> PeriodGuess:
    """Guess the period of all the tables of sales. The coarsest of them decides."""
    if not sales:
        return PeriodGuess("day", "a first guess, until the sales can be read")
    totals = [guess for each in sales if (guess := period_of_totals(*each))]
    if totals:
        return min(totals, key=lambda guess: guess.period != "month")
    days = np.unique(np.concatenate([survey.days for _, survey in sales]))
    are_one_day_each = all(len(survey.days) == 1 for _, survey in sales)
    if are_one_day_each and (guess := _period_of_dates(sales[0][0], days)):
        return guess
    suits_days = all(
        survey.density > _MIN_DAILY_DENSITY
        and survey.series * len(days) <= _MAX_DAILY_CELLS
        and survey.distinct_rows == survey.cells
        for _, survey in sales
    )
    if len(days) < _MIN_DAYS_FOR_WEEKS or suits_days:
        return PeriodGuess("day", 'the rows are daily; use "week" if you order weekly')
    return PeriodGuess("week", 'daily rows are added up to weeks; use "day" if you order daily')


def period_of_totals(table: TableGuess, survey: SalesSurvey) -> PeriodGuess | None:
    """Return the period that each of a table's rows sums up; None for days and order lines."""
    return _period_of_dates(table, survey.days)


def _period_of_dates(table: TableGuess, days: np.ndarray) -> PeriodGuess | None:
    is_lines = has_order_numbers(table) or has_times_of_day(table)
    if is_lines and len(days) < _MIN_DATES_OF_LINES:
        return None
    spacing = name_spacing(days)
    if len(days) == 2:
        gap = int((days[1] - days[0]).astype(int))
        spacing = "month" if are_month_edges(days) else "week" if gap == 7 else None
    if spacing == "week":
        return PeriodGuess("week", "the dates are a week apart")
    if spacing == "month":
        return PeriodGuess("month", "the dates are a month apart")
    if spacing in ODD_SPACINGS and not is_lines:
        period: Period = "week" if spacing == "fortnight" else "month"
        return PeriodGuess(period, f"the dates are {ODD_SPACINGS[spacing]}")
    for heading in table.headings_of("date")[-1:] if len(days) <= 2 else ():
        for period in ("week", "month"):
            if meaning_of(heading).mentions(period):
                return PeriodGuess(period, f'the dates are under "{heading}"')
    return None


def without_lead_time_in_other_unit(table: TableGuess, period: Period) -> TableGuess:
    """Leave out a lead time whose unit is not the period. To round it is the user's choice."""
    for heading in table.headings_of("lead_time"):
        unit = time_unit_of(heading)
        if unit is None:
            return table.with_settings({}, f'"{heading}" is taken to be in {period}s')
        if unit != period:
            return table.with_settings(
                {"columns": {"lead_time": None}},
                f'"{heading}" is left out; as lead_time, its {unit}s would be rounded up to '
                f"{period}s",
            )
    return table
