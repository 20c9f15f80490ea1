"""Each series' labels, costs and ordering rules."""

import numpy as np
import pandas as pd

from ..config import MAX_PERIODS_AHEAD, Defaults
from .files import Reading
from .grid import find_series
from .history import KEY
from .table import Table

LABELS = ("category", "brand", "supplier")
_WHOLE = {
    "lead_time": (0, MAX_PERIODS_AHEAD),
    "review_period": (1, MAX_PERIODS_AHEAD),
    "pack_size": (1, 10**9),
}


def read_products(reading: Reading, keys: pd.DataFrame) -> pd.DataFrame:
    """A row per series. A value that neither the file nor [defaults] gives is NaN."""
    config = reading.config
    defaults = {key: np.nan if value is None else float(value) for key, value in config.defaults}
    products = keys.assign(**dict.fromkeys(LABELS, ""), **defaults)
    if config.products is None:
        return products
    table = Table(reading, config.products, [*KEY, *LABELS, *Defaults.model_fields], ["sku"])
    given = one_row_each(
        table,
        table.keys().assign(
            **{label: table.text(label) for label in LABELS if label in table},
            **{key: _amounts(table, key) for key in defaults if key in table},
        ),
    )
    row = find_series(given, keys)
    everywhere = np.flatnonzero(given.location == "")
    by_sku = np.append(everywhere, -1)[find_series(given.iloc[everywhere][["sku"]], keys)]
    if (unlisted := (row < 0) & (by_sku < 0)).any():
        reading.notes.append(
            f"{table.name} lacks {unlisted.sum()} of the {len(keys)} series, such as "
            f'"{keys.sku.iloc[unlisted.argmax()]}". They take the values in [defaults].'
        )
    for rows in (by_sku, row):
        found = given.reindex(rows).reset_index(drop=True)
        for column in given.columns.difference(KEY):
            values = found[column].astype(products[column].dtype)
            products[column] = values.where(values.notna() & (values != ""), products[column])
    return products


def one_row_each(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` has the table's rows. A repeat counts once; a contradiction is refused."""
    repeat = frame.duplicated()
    table.refuse(
        frame.duplicated(KEY) & ~repeat,
        "sku",
        "{} is in an earlier row too, with other values",
        'Keep one row, or name the column that parts them with columns = { location = "..." }.',
    )
    return frame[~repeat].reset_index(drop=True)


def _amounts(table: Table, key: str) -> np.ndarray:
    values = table.numbers(key)
    cure = "Fix the cell, or leave it blank to take the value in [defaults]."
    table.refuse(values < 0, key, "{} is negative", cure)
    if key in _WHOLE:
        least, most = _WHOLE[key]
        wrong = (values % 1 > 0) | (values < least) | (values > most)
        table.refuse(wrong, key, f"{{}} is not a whole number from {least} to {most:,}", cure)
    return values
