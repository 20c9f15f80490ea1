"""Each series' labels, costs and ordering rules."""

import numpy as np
import pandas as pd

from ..core.config_schema import HOLDING_RATE_CURE, MAX_HOLDING_RATE, MAX_PERIODS_AHEAD, Defaults
from ..core.flags import Finding, findings
from .catalog import KEY
from .grid import find_series
from .read.sources import SourceReader
from .read.table import SourceTable

LABELS = ("category", "brand", "supplier", "price_group")
_WHOLE = {
    "lead_time": (0, MAX_PERIODS_AHEAD),
    "review_period": (1, MAX_PERIODS_AHEAD),
    "pack_size": (1, 10**9),
}


def read_products(reader: SourceReader) -> pd.DataFrame | None:
    """The product file's rows, with the columns that it has."""
    source = reader.config.products
    if source is None:
        return None
    table = SourceTable(
        reader, source, [*KEY, *LABELS, "discontinued", *Defaults.model_fields], ["sku"]
    )
    columns = {key: _amounts(table, key) for key in Defaults.model_fields if key in table}
    columns |= {label: table.text(label).astype(str) for label in LABELS if label in table}
    if "discontinued" in table:
        columns["discontinued"] = table.numbers("discontinued", flags=True)
    return one_row_each(table, table.keys(anywhere=True).assign(**columns))


def describe_series(
    reader: SourceReader, keys: pd.DataFrame, given: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """A row per series, in which a value that neither the file nor [defaults] gives is NaN; and
    the series that the file lacks."""
    found = []
    defaults = {key: np.nan if v is None else float(v) for key, v in reader.config.defaults}
    products = keys.assign(**dict.fromkeys(LABELS, ""), **defaults, discontinued=0.0, set_aside="")
    if given is not None:
        row = find_series(given, keys)
        everywhere = np.flatnonzero(given.location == "")
        by_sku = np.append(everywhere, -1)[find_series(given.iloc[everywhere][["sku"]], keys)]
        unlisted = (row < 0) & (by_sku < 0)
        found = findings(
            "not_in_products",
            unlisted,
            f"[products] lacks {{n}} of the {len(keys):,} series, such as "
            f'"{keys.sku.iloc[unlisted.argmax()]}". They take the values in [defaults].',
        )
        for rows in (by_sku, row):
            stated = given.reindex(rows).reset_index(drop=True)
            for column in given.columns.difference(KEY):
                values = stated[column].astype(products[column].dtype)
                products[column] = values.where(values.notna() & (values != ""), products[column])
    return products.assign(discontinued=products.discontinued > 0), found


def one_row_each(table: SourceTable, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` has the table's rows. A repeat counts once; a contradiction is refused."""
    repeat = frame.duplicated()
    table.refuse(
        frame.duplicated(KEY) & ~repeat,
        "sku",
        "{} is in an earlier row too, with other values",
        'Keep one row, or name the column that parts them with columns = { location = "..." }.',
    )
    return frame[~repeat].reset_index(drop=True)


def _amounts(table: SourceTable, key: str) -> np.ndarray:
    values = table.numbers(key)
    cure = "Fix the cell, or leave it blank to take the value in [defaults]."
    table.refuse(values < 0, key, "{} is negative", cure)
    if key == "min_margin":
        table.refuse(values >= 1, key, "{} is not a share of the price, as 0.3 is", cure)
    if key == "margin":
        table.refuse(values > 1, key, "{} is not a share of the price, as 0.3 is", cure)
    if key == "holding_rate":
        too_high = values > MAX_HOLDING_RATE
        table.refuse(too_high, key, "{} looks like a percentage", HOLDING_RATE_CURE)
    if key in _WHOLE:
        least, most = _WHOLE[key]
        wrong = (values % 1 > 0) | (values < least) | (values > most)
        table.refuse(wrong, key, f"{{}} is not a whole number from {least} to {most:,}", cure)
    return values
