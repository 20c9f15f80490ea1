"""How much demand the retailer's own stock-outs hid, summed for the reports."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.sharding import Sharded
from ..data.catalog import KEY
from ..data.sales_history import SalesHistory
from ..data.shardable import ShardableSales
from ..demand.censoring.correction import hidden_in_shard
from ..demand.censoring.demand import SmoothedDemand
from ..demand.forecast.plans import effective_values


@dataclass(frozen=True, kw_only=True)
class HiddenDemand:
    """The units that stock-outs hid in the last year, or in all of a shorter history."""

    periods: range
    by_series: np.ndarray
    by_period: np.ndarray
    sales_by_period: np.ndarray
    revenue: float
    """What the hidden units would have sold for."""
    has_stock_record: bool
    """False if stock-outs can only be guessed from runs of zero sales."""

    @property
    def units(self) -> float:
        return self.by_period.sum()

    @property
    def share(self) -> float:
        return share_of_demand(self.units, self.sales_by_period.sum())


def hidden_in_last_year(history: ShardableSales, hidden_units: Sharded[np.ndarray]) -> HiddenDemand:
    """Sum `hidden_units`, which is series x periods, over the last year."""
    periods = range(max(history.periods - history.calendar.per_year, 0), history.periods)
    last_year = slice(periods.start, periods.stop)
    by_series = np.zeros(history.series)
    by_period = np.zeros(len(periods))
    sales_by_period = np.zeros(len(periods))
    revenue = 0.0
    for rows, shard_units in hidden_units:
        shard = history.take(rows)
        hidden = shard_units[:, last_year]
        by_series[rows] = hidden.sum(1)
        by_period += hidden.sum(0)
        sales_by_period += np.nansum(shard.observations.units[:, last_year], axis=0)
        revenue += (hidden * effective_values(shard, "price", periods.stop)[:, last_year]).sum()
    outline = history.outline
    stock_records = (outline.on_hand, outline.in_stock, outline.views_in_stock)
    return HiddenDemand(
        periods=periods,
        by_series=by_series,
        by_period=by_period,
        sales_by_period=sales_by_period,
        revenue=revenue,
        has_stock_record=any(record is not None for record in stock_records),
    )


def recovered_by_series(history: SalesHistory, demand: SmoothedDemand) -> pd.DataFrame:
    """Return each series' key, `censored` periods, `hidden` units and `units` sold."""
    observations = history.observations
    return history.catalog.products[KEY].assign(
        censored=demand.censored.sum(1),
        hidden=hidden_in_shard(history, demand).sum(1),
        units=np.nansum(observations.units * observations.listed, axis=1),
    )


def share_of_demand(hidden: float, sales: float) -> float:
    """Return the share of all demand that was hidden; 0 if there was no demand."""
    return hidden / max(sales + hidden, 1e-9)
