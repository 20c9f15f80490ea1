"""First values for the lead time and the costs that no file gives."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..observations import Observations
from ..shardable import ShardableHistory

_DAYS_PER_YEAR = 364
_MAX_LEAD_TIME = 400
_YEARLY_HOLDING_COST = 2.6
"""Per unit, where no price is known: 0.05 a week."""


class DefaultGuess(NamedTuple):
    """A first value for a key of `[defaults]`, and its meaning, in a clause for the user."""

    value: float
    meaning: str


def guess_defaults(history: ShardableHistory) -> dict[str, DefaultGuess]:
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
    if not _is_mostly_known(history, "price"):
        if lacks_holding_cost:
            cost = round(_YEARLY_HOLDING_COST / calendar.per_year, 4)
            meaning = f"per unit left at the end of a {calendar.period}"
            defaults["holding_cost"] = DefaultGuess(cost, meaning)
        if lacks_stockout_cost:
            unit_cost = products.unit_cost.fillna(0).median()
            cost = round(max(1.0, 1.5 * unit_cost), 2)
            defaults["stockout_cost"] = DefaultGuess(cost, "per unit of lost demand")
        return defaults
    if not _is_mostly_known(history, "unit_cost"):
        meaning = "as a share of the price; or give unit_cost for each product"
        defaults["margin"] = DefaultGuess(0.3, meaning)
    if lacks_holding_cost:
        meaning = "a year of capital, storage and spoilage, as a share of the unit cost"
        defaults["holding_rate"] = DefaultGuess(0.3, meaning)
    if lacks_stockout_cost:
        meaning = "per unit of lost demand, beyond the lost margin"
        defaults["stockout_cost"] = DefaultGuess(0.0, meaning)
    return defaults


def _guess_lead_time(history: ShardableHistory) -> DefaultGuess:
    """Guess the median lead time of past deliveries or, without any, a week."""
    calendar = history.calendar
    meaning = f"{calendar.period}s from an order until it can be sold"
    days = history.provenance.deliveries.median_days
    if days is None:
        return DefaultGuess(calendar.weeks(1), meaning)
    periods = min(round(days * calendar.per_year / _DAYS_PER_YEAR), _MAX_LEAD_TIME)
    return DefaultGuess(periods, f"{meaning}; your orders took a median of {days:g} days")


def _is_mostly_known(history: ShardableHistory, field: str) -> bool:
    """Tell whether over half of the series have a value, in the products or in any period."""

    def is_recorded(observations: Observations) -> np.ndarray:
        values = getattr(observations, field)
        if values is None:
            return np.zeros(observations.series, bool)
        return np.asarray(pd.notna(values).any(axis=1))

    known = history.catalog.products[field].notna() | history.per_series(is_recorded)
    return bool(known.mean() > 0.5)
