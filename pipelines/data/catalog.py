"""The catalog: what each series is. A series is one product at one location."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

KEY = ["sku", "location"]


def series_name(sku: str, location: str) -> str:
    """Return a SKU and its location, if it has one, as messages quote them."""
    return f'"{sku}" at "{location}"' if location else f'"{sku}"'


def find_series(keys: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Return each row's position in `keys`, by the key columns that `keys` has; -1 if absent."""
    columns = [column for column in KEY if column in keys]
    index = pd.MultiIndex.from_frame(keys[columns])
    return index.get_indexer(pd.MultiIndex.from_frame(rows[columns]))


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
