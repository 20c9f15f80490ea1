"""Read all of a config's files into one history, without ever holding all of it.

The steps are: sources to dated records, the span of periods, bundles to their parts, stock and
purchase orders, the list of series, records into shards, each shard to screened arrays, and last
the warnings about all of them. A small catalog takes the same steps in memory, with one block of
each source and one shard.
"""

from contextlib import closing
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow

from ..core.config import Config
from ..core.flags import Finding, findings
from ..core.sharding import Mapper, cut, take
from ..workspace.spill import Spill
from .bundle_sales import with_bundles_as_parts
from .bundles import read_bundles
from .catalog import Catalog
from .coverage import Coverage
from .deliveries import delivery_findings
from .doubts import enter_doubts, report_doubts
from .history import History
from .history_source import read_records
from .order_routing import OrdersByShard
from .partitions import ShardRouter
from .products import describe_series, read_products
from .provenance import Deliveries, Provenance
from .purchase_orders import read_orders
from .rates import mark_rated_costs
from .read.formats.sources import SourceReader
from .read.ledger import Ledger
from .records import Records
from .screening import screen
from .series import choose_series
from .shard_reading import ShardRecords, read_shard
from .shardable import ShardableHistory
from .sharded_history import ShardedHistory
from .span import Span, choose_span
from .spilled_shards import SpilledShards
from .stock import counted_stock, stock_now
from .stock_file import read_stock
from .strays import without_strays


def read_history(config: Config, as_of: date | None = None) -> History:
    """Return `read_in_shards` whole, for a catalog that fits into memory."""
    history = read_in_shards(config, as_of)
    return history if isinstance(history, History) else history.take(np.arange(history.series))


def read_in_shards(
    config: Config,
    as_of: date | None = None,
    mapper: Mapper = map,
    ledgers: list[Ledger] | None = None,
) -> ShardableHistory:
    """Return what was known when the period that begins on `as_of` began; by default, all.

    The `mapper` parses large files and builds the shards. Those stay in scratch space, which is
    freed once nothing refers to the history. A list of `ledgers` is filled with the sources'.
    """
    spill = Spill(config)
    try:
        with closing(SourceReader(config, mapper, reconciles=ledgers is not None)) as reader:
            sharded, shards = _read_unscreened(reader, as_of, spill)
        if ledgers is not None:
            ledgers += reader.ledgers
        pyarrow.default_memory_pool().release_unused()
        history: ShardableHistory = sharded
        if len(shards.screenings) == 1:
            history = sharded.take(np.arange(sharded.series))
        history = history.with_catalog(mark_rated_costs(history.sales))
        provenance = history.provenance.with_findings(delivery_findings(history))
        return screen(
            history.with_provenance(provenance), sharded.observed().rows, shards.screenings
        )
    except BaseException:
        spill.close()
        raise


def _read_unscreened(
    reader: SourceReader, as_of: date | None, spill: Spill
) -> tuple[ShardedHistory, SpilledShards]:
    """Take all the steps but the warnings about deliveries and sales that are hard to believe."""
    config = reader.config
    notes = reader.notes
    today = max(date.today(), datetime.now(ZoneInfo(config.schedule.timezone)).date())
    span, sources = _read_sales(reader, as_of, today)
    has_locations = any("location" in records.table for records in sources if records.has_sales)
    bundles = read_bundles(reader)
    sources = with_bundles_as_parts(sources, bundles, span)
    stock_file = None
    if config.stock and not span.is_past:
        stock_file = read_stock(reader, config.stock, has_locations, bundles)
    order_file = None
    if config.purchase_orders:
        order_file = read_orders(reader, config.purchase_orders, has_locations, span, today)
        order_file = order_file.with_bundles_as_parts(bundles)
    product_file = read_products(reader, bundles)
    reader.spellings.clear()
    pyarrow.default_memory_pool().release_unused()
    keys, is_new = choose_series(sources, stock_file, product_file, notes)
    products, product_findings = describe_series(config.defaults, keys, product_file)
    catalog = Catalog(products.assign(new=is_new))

    router = ShardRouter(cut(catalog.group("category"), config.period))
    coverage = Coverage(sources, keys, router, span, notes)
    orders = OrdersByShard(reader, order_file, stock_file, catalog, router, span)
    counts = counted_stock(keys, stock_file)
    names = [records.table.name for records in sources]
    deliveries = order_file.deliveries if order_file else Deliveries()
    del sources, order_file, product_file  # Each has its own copy of the series' names.
    pyarrow.default_memory_pool().release_unused()
    shards = _read_shards(
        reader.mapper, spill, catalog, router, coverage, orders, ~np.isnan(counts)
    )

    facts = shards.facts
    reported: list[Finding] = [
        *report_doubts(facts.doubts, coverage.layout, names, catalog, coverage.gap_findings, notes),
        *product_findings,
    ]
    enter_doubts(facts.doubts, reader.ledger("", "sold"))
    notes += orders.warnings
    orders.enter_closed(facts, span)
    stock = stock_now(keys, counts, facts.last_count, has_stock_file=stock_file is not None)
    from_history = stock.units[np.isnan(counts)].sum()
    reader.ledger("", "on_hand").change("last counts in the history", from_history)
    reported += stock.findings
    reported += findings("never_sold", ~is_new & ~facts.has_sales_row & ~np.isnan(counts))
    provenance = Provenance(
        sources=tuple(reader.read),
        deliveries=deliveries,
        warnings=tuple(notes),
        hashes=reader.hashes,
    ).with_findings(reported)
    supplier = pd.Series(orders.names.suppliers.categories[facts.supplier])
    catalog = Catalog(catalog.products.assign(supplier=supplier))
    return shards.history(catalog, stock.units, provenance), shards


def _read_sales(
    reader: SourceReader, as_of: date | None, today: date
) -> tuple[Span, list[Records]]:
    """Read the [[history]] sources. Return the span, and the records that count."""
    config = reader.config
    sources = [read_records(reader, source) for source in config.history]
    sources = without_strays(sources, config.period, as_of, today, reader.notes)
    return choose_span(config, sources, as_of, reader.notes)


def _read_shards(
    mapper: Mapper,
    spill: Spill,
    catalog: Catalog,
    router: ShardRouter,
    coverage: Coverage,
    orders: OrdersByShard,
    counted: np.ndarray,
) -> SpilledShards:
    """Build each shard from its records, and keep it in the spill. A lone one is built here."""
    needed = Catalog(catalog.products[["sku", "category", "lead_time"]])
    inputs = (
        ShardRecords(
            layout=coverage.layout,
            catalog=take(needed, rows),
            records=coverage.records(number),
            absent_is_zero=coverage.absent_is_zero(number),
            order_rows=orders.rows(number),
            order_names=orders.names,
            supplier=orders.stated_supplier[rows],
            counted=counted[rows],
        )
        for number, rows in enumerate(router.shards)
    )
    read = mapper(read_shard, inputs) if len(router.shards) > 1 else map(read_shard, inputs)
    return SpilledShards(spill, router.shards, coverage.sku, read)
