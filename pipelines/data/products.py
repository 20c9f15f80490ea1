"""Read each series' labels, costs and ordering rules from the product file and [defaults]."""

import numpy as np
import pandas as pd

from ..core.config_schema import HOLDING_RATE_CURE, MAX_HOLDING_RATE, MAX_PERIODS_AHEAD, Defaults
from ..core.flags import Finding, findings
from .catalog import KEY, find_series
from .discontinued import read_discontinued
from .read.block import Block
from .read.sources import SourceReader
from .read.table import SourceTable

LABELS = ("category", "brand", "supplier", "price_group")
_INTEGER_RANGES = {
    "lead_time": (0, MAX_PERIODS_AHEAD),
    "review_period": (1, MAX_PERIODS_AHEAD),
    "pack_size": (1, 10**9),
}


def read_products(reader: SourceReader) -> pd.DataFrame | None:
    """Return the product file's rows, with the columns that it has; None without such a file."""
    source = reader.config.products
    if source is None:
        return None
    block = SourceTable(
        reader, source, [*KEY, *LABELS, "discontinued", *Defaults.model_fields], ["sku"]
    ).whole()
    columns = {key: _amounts(block, key) for key in Defaults.model_fields if key in block}
    columns |= {label: block.text(label).astype(str) for label in LABELS if label in block}
    if "discontinued" in block:
        columns["discontinued"] = read_discontinued(block)
    return one_row_each(block, block.keys(anywhere=True).assign(**columns))


def describe_series(
    defaults: Defaults, keys: pd.DataFrame, product_file: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """Return a row per series, and a finding for the series that the product file lacks.

    A value comes from the series' own row, else from its SKU's row without a location, else from
    [defaults]. One that none of them gives is NaN.
    """
    amounts = {key: np.nan if value is None else float(value) for key, value in defaults}
    products = keys.assign(**dict.fromkeys(LABELS, ""), **amounts, discontinued=0.0, set_aside="")
    unlisted = np.zeros(len(keys), bool)
    if product_file is not None:
        series_row = find_series(product_file, keys)
        unlocated_rows = np.flatnonzero(product_file.location == "")
        among_unlocated = find_series(product_file.iloc[unlocated_rows][["sku"]], keys)
        sku_row = np.append(unlocated_rows, -1)[among_unlocated]  # Not found, -1, stays -1.
        unlisted = (series_row < 0) & (sku_row < 0)
        for rows in (sku_row, series_row):
            for column in product_file.columns.difference(KEY):
                stated = product_file[column].reindex(rows).reset_index(drop=True)
                values = stated.astype(products[column].dtype)
                products[column] = values.where(values.notna() & (values != ""), products[column])
    text = (
        f"[products] lacks {{n}} of the {len(keys):,} series, such as "
        f'"{keys.sku.iloc[unlisted.argmax()]}". They take the values in [defaults].'
    )
    products = products.assign(discontinued=products.discontinued > 0)
    return products, findings("not_in_products", unlisted, text)


def one_row_each(block: Block, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop repeated rows from `frame`, which has the table's rows, and refuse contradictions.

    That is the last use of the table, which is closed.
    """
    repeat = frame.duplicated()
    block.refuse(
        frame.duplicated(KEY) & ~repeat,
        "sku",
        "{} is in an earlier row too, with other values",
        'Keep one row, or name the column that parts them with columns = { location = "..." }.',
    )
    block.table.close()
    return frame[~repeat].reset_index(drop=True).astype(dict.fromkeys(KEY, "str"))


def _amounts(block: Block, key: str) -> np.ndarray:
    """Return the column for a key of [defaults], and refuse values outside its range."""
    values = block.numbers(key)
    cure = "Fix the cell, or leave it blank to take the value in [defaults]."
    block.refuse(values < 0, key, "{} is negative", cure)
    if key == "min_margin":
        block.refuse(values >= 1, key, "{} is not a share of the price, as 0.3 is", cure)
    if key == "margin":
        block.refuse(values > 1, key, "{} is not a share of the price, as 0.3 is", cure)
    if key == "holding_rate":
        too_high = values > MAX_HOLDING_RATE
        block.refuse(too_high, key, "{} looks like a percentage", HOLDING_RATE_CURE)
    if key in _INTEGER_RANGES:
        least, most = _INTEGER_RANGES[key]
        wrong = (values % 1 > 0) | (values < least) | (values > most)
        block.refuse(wrong, key, f"{{}} is not a whole number from {least} to {most:,}", cure)
    return values
