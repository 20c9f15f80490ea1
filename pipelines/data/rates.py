"""Costs that are given as rates: `margin` and `holding_rate`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.trailing import first_seen
from .history import History


def mark_rated_costs(history: History) -> History:
    """Fill blank unit and holding costs from their rates, and note which were."""
    products = history.products
    recorded = np.zeros(history.series, bool)
    if history.unit_cost is not None:
        recorded = ~np.isnan(history.unit_cost).all(axis=1)
    products = products.assign(
        cost_is_rated=products.unit_cost.isna() & ~recorded,
        holding_is_rated=products.holding_cost.isna(),
    )
    return with_rated_costs(replace(history, products=products), history.periods)


def with_rated_costs(history: History, stop: int) -> History:
    """The history with those costs as they would have been worked out when period `stop` began.

    They go by each series' median price or cost until then; without one, by the first on record.
    """
    products = history.products

    def typical(field: str, stated: pd.Series) -> pd.Series:
        if (values := getattr(history, field)) is None:
            return stated
        median = pd.DataFrame(values[:, :stop]).median(axis=1)
        return median.fillna(stated).fillna(pd.Series(first_seen(values)))

    price = typical("price", products.price)
    cost = typical("unit_cost", products.unit_cost.mask(products.cost_is_rated))
    from_margin = (1 - products.margin) * price
    value = cost.fillna(from_margin).where(lambda each: each > 0).fillna(price.where(price > 0))
    holding = products.holding_rate * value.fillna(value.median()) / history.calendar.per_year
    products = products.assign(
        unit_cost=from_margin.where(products.cost_is_rated).fillna(products.unit_cost),
        holding_cost=holding.where(products.holding_is_rated).fillna(products.holding_cost),
    )
    return replace(history, products=products)
