"""Derive the costs that are given as rates: `margin` and `holding_rate`."""

import numpy as np
import pandas as pd

from ..core.trailing import first_seen
from .catalog import Catalog
from .observations import Observations
from .shardable import ShardableSales


def mark_rated_costs(history: ShardableSales) -> Catalog:
    """Fill blank unit and holding costs from their rates, and note which were."""
    products = history.catalog.products
    recorded = np.zeros(history.series, bool)
    if history.outline.unit_cost is not None:
        recorded = history.per_series(lambda part: ~np.isnan(part.fields["unit_cost"]).all(axis=1))
    products = products.assign(
        cost_is_rated=products.unit_cost.isna() & ~recorded,
        holding_is_rated=products.holding_cost.isna(),
    )
    return rated_catalog(history.with_catalog(Catalog(products)), history.periods)


def rated_catalog(history: ShardableSales, stop: int) -> Catalog:
    """Return the catalog with the rated costs as they would have been when period `stop` began.

    They go by each series' median price or cost until then; without one, by the first on record.
    """
    products = history.catalog.products
    has_margin = products.cost_is_rated & products.margin.notna()
    has_holding_rate = products.holding_is_rated & products.holding_rate.notna()
    if not (has_margin | has_holding_rate).any():
        return history.catalog
    price = _typical(history, "price", products.price, stop)
    cost = _typical(history, "unit_cost", products.unit_cost.mask(products.cost_is_rated), stop)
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


def _typical(history: ShardableSales, field: str, stated: pd.Series, stop: int) -> pd.Series:
    """Return each series' median before `stop`, else the stated value, else the first on record."""

    def median_and_first(observations: Observations) -> tuple[np.ndarray, np.ndarray]:
        recorded = observations.fields[field]
        return pd.DataFrame(recorded[:, :stop]).median(axis=1).to_numpy(), first_seen(recorded)

    if field not in history.outline.fields:
        return stated
    median, first = history.per_series(median_and_first)
    return pd.Series(median).fillna(stated).fillna(pd.Series(first))
