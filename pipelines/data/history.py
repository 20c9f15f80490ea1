"""Everything known about a catalog at the moment of deciding."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.flags import Finding, warnings_of
from ..core.sharding import cut
from .catalog import KEY, series_name
from .provenance import SourceRead

OBSERVED = ("units", "on_hand", "in_stock", "views", "views_in_stock", "competitor_price")
PLANNABLE = ("price", "unit_cost", "promo")
_BY_PERIOD = (*OBSERVED, *PLANNABLE, "outlier", "spike_cap")


def reopened(orders: pd.DataFrame, undelivered: pd.Series) -> pd.DataFrame:
    """The purchase orders, with those rows open again."""
    return orders.assign(
        received=orders.received.mask(undelivered), received_at=orders.received_at.mask(undelivered)
    )


@dataclass(frozen=True)
class Deliveries:
    """The purchase orders that have both an order and a delivery date."""

    pairs: int = 0
    median_days: float | None = None
    negative: int = 0
    """Pairs that were left out, as delivered before they were ordered."""


@dataclass(frozen=True)
class Origins:
    """Where each period's sales stand in the files."""

    columns: tuple[str, ...]
    """Each a place, with {row} for the row number and {date} for a wide file's column."""
    column: np.ndarray
    """Series x periods: an index into `columns`; -1 without a row."""
    row: np.ndarray


@dataclass(frozen=True)
class Channel:
    """The fields of a history that are one channel's own."""

    launch: np.ndarray
    units: np.ndarray
    on_hand: np.ndarray | None = None
    """The stock that it could sell from: its own part, or the whole."""
    in_stock: np.ndarray | None = None
    views: np.ndarray | None = None
    views_in_stock: np.ndarray | None = None

    def until(self, period: int) -> "Channel":
        rest = (None if x is None else x[:, :period] for x in list(vars(self).values())[2:])
        return Channel(np.minimum(self.launch, period), self.units[:, :period], *rest)


@dataclass(frozen=True)
class History:
    """Dense arrays, series x periods. NaN is unknown; None is a field that no file has.

    The plannable fields may run past `periods`: those columns are the retailer's plans.
    """

    calendar: Calendar
    products: pd.DataFrame
    """A row per series: sku, location, category, brand, supplier, price_group, each key of
    [defaults], `new`, `discontinued`, `cost_is_rated`, `holding_is_rated`, and `set_aside`, blank
    or why."""
    launch: np.ndarray
    """First period on sale; `periods` for a series that has not been on sale yet."""
    units: np.ndarray
    stock: np.ndarray
    """Units on hand now."""
    orders: pd.DataFrame
    """Purchase orders: series; quantity; supplier; the periods `ordered`, `due` and `received`
    (NaN: open), and the same with the fraction of a period as `ordered_at` and so on; `fill`, the
    share delivered (NaN: unknown); `dated`, whether the order date is on record and believed;
    `misdated`, whether a date was not believed; and the `file` and `row`."""
    on_hand: np.ndarray | None = None
    in_stock: np.ndarray | None = None
    views: np.ndarray | None = None
    views_in_stock: np.ndarray | None = None
    competitor_price: np.ndarray | None = None
    price: np.ndarray | None = None
    unit_cost: np.ndarray | None = None
    promo: np.ndarray | None = None
    channels: tuple[Channel, ...] = ()
    """Online and in store, where the files tell them apart. The other fields hold the sum."""
    outlier: np.ndarray | None = None
    """Sales too wild to learn from, or to replay."""
    spike_cap: np.ndarray | None = None
    """For a freak sale that may be real: the most of it that a forecast goes by. NaN elsewhere."""
    origins: Origins | None = None
    sources: tuple[SourceRead, ...] = ()
    deliveries: Deliveries = Deliveries()
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    """The flags that the files give rise to. Their warnings are among `warnings`."""
    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each file that was read."""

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

    @property
    def listed(self) -> np.ndarray:
        return np.arange(self.periods) >= self.launch[:, None]

    def with_findings(self, found: list[Finding]) -> "History":
        warnings = tuple(dict.fromkeys((*self.warnings, *warnings_of(found))))
        return replace(self, findings=(*self.findings, *found), warnings=warnings)

    def name(self, series: int | np.integer) -> str:
        return series_name(*self.products[KEY].iloc[series])

    def place(self, series: int | np.integer, period: int) -> str:
        """The file, row and column of the series' last sales up to a period: its largest row."""
        if self.origins is None or (self.origins.column[series, : period + 1] < 0).all():
            return "the sales"
        period = int(np.flatnonzero(self.origins.column[series, : period + 1] >= 0)[-1])
        place = self.origins.columns[self.origins.column[series, period]]
        row = self.origins.row[series, period]
        day = self.calendar.date(period)
        return place.replace("{row}", str(row)).replace("{date}", str(day))

    def group(self, column: str) -> np.ndarray:
        """A code per series, shared by those with the same value in a column of `products`."""
        return pd.factorize(self.products[column])[0]

    def shards(self, *related: np.ndarray) -> list[np.ndarray]:
        """Series that share one of the `related` codes share a shard."""
        return cut(self.group("category"), self.calendar.period, *related)

    def by_channel(self) -> list["History"]:
        return [replace(self, channels=(), **vars(each)) for each in self.channels]

    def until(self, period: int) -> "History":
        """What was on record when `period` began, without plans."""
        fields = {
            name: values[:, :period]
            for name in _BY_PERIOD
            if (values := getattr(self, name)) is not None
        }
        placed = self.orders[self.orders.ordered < period]
        stock = np.zeros(self.series)
        if self.on_hand is not None and period > 0:
            stock = np.nan_to_num(self.on_hand[:, period - 1])
        return replace(
            self,
            launch=np.minimum(self.launch, period),
            channels=tuple(each.until(period) for each in self.channels),
            stock=stock,
            orders=reopened(placed, placed.received >= period),
            **fields,
        )

    def take(self, series: np.ndarray) -> "History":
        """The sales and the products of those series, without orders, origins and findings."""
        fields = {
            name: values[series]
            for name in (*_BY_PERIOD, "launch", "stock")
            if (values := getattr(self, name)) is not None
        }
        channels = tuple(
            replace(each, **{name: x[series] for name, x in vars(each).items() if x is not None})
            for each in self.channels
        )
        products = self.products.iloc[series].reset_index(drop=True)
        return replace(
            self,
            products=products,
            orders=self.orders[:0],
            channels=channels,
            origins=None,
            findings=(),
            **fields,
        )

    def orders_of(self, series: np.ndarray) -> pd.DataFrame:
        """The purchase orders for `take(series)`."""
        place = np.full(self.series, -1)
        place[series] = np.arange(len(series))
        orders = self.orders[(place >= 0)[self.orders.series.to_numpy(int)]]
        return orders.assign(series=place[orders.series.to_numpy(int)])

    def table(self, cells: np.ndarray, first: int = 0, **columns: np.ndarray) -> pd.DataFrame:
        """A long table of the chosen cells; column 0 of each array is period `first`."""
        series, period = np.nonzero(cells)
        keys = self.products[KEY].iloc[series].reset_index(drop=True)
        values = {name: array[series, period] for name, array in columns.items()}
        return keys.assign(date=self.calendar.dates(first + period), **values)

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """Those that some file has."""
        fields = {
            name: values
            for name in OBSERVED + PLANNABLE
            if (values := getattr(self, name)) is not None
        }
        return fields | ({"online_units": self.channels[0].units} if self.channels else {})

    def tidy(self) -> pd.DataFrame:
        """A row per series and period since its launch."""
        return self.table(self.listed, 0, **self.fields)
