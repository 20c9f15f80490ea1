"""The stock on hand at the moment of deciding, and the purchase orders, open and delivered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.sharding import positions_among
from .observations import Observations


@dataclass(frozen=True)
class Inventory:
    """What is in stock now, and what has been ordered from suppliers."""

    stock: np.ndarray
    """Per series: the units on hand now."""
    orders: pd.DataFrame
    """A row per purchase order: series; quantity; supplier; the periods `ordered`, `due` and
    `received` (NaN: open), and the same with the fraction of a period as `ordered_at` and so on;
    `fill`, the share delivered (NaN: unknown); `dated`, whether the order date is on record and
    believed; `misdated`, whether a date was not believed; and the `file` and `row`."""

    @property
    def series(self) -> int:
        return len(self.stock)

    def until(self, period: int, observations: Observations) -> "Inventory":
        """Return the inventory as it stood when `period` began. Unrecorded stock counts as 0."""
        return Inventory(observations.stock_before(period), orders_before(self.orders, period))

    def take(self, series: np.ndarray) -> "Inventory":
        """Return the inventory of those series, numbered from 0. Orders keep their index labels."""
        position = positions_among(series, self.orders.series.to_numpy(int))
        kept = position >= 0
        return Inventory(self.stock[series], self.orders[kept].assign(series=position[kept]))


def orders_before(orders: pd.DataFrame, period: int) -> pd.DataFrame:
    """Return the purchase orders as they stood when `period` began."""
    placed = orders[orders.ordered < period]
    return reopened(placed, placed.received >= period)


def past_orders(orders: pd.DataFrame, periods: int) -> pd.DataFrame:
    """Return the orders that say something of lead times, without their places in the files."""
    has_known_age = orders.dated & (orders.ordered < periods)
    is_kept = orders.received.notna() | has_known_age
    orders = orders.drop(columns=["file", "row"])
    orders = orders if is_kept.all() else orders[is_kept]
    return orders.assign(fill=orders.fill.where(orders.received.notna()))


def reopened(orders: pd.DataFrame, undelivered: pd.Series) -> pd.DataFrame:
    """Return the purchase orders with the `undelivered` rows open again."""
    return orders.assign(
        received=orders.received.mask(undelivered), received_at=orders.received_at.mask(undelivered)
    )
