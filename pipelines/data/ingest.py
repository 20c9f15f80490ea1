"""Read all of a config's files into one `History`.

The steps are: sources to dated records, the span of periods, the list of series, records to arrays,
stock and purchase orders, and last the screening for sales that are hard to believe.
"""

from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow

from ..core.config import Config
from ..core.errors import InputError
from ..core.flags import findings, with_examples
from ..core.sharding import Mapper
from .arrays import records_to_arrays
from .catalog import Catalog, find_series, series_name
from .deliveries import delivery_findings
from .history import History
from .inventory import Inventory
from .order_book import last_suppliers, order_book
from .products import describe_series, read_products
from .provenance import Deliveries, Provenance
from .purchase_orders import NO_ORDERS, read_orders
from .rates import mark_rated_costs
from .read.sources import SourceReader, source_name
from .records import read_records
from .screening import screen
from .series import choose_series
from .shardable import ShardableHistory
from .span import choose_span
from .stock import due_as_orders, read_stock, stock_now
from .strays import without_strays


def read_in_shards(
    config: Config, as_of: date | None = None, mapper: Mapper = map
) -> ShardableHistory:
    """Return the history of a catalog of any size. Its scratch space is freed along with it."""
    return read_history(config, as_of)


def read_history(config: Config, as_of: date | None = None) -> History:
    """Return what was known when the period that begins on `as_of` began; by default, all."""
    history = _read_unscreened(SourceReader(config), as_of)
    history = replace(history, catalog=mark_rated_costs(history.sales))
    pyarrow.default_memory_pool().release_unused()
    odd_deliveries = delivery_findings(history)
    return screen(replace(history, provenance=history.provenance.with_findings(odd_deliveries)))


def _read_unscreened(reader: SourceReader, as_of: date | None) -> History:
    """Take all the steps but the screening."""
    config = reader.config
    notes = reader.notes
    today = max(date.today(), datetime.now(ZoneInfo(config.schedule.timezone)).date())
    sources = [read_records(reader, source) for source in config.history]
    sources = without_strays(sources, config.period, as_of, today, notes)
    span, sources = choose_span(config, sources, as_of, notes)
    has_locations = any("location" in records.table for records in sources if records.has_sales)

    stock_file = None
    if config.stock and not span.is_past:
        stock_file = read_stock(reader, config.stock, has_locations)
    orders = NO_ORDERS
    deliveries = Deliveries()
    if config.purchase_orders:
        orders, deliveries = read_orders(reader, config.purchase_orders, has_locations, span, today)
    product_file = read_products(reader)
    keys, is_new = choose_series(sources, stock_file, product_file, notes)

    arrays = records_to_arrays(sources, keys, span, notes)
    products, product_findings = describe_series(config.defaults, keys, product_file)
    products = products.assign(new=is_new, supplier=last_suppliers(orders, products))
    stock = stock_now(keys, stock_file, arrays.observations.on_hand, span.recorded)

    if stock_file is not None and config.stock:
        due = due_as_orders(stock_file, span, source_name(config.stock))
        orders = _with_due_columns(config, orders, due)
    _warn_of_unknown_series(keys, orders, notes)
    inventory = Inventory(stock.units, order_book(orders, products, span, stock.counted))

    has_no_sales_row = (arrays.origins.column < 0).all(axis=1)
    never_sold = findings("never_sold", ~is_new & has_no_sales_row & stock.counted)
    provenance = Provenance(
        origins=arrays.origins,
        sources=tuple(reader.read),
        deliveries=deliveries,
        warnings=tuple(notes),
        hashes=reader.hashes,
    ).with_findings([*arrays.findings, *product_findings, *stock.findings, *never_sold])
    return History(
        catalog=Catalog(products),
        observations=arrays.observations,
        inventory=inventory,
        provenance=provenance,
    )


def _with_due_columns(config: Config, orders: pd.DataFrame, due: pd.DataFrame) -> pd.DataFrame:
    """Add the open orders that the stock file lists, unless the purchase orders have some too."""
    if len(due) == 0:
        return orders
    if orders.received.isna().any():
        raise InputError(
            f"{config.file.name}: open orders are in [purchase_orders] and again in the due "
            "columns of [stock], so they would count twice. Keep them in one place."
        )
    return pd.concat([orders, due]) if len(orders) else due


def _warn_of_unknown_series(keys: pd.DataFrame, orders: pd.DataFrame, notes: list[str]) -> None:
    """Warn of the open orders whose series is not in the catalog."""
    unmatched = orders[orders.received.isna() & (find_series(keys, orders) < 0)]
    if len(unmatched):
        text = (
            f"{len(unmatched):,} open orders are for series without sales or stock rows, and are "
            "left out:"
        )
        examples = (
            f"{order.file}, row {order.row}: {series_name(order.sku, order.location)}."
            for order in unmatched.itertuples()
        )
        notes.append(with_examples(text, examples))
