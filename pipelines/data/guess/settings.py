"""The guesses that need a table's rows: the period, what a row means, and the first costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.calendar import Period
from ...core.config import Config
from ...core.source_schema import HistorySource
from ..history import History
from ..history_source import read_records
from ..read.durations import time_unit_of
from ..read.sources import SourceReader
from ..records import as_dates
from .tables import TableGuess

# Daily rows are kept daily if they are too few for weeks, or else dense and not too many.
_MIN_DAYS_FOR_WEEKS = 56
_MIN_DAILY_DENSITY = 0.7
_MAX_DAILY_CELLS = 3_000_000

_DAYS_PER_YEAR = 364
_MAX_LEAD_TIME = 400
_YEARLY_HOLDING_COST = 2.6
"""Per unit, where no price is known: 0.05 a week."""


class PeriodGuess(NamedTuple):
    """The period that the sales suggest, and why, in a clause for the user."""

    period: Period
    reason: str


class DefaultGuess(NamedTuple):
    """A first value for a key of `[defaults]`, and its meaning, in a clause for the user."""

    value: float
    meaning: str


def guess_from_sales(config: Config, guess: TableGuess) -> tuple[TableGuess, PeriodGuess]:
    """Read a table of sales. Return it with the options that its rows call for, and its period."""
    source = HistorySource.model_validate(
        {"path": guess.path, "columns": guess.columns, "lines": True} | guess.options
    )
    records = read_records(SourceReader(config), source)
    rows = pd.concat(map(pd.DataFrame, records.parts())).dropna(subset="units")
    rows = rows.drop(columns=["row", "line"], errors="ignore")
    key = ["key", "label"] if "label" in rows else ["key"]
    cells = rows.drop_duplicates([*key, "day"])
    days = np.unique(cells.day)
    series = cells.groupby(key).day.agg(["min", "max", "size"])
    # The density is the share of the table's dates, from a series' first to its last, with a row.
    spans = np.searchsorted(days, series["max"], "right") - np.searchsorted(days, series["min"])
    density = series["size"].sum() / max(spans.sum(), 1)

    has_order_lines = len(rows.drop_duplicates()) > len(cells)
    if has_order_lines:
        guess = guess.with_options(lines=True).with_reason(
            "a product has several rows a day, so they are order lines; if they are stores "
            "instead, name the location column"
        )
    elif density < 1 and "wide" not in guess.options:
        guess = _with_meaning_of_absent_rows(guess, rows.units)
    suits_days = (
        density > _MIN_DAILY_DENSITY
        and len(series) * len(days) <= _MAX_DAILY_CELLS
        and not has_order_lines
    )
    return guess, _guess_period(as_dates(days), suits_days)


def _with_meaning_of_absent_rows(guess: TableGuess, units: pd.Series) -> TableGuess:
    """Guess whether a date without a row sold nothing, or was not recorded."""
    if (units == 0).any():
        reason = "zeros have rows, so an absent row is unrecorded"
    elif units.quantile(0.05) >= 5:
        reason = "sales are never near 0, so an absent row is unrecorded"
    else:
        return guess.with_reason("no row has 0 units, so an absent row sold nothing")
    return guess.with_reason(reason).with_options(absent="unknown")


def _guess_period(days: np.ndarray, suits_days: bool) -> PeriodGuess:
    """Guess the period from the sales' distinct dates, which are sorted."""
    gaps = np.diff(days).astype(int)
    if len(gaps) and gaps.min() >= 28 and np.median(gaps) <= 31:
        return PeriodGuess("month", "the dates are a month apart")
    if (gaps % 7 == 0).all():
        return PeriodGuess("week", "the dates are a week apart")
    if len(days) < _MIN_DAYS_FOR_WEEKS or suits_days:
        return PeriodGuess("day", 'the rows are daily; use "week" if you order weekly')
    return PeriodGuess("week", 'daily rows are added up to weeks; use "day" if you order daily')


def without_lead_time_in_other_unit(guess: TableGuess, period: Period) -> TableGuess:
    """Leave out a lead time whose unit is not the period. To round it is the user's choice."""
    heading = guess.columns.get("lead_time", "")
    unit = time_unit_of(heading)
    if not heading or unit == period:
        return guess
    if unit is None:
        return guess.with_reason(f'"{heading}" is taken to be in {period}s')
    columns = dict(guess.columns)
    del columns["lead_time"]
    return replace(guess, columns=columns).with_reason(
        f'"{heading}" is left out; as lead_time, its {unit}s would be rounded up to {period}s'
    )


def guess_defaults(history: History) -> dict[str, DefaultGuess]:
    """Return a first value for the lead time and for each cost, where the files do not give it.

    With prices, costs are guessed as shares of them. Without, they are amounts per unit.
    """
    products = history.catalog.products
    calendar = history.calendar
    lacks_holding_cost = products.holding_cost.isna().any()
    lacks_stockout_cost = products.stockout_cost.isna().any()

    defaults = {}
    if products.lead_time.isna().any():
        defaults["lead_time"] = _guess_lead_time(history)
    if not _is_mostly_known(products.price, history.observations.price):
        if lacks_holding_cost:
            cost = round(_YEARLY_HOLDING_COST / calendar.per_year, 4)
            meaning = f"per unit left at the end of a {calendar.period}"
            defaults["holding_cost"] = DefaultGuess(cost, meaning)
        if lacks_stockout_cost:
            unit_cost = products.unit_cost.fillna(0).median()
            cost = round(max(1.0, 1.5 * unit_cost), 2)
            defaults["stockout_cost"] = DefaultGuess(cost, "per unit of lost demand")
        return defaults
    if not _is_mostly_known(products.unit_cost, history.observations.unit_cost):
        meaning = "as a share of the price; or give unit_cost for each product"
        defaults["margin"] = DefaultGuess(0.3, meaning)
    if lacks_holding_cost:
        meaning = "a year of capital, storage and spoilage, as a share of the unit cost"
        defaults["holding_rate"] = DefaultGuess(0.3, meaning)
    if lacks_stockout_cost:
        meaning = "per unit of lost demand, beyond the lost margin"
        defaults["stockout_cost"] = DefaultGuess(0.0, meaning)
    return defaults


def _guess_lead_time(history: History) -> DefaultGuess:
    """Guess the median lead time of past deliveries or, without any, a week."""
    calendar = history.calendar
    meaning = f"{calendar.period}s from an order until it can be sold"
    days = history.provenance.deliveries.median_days
    if days is None:
        return DefaultGuess(calendar.weeks(1), meaning)
    periods = min(round(days * calendar.per_year / _DAYS_PER_YEAR), _MAX_LEAD_TIME)
    return DefaultGuess(periods, f"{meaning}; your orders took a median of {days:g} days")


def _is_mostly_known(listed: pd.Series, recorded: np.ndarray | None) -> bool:
    """Tell whether over half of the series have a value, in the products or in any period.

    `listed` has a value per series, and `recorded` is series x periods.
    """
    known = listed.notna()
    if recorded is not None:
        known |= pd.DataFrame(recorded).notna().any(axis=1)
    return known.mean() > 0.5
