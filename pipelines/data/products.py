"""Read each series' labels, costs and ordering rules from the product file and [defaults]."""

import numpy as np
import pandas as pd

from ..core.config_schema import HOLDING_RATE_CURE, MAX_HOLDING_RATE, MAX_PERIODS_AHEAD, Defaults
from ..core.flags import Finding, findings
from .bundles import Bundles
from .catalog import KEY, find_series
from .discontinued import read_discontinued
from .one_row_each import one_row_each
from .read.block import Block
from .read.formats.sources import SourceReader
from .read.spellings import near_label_warnings
from .read.table import SourceTable

LABELS = ("category", "brand", "supplier", "price_group")
_GROUPS = ("category", "brand", "price_group")
"""The labels that only this file has. Suppliers are also in the purchase orders."""
_MAY_BE_SEVERAL = ["category", "brand"]
"""An export may list a product once for each of these. The first counts."""
_REPEAT_CURE = (
    'Keep one row, as with drop = { "..." = ["..."] }, or give each product its own sku. If the '
    'rows are locations, name that column with columns = { location = "..." }.'
)
_INTEGER_RANGES = {
    "lead_time": (0, MAX_PERIODS_AHEAD),
    "review_period": (1, MAX_PERIODS_AHEAD),
    "pack_size": (1, 10**9),
}


def read_products(reader: SourceReader, bundles: Bundles) -> pd.DataFrame | None:
    """Return the product file's rows, with the columns that it has; None without such a file."""
    source = reader.config.products
    if source is None:
        return None
    block = SourceTable(
        reader, source, [*KEY, *LABELS, "discontinued", *Defaults.model_fields], ["sku"]
    ).whole()
    columns = {key: _amounts(block, key) for key in Defaults.model_fields if key in block}
    columns |= {label: block.text(label).astype(str) for label in LABELS if label in block}
    for label in _GROUPS:
        reader.notes += near_label_warnings(label, block.text(label).categories)
    if "discontinued" in block:
        columns["discontinued"] = read_discontinued(block)
    products = _one_row_each(block, block.keys(anywhere=True).astype("str").assign(**columns))
    is_bundle = bundles.includes(products.sku)
    block.table.ledger.leave_out("bundles", is_bundle.sum(), 0)
    block.table.close()
    return products[~is_bundle].reset_index(drop=True)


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


def _one_row_each(block: Block, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row per product. Of several with one sku, those that are discontinued give way."""
    if not rows.duplicated(KEY).any():
        return rows
    if "discontinued" in rows:
        is_current = ~(rows.discontinued > 0)
        has_current = is_current.groupby([rows.sku, rows.location]).transform("max")
        rows = rows[is_current | ~has_current]
    for label in rows.columns.intersection(_MAY_BE_SEVERAL):
        named = rows[label].replace("", np.nan).groupby([rows.sku, rows.location])
        rows = rows.assign(**{label: named.transform("first").fillna("")})
    products = one_row_each(block, rows, _REPEAT_CURE)
    block.table.ledger.leave_out("repeated skus", len(block) - len(products), 0)
    return products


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
