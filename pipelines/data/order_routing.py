"""Sort the purchase orders, and those that the stock file lists as incoming, into the shards."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.flags import EXAMPLES_NEEDED, with_examples
from .catalog import Catalog, find_series, series_name
from .order_book import ORDER_ROW, OrderNames
from .order_quantities import DELIVERED
from .partitions import Partitions, ShardRouter
from .purchase_orders import OrderFile
from .read.formats.sheet import place_of
from .read.formats.sources import SourceReader, source_name
from .read.ledger import Ledger
from .read.spellings import near_label_warnings
from .shard_reading import SeriesFacts
from .span import Span
from .stock import incoming_as_orders
from .stock_file import DUE


class OrdersByShard:
    """The rows of the catalog's purchase orders, by shard. Making one frees the file's."""

    def __init__(
        self,
        reader: SourceReader,
        order_file: OrderFile | None,
        stock_file: pd.DataFrame | None,
        catalog: Catalog,
        router: ShardRouter,
        span: Span,
    ) -> None:
        config = reader.config
        products = catalog.products
        files = list(order_file.files if order_file else [])
        named = pd.Index(order_file.suppliers if order_file else [""], dtype="str")
        suppliers = named.append(pd.Index(products.supplier.unique())).unique().sort_values()
        self.stated_supplier = suppliers.get_indexer(products.supplier).astype(np.int32)
        """Per series: the code of the supplier in the product file."""
        self.warnings = near_label_warnings("supplier", suppliers)
        self._stored = Partitions(reader.spill(), ORDER_ROW, len(router.shards))
        self._open_units = 0.0
        """Those of the purchase orders."""
        self._ledger = order_file.ledger if order_file else None
        if order_file:
            series = find_series(products, order_file.keys)
            self.warnings += _unknown_series_warnings(order_file, series < 0)
            parts = self._counted(order_file, series >= 0)
            router.route(_with_suppliers(parts, suppliers.get_indexer(named)), self._stored, series)
            order_file.spill.close()
        if stock_file is not None and config.stock:
            name = source_name(config.stock)
            if name not in files:
                files.append(name)
            as_orders = partial(incoming_as_orders, stock_file, span, files.index(name))
            due = as_orders([field for field in DUE if field in stock_file])
            if len(due) and order_file and order_file.open_orders:
                raise InputError(
                    f"{config.file.name}: open orders are in [purchase_orders] and again in the "
                    "due columns of [stock], so they would count twice. Keep them in one place."
                )
            ledger = reader.ledger(name, "on_order")
            ledger.add("in the due columns", len(due), due["quantity"].sum())
            series = find_series(products, stock_file)
            if "on_order" in stock_file and stock_file.on_order.notna().any():
                due = self._with_on_order(due, as_orders(["on_order"]), ledger)
            router.route(iter([due]), self._stored, series)
        self.names = OrderNames(
            pd.CategoricalDtype(suppliers), pd.CategoricalDtype(pd.Index(files, dtype="str"))
        )

    def rows(self, shard: int) -> np.ndarray:
        """Return a shard's rows, each with the position of its series as the key."""
        return self._stored.read(shard)

    def enter_closed(self, facts: SeriesFacts, span: Span) -> None:
        """Enter in the ledger the orders that the shards have found not to be open."""
        if self._ledger:
            cause = "orders that were not open on the day of --as-of" if span.is_past else DELIVERED
            self._ledger.leave_out(cause, facts.closed_orders.sum(), facts.closed_units.sum())

    def _counted(self, order_file: OrderFile, is_known: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the file's rows, and count those that are open or whose key is not `is_known`."""
        for rows in order_file.parts():
            known = is_known[rows["key"]]
            self._open_units += rows["quantity"][known & np.isnan(rows["received"])].sum()
            unknown = rows["quantity"][~known]
            order_file.ledger.leave_out("orders for unknown series", len(unknown), unknown.sum())
            yield rows

    def _with_on_order(self, due: np.ndarray, on_order: np.ndarray, ledger: Ledger) -> np.ndarray:
        """Return the stock file's orders. Those `on_order` count only if none has a date."""
        incoming = on_order["quantity"].sum()
        dated = self._open_units + due["quantity"].sum()
        ledger.add("incoming stock", len(on_order), incoming)
        if dated == 0:
            return on_order
        others = "its due columns" if len(due) else "the purchase orders"
        ledger.leave_out(f"incoming stock, as {others} count", len(on_order), incoming)
        if not np.isclose(incoming, dated, rtol=1e-9):
            self.warnings.append(
                f"{ledger.source} has {incoming:,.10g} units on order, and {others} have "
                f"{dated:,.10g}. Only those count, so that none counts twice. Bring them up to "
                'date, or add on_order = "" to columns under [stock].'
            )
        return due


def _with_suppliers(parts: Iterator[np.ndarray], new_code: np.ndarray) -> Iterator[np.ndarray]:
    for rows in parts:
        rows["supplier"] = new_code[rows["supplier"]]
        yield rows


def _unknown_series_warnings(order_file: OrderFile, is_unknown: np.ndarray) -> list[str]:
    """Warn of the open orders whose key `is_unknown` to the catalog."""
    if not is_unknown.any():
        return []
    count = 0
    first: list[np.void] = []
    for rows in order_file.parts():
        unmatched = rows.compress(np.isnan(rows["received"]) & is_unknown[rows["key"]])
        count += len(unmatched)
        first += list(unmatched[: EXAMPLES_NEEDED - len(first)].copy())
    if count == 0:
        return []
    text = f"{count:,} open orders are for series without sales or stock rows, and are left out:"
    examples = (
        f"{place_of(order_file.files, order['row'])}: "
        f"{series_name(*order_file.keys.iloc[order['key']])}."
        for order in first
    )
    return [with_examples(text, examples)]
