"""What happened to each series in each period: its sales, stock, page views and prices."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from ..core.calendar import Calendar
from ..core.sharding import map_arrays

OBSERVED = ("units", "on_hand", "in_stock", "views", "views_in_stock", "competitor_price")
"""The fields that are known only once a period is over."""
PLANNABLE = ("price", "unit_cost", "promo")
"""The fields that a retailer can also give for periods to come."""
PRICES = ("price", "unit_cost", "competitor_price")
MIN_SALES_WEIGHT = 1e-9
"""Prices are averaged by units sold. A row without sales weighs this much, to avoid 0 / 0."""


@dataclass(frozen=True)
class Channel:
    """The fields of `Observations` that one sales channel, online or in store, has of its own."""

    launch: np.ndarray
    units: np.ndarray
    on_hand: np.ndarray | None = None
    """The stock that the channel could sell from: its own part, or the whole."""
    in_stock: np.ndarray | None = None
    views: np.ndarray | None = None
    views_in_stock: np.ndarray | None = None


@dataclass(frozen=True)
class Observations:
    """Dense arrays, series x periods. NaN is unknown; None is a field that no file has.

    The PLANNABLE fields may run past `periods`: those columns are the retailer's plans.
    """

    calendar: Calendar
    launch: np.ndarray
    """Per series: the first period on sale, or `periods` if it has not been on sale yet."""
    units: np.ndarray
    """Units sold."""
    on_hand: np.ndarray | None = None
    """Units in stock at the end of the period."""
    in_stock: np.ndarray | None = None
    """The share of the period for which there was stock, from 0 to 1."""
    views: np.ndarray | None = None
    """Views of the product's page."""
    views_in_stock: np.ndarray | None = None
    """Those of the views that came while there was stock."""
    competitor_price: np.ndarray | None = None
    price: np.ndarray | None = None
    unit_cost: np.ndarray | None = None
    promo: np.ndarray | None = None
    """Above 0 in a promotion."""
    channels: tuple[Channel, ...] = ()
    """Online and in store, where the files tell them apart. The other fields hold the sum."""
    outlier: np.ndarray | None = None
    """Whether the sales are too wild to learn from, or to replay."""
    spike_cap: np.ndarray | None = None
    """For a freak sale that may be real: the most of it that a forecast goes by. NaN elsewhere."""

    @property
    def series(self) -> int:
        return self.units.shape[0]

    @property
    def periods(self) -> int:
        return self.units.shape[1]

    @property
    def as_of(self) -> date:
        """The first day of the period to decide for."""
        return self.calendar.date(self.periods)

    @cached_property
    def outline(self) -> "Observations":
        """The same periods, fields and channels, for no series."""
        return map_arrays(lambda values: values[:0].copy(), self)

    @property
    def listed(self) -> np.ndarray:
        """Series x periods: whether the series had been launched."""
        return np.arange(self.periods) >= self.launch[:, None]

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """The arrays that some file gave, by the name of their column."""
        arrays = {name: getattr(self, name) for name in OBSERVED + PLANNABLE}
        given = {name: values for name, values in arrays.items() if values is not None}
        if self.channels:
            given["online_units"] = self.channels[0].units
        return given

    def by_channel(self) -> list["Observations"]:
        """Return each channel's observations, as if it were the only channel."""
        return [
            replace(
                self,
                launch=channel.launch,
                units=channel.units,
                on_hand=channel.on_hand,
                in_stock=channel.in_stock,
                views=channel.views,
                views_in_stock=channel.views_in_stock,
                channels=(),
            )
            for channel in self.channels
        ]

    def stock_before(self, period: int) -> np.ndarray:
        """Return each series' units on hand when `period` began. Unrecorded stock counts as 0."""
        if self.on_hand is None or period <= 0:
            return np.zeros(self.series)
        return np.nan_to_num(self.on_hand[:, period - 1])

    def until(self, period: int) -> "Observations":
        """Return what was on record when `period` began, without plans."""

        def truncate(values: np.ndarray) -> np.ndarray:
            is_launch = values.ndim == 1  # Every other array has a column per period.
            return np.minimum(values, period) if is_launch else values[:, :period]

        return map_arrays(truncate, self)
