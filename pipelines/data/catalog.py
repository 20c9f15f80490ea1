"""The catalog: what each series is. A series is one product at one location."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

KEY = ["sku", "location"]


def series_name(sku: str, location: str) -> str:
    """Return a SKU and its location, if it has one, as messages quote them."""
    return f'"{sku}" at "{location}"' if location else f'"{sku}"'


def find_series(keys: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Return each row's position in `keys`, by the key columns that `keys` has; -1 if absent."""
    known = np.zeros(len(keys), np.int64)
    sought = np.zeros(len(rows), np.int64)
    for column in KEY:
        if column in keys:
            encoded = _as_arrow(keys[column]).dictionary_encode()
            codes = compute.index_in(_as_arrow(rows[column]), encoded.dictionary)
            absent = len(encoded.dictionary)
            known = known << 32 | encoded.indices.to_numpy()
            sought = sought << 32 | codes.fill_null(absent).to_numpy()
    return pd.Index(known).get_indexer(sought)


def is_among(texts: pd.Series | pd.Index, known: pd.Series | pd.Index) -> np.ndarray:
    """Tell for each text whether it is known. Pandas' `isin` is many times slower on such texts."""
    return np.asarray(compute.is_in(_as_arrow(texts), _as_arrow(known)), bool)


def _as_arrow(texts: pd.Series | pd.Index) -> pa.Array:
    column = pa.array(texts.astype("str"), pa.large_string())
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


@dataclass(frozen=True)
class Catalog:
    """The attributes and ordering terms of each series, which do not vary by period."""

    products: pd.DataFrame
    """A row per series: sku, location, category, brand, supplier, price_group, each key of
    [defaults], `new`, `discontinued`, `cost_is_rated`, `holding_is_rated`, and `set_aside`, which
    is blank or says why the series gets no order."""

    @property
    def series(self) -> int:
        return len(self.products)

    def name(self, series: int | np.integer) -> str:
        """Return the SKU and location of a series, as messages quote them."""
        return series_name(*self.products[KEY].iloc[series])

    def group(self, column: str) -> np.ndarray:
        """Return a code per series, shared by those with one value in a column of `products`."""
        return pd.factorize(self.products[column])[0]
