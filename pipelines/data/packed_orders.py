"""A table of purchase orders as plain arrays, which are far quicker to store and to read back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, kw_only=True)
class PackedOrders:
    """`Inventory.orders`, column by column."""

    names: tuple[str, ...]
    columns: tuple[np.ndarray, ...]
    labels: np.ndarray
    """The table's index."""
    categories: dict[str, tuple[str, ...]]
    """For each column of text: what its codes stand for."""

    @staticmethod
    def of(orders: pd.DataFrame) -> "PackedOrders":
        columns = []
        categories = {}
        for name, column in orders.items():
            if not pd.api.types.is_numeric_dtype(column):
                column = column.astype("category")
                categories[name] = tuple(column.cat.categories.tolist())
                column = column.cat.codes
            columns.append(column.to_numpy())
        return PackedOrders(
            names=tuple(orders.columns),
            columns=tuple(columns),
            labels=orders.index.to_numpy(np.int64),
            categories=categories,
        )

    def table(self) -> pd.DataFrame:
        columns = dict(zip(self.names, self.columns, strict=True))
        for name, texts in self.categories.items():
            columns[name] = pd.Categorical.from_codes(columns[name], pd.Index(texts, dtype="str"))
        return pd.DataFrame(columns, index=self.labels, copy=False)
