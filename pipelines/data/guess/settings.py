"""Guesses that need the rows: the period, what a row is, and first costs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.calendar import Period
from ...core.config import Config, HistorySource
from ..history import History
from ..read.durations import unit_of
from ..read.files import Reading
from ..records import read_records
from .tables import Guess

_DAILY_CELLS = 3_000_000


def guess_rows(config: Config, guess: Guess) -> tuple[Guess, Period, str]:
    """For a table of sales: its options, the period that it suggests, and why."""
    source = HistorySource.model_validate(
        {"path": guess.path, "columns": guess.columns, "lines": True} | guess.options
    )
    records = read_records(Reading(config), source)
    rows = records.frame.dropna(subset="units")
    key = records.key
    cells = rows.drop_duplicates([*key, "date"])
    days = np.unique(cells.date.to_numpy().astype("datetime64[D]"))
    each = cells.groupby(key, observed=True).date.agg(["min", "max", "size"])
    spanned = np.searchsorted(days, each["max"], "right") - np.searchsorted(days, each["min"])
    presence = each["size"].sum() / max(spanned.sum(), 1)

    lines = len(rows.drop(columns="row").drop_duplicates()) > len(cells)
    if lines:
        guess = guess.noting(
            "a product has several rows a day, so they are order lines; if they are stores "
            "instead, name the location column",
            lines=True,
        )
    elif presence < 1 and "wide" not in guess.options:
        if (rows.units == 0).any():
            guess = guess.noting(
                "zeros have rows, so an absent row is unrecorded", absent="unknown"
            )
        elif rows.units.quantile(0.05) >= 5:
            guess = guess.noting(
                "sales are never near 0, so an absent row is unrecorded", absent="unknown"
            )
        else:
            guess = guess.noting("no row has 0 units, so an absent row sold nothing")

    gaps = np.diff(days).astype(int)
    if len(gaps) and gaps.min() >= 28 and np.median(gaps) <= 31:
        return guess, "month", "the dates are a month apart"
    if not (gaps % 7).any():
        return guess, "week", "the dates are a week apart"
    if len(days) < 56 or (presence > 0.7 and len(each) * len(days) <= _DAILY_CELLS and not lines):
        return guess, "day", 'the rows are daily; use "week" if you order weekly'
    return guess, "week", 'daily rows are added up to weeks; use "day" if you order daily'


def without_foreign_lead_time(guess: Guess, period: Period) -> Guess:
    """A lead time in another unit than the period is rounded, which is for the user to choose."""
    heading = guess.columns.get("lead_time", "")
    unit = unit_of(heading)
    if not heading or unit == period:
        return guess
    if unit is None:
        return guess.noting(f'"{heading}" is taken to be in {period}s')
    columns = {name: theirs for name, theirs in guess.columns.items() if name != "lead_time"}
    return replace(guess, columns=columns).noting(
        f'"{heading}" is left out; as lead_time, its {unit}s would be rounded up to {period}s'
    )


def guess_defaults(history: History) -> dict[str, tuple[float, str]]:
    """A value and its meaning, for each cost that the files do not give."""
    products = history.products
    calendar = history.calendar
    period = history.calendar.period

    def lacks(field: str) -> bool:
        recorded = getattr(history, field, None)
        known = products[field].notna()
        if recorded is not None:
            known |= pd.DataFrame(recorded).notna().any(axis=1)
        return not known.mean() > 0.5 if field in ("price", "unit_cost") else not known.all()

    defaults: dict[str, tuple[float, str]] = {}
    if lacks("lead_time"):
        days = history.deliveries.median_days
        meaning = f"{period}s from an order until it can be sold"
        defaults["lead_time"] = calendar.weeks(1), meaning
        if days is not None:
            lead_time = min(round(days * calendar.per_year / 364), 400)
            defaults["lead_time"] = (
                lead_time,
                f"{meaning}; your orders took a median of {days:g} days",
            )
    if lacks("price"):
        if lacks("holding_cost"):
            cost = round(2.6 / calendar.per_year, 4)
            defaults["holding_cost"] = cost, f"per unit left at the end of a {period}"
        if lacks("stockout_cost"):
            unit_cost = products.unit_cost.fillna(0).median()
            defaults["stockout_cost"] = (
                round(max(1.0, 1.5 * unit_cost), 2),
                "per unit of lost demand",
            )
        return defaults
    if lacks("unit_cost"):
        defaults["margin"] = 0.3, "as a share of the price; or give unit_cost for each product"
    if lacks("holding_cost"):
        meaning = "a year of capital, storage and spoilage, as a share of the unit cost"
        defaults["holding_rate"] = 0.3, meaning
    if lacks("stockout_cost"):
        defaults["stockout_cost"] = 0.0, "per unit of lost demand, beyond the lost margin"
    return defaults
