"""Costs that are given as rates: `margin` and `holding_rate`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.trailing import first_seen
from .catalog import Catalog
from .sales_history import SalesHistory


def mark_rated_costs(history: SalesHistory) -> Catalog:
    """Fill blank unit and holding costs from their rates, and note which were."""
    products = history.catalog.products
    recorded = np.zeros(history.series, bool)
    if history.observations.unit_cost is not None:
        recorded = ~np.isnan(history.observations.unit_cost).all(axis=1)
    products = products.assign(
        cost_is_rated=products.unit_cost.isna() & ~recorded,
        holding_is_rated=products.holding_cost.isna(),
    )
    return rated_catalog(replace(history, catalog=Catalog(products)), history.periods)


def rated_catalog(history: SalesHistory, stop: int) -> Catalog:
    """Return the catalog with those costs as they would have stood when period `stop` began.

    They go by each series' median price or cost until then; without one, by the first on record.
    """
    products = history.catalog.products

    def typical(field: str, stated: pd.Series) -> pd.Series:
        if (values := getattr(history.observations, field)) is None:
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
    return Catalog(products)
