"""Derive the costs that are given as rates: `margin` and `holding_rate`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.trailing import first_seen
from .catalog import Catalog
from .sales_history import SalesHistory


def mark_rated_costs(history: SalesHistory) -> Catalog:
    """Fill blank unit and holding costs from their rates, and note which were."""
    products = history.catalog.products
    unit_cost = history.observations.unit_cost
    recorded = np.zeros(history.series, bool)
    if unit_cost is not None:
        recorded = ~np.isnan(unit_cost).all(axis=1)
    products = products.assign(
        cost_is_rated=products.unit_cost.isna() & ~recorded,
        holding_is_rated=products.holding_cost.isna(),
    )
    return rated_catalog(replace(history, catalog=Catalog(products)), history.periods)


def rated_catalog(history: SalesHistory, stop: int) -> Catalog:
    """Return the catalog with the rated costs as they would have been when period `stop` began.

    They go by each series' median price or cost until then; without one, by the first on record.
    """
    products = history.catalog.products
    observations = history.observations
    price = _typical(observations.price, products.price, stop)
    cost = _typical(observations.unit_cost, products.unit_cost.mask(products.cost_is_rated), stop)
    from_margin = (1 - products.margin) * price
    cost = cost.fillna(from_margin)
    unit_value = cost.where(cost > 0).fillna(price.where(price > 0))
    unit_value = unit_value.fillna(unit_value.median())
    holding = products.holding_rate * unit_value / history.calendar.per_year
    products = products.assign(
        unit_cost=from_margin.where(products.cost_is_rated).fillna(products.unit_cost),
        holding_cost=holding.where(products.holding_is_rated).fillna(products.holding_cost),
    )
    return Catalog(products)


def _typical(recorded: np.ndarray | None, stated: pd.Series, stop: int) -> pd.Series:
    """Return each series' median before `stop`, else the stated value, else the first on record."""
    if recorded is None:
        return stated
    median = pd.DataFrame(recorded[:, :stop]).median(axis=1)
    return median.fillna(stated).fillna(pd.Series(first_seen(recorded)))
