"""Sort the purchase orders, and those that the stock file lists as due, into the shards."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.flags import EXAMPLES_NEEDED, with_examples
from .catalog import Catalog, find_series, series_name
from .order_book import ORDER_ROW, OrderNames
from .partitions import Partitions, ShardRouter
from .purchase_orders import OrderFile
from .read.sheet import place_of
from .read.sources import SourceReader, source_name
from .span import Span
from .stock import due_as_orders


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
        self.warnings: list[str] = []
        self._stored = Partitions(reader.spill(), ORDER_ROW, len(router.shards))
        if order_file:
            series = find_series(products, order_file.keys)
            self.warnings = _unknown_series_warnings(order_file, series < 0)
            recoded = _with_suppliers(order_file.parts(), suppliers.get_indexer(named))
            router.route(recoded, self._stored, series)
            order_file.spill.close()
        if stock_file is not None and config.stock:
            name = source_name(config.stock)
            if name not in files:
                files.append(name)
            due = due_as_orders(stock_file, span, files.index(name))
            if len(due) and order_file and order_file.open_orders:
                raise InputError(
                    f"{config.file.name}: open orders are in [purchase_orders] and again in the "
                    "due columns of [stock], so they would count twice. Keep them in one place."
                )
            router.route(iter([due]), self._stored, find_series(products, stock_file))
        self.names = OrderNames(
            pd.CategoricalDtype(suppliers), pd.CategoricalDtype(pd.Index(files, dtype="str"))
        )

    def rows(self, shard: int) -> np.ndarray:
        """Return a shard's rows, each with the position of its series as the key."""
        return self._stored.read(shard)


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
