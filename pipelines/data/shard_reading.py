"""The job that turns one shard's records and purchase orders into its screened history."""

from dataclasses import dataclass

import numpy as np

from .arrays import Doubts, Layout, records_to_arrays
from .catalog import Catalog
from .observations import Observations
from .order_book import OrderNames, last_suppliers, order_book
from .packed_orders import PackedOrders
from .provenance import Origins
from .sales_history import SalesHistory
from .screening import ShardScreening, screen_shard
from .stock import LastCount, last_count


@dataclass(frozen=True, kw_only=True)
class ShardRecords:
    """All that the files say of one shard's series."""

    layout: Layout
    catalog: Catalog
    """Only the sku, category and lead_time."""
    records: tuple[np.ndarray, ...]
    """Those of each source."""
    absent_is_zero: tuple[np.ndarray, ...]
    order_rows: np.ndarray
    order_names: OrderNames
    supplier: np.ndarray
    """Per series: the code of the supplier that the product file states."""
    counted: np.ndarray
    """Per series: whether the stock file has a count of it."""


@dataclass(frozen=True, kw_only=True)
class SeriesFacts:
    """What reading needs of each series, once its periods and orders are out of memory."""

    doubts: Doubts
    has_sales_row: np.ndarray
    last_count: LastCount
    supplier: np.ndarray
    order_rows: np.ndarray
    """The number of its purchase orders, with those that a past --as-of hides."""
    closed_orders: np.ndarray
    closed_units: np.ndarray
    """The number of those that are not open, and their units that are not on order."""


@dataclass(frozen=True, kw_only=True)
class ShardRead:
    """One shard's history. Its observations have every field that a source has, even if blank."""

    observations: Observations
    origins: Origins
    orders: PackedOrders
    facts: SeriesFacts
    screening: ShardScreening


def read_shard(shard: ShardRecords) -> ShardRead:
    """Build a shard's arrays and order book, and screen its sales."""
    span = shard.layout.span
    catalog = shard.catalog
    observations, origins, doubts = records_to_arrays(
        shard.layout, shard.records, catalog.group("sku"), shard.absent_is_zero
    )
    observations, screening = screen_shard(SalesHistory(catalog, observations), origins)
    supplier = last_suppliers(shard.order_rows, shard.supplier)
    lead_time = catalog.products.lead_time.to_numpy()
    orders = order_book(
        shard.order_rows, shard.order_names, supplier, lead_time, shard.counted, span
    )
    rows = shard.order_rows
    order_rows = np.bincount(rows["key"], minlength=catalog.series)
    ordered = np.bincount(rows["key"], rows["quantity"], catalog.series).astype(float)
    still_open = orders.loc[orders.received.isna(), ["series", "quantity"]]
    facts = SeriesFacts(
        doubts=doubts,
        has_sales_row=np.asarray((origins.column >= 0).any(axis=1)),
        last_count=last_count(observations, span.recorded),
        supplier=supplier,
        order_rows=order_rows,
        closed_orders=order_rows - np.bincount(still_open.series, minlength=catalog.series),
        closed_units=ordered - np.bincount(still_open.series, still_open.quantity, catalog.series),
    )
    return ShardRead(
        observations=observations,
        origins=origins,
        orders=PackedOrders.of(orders),
        facts=facts,
        screening=screening,
    )
