"""Choose the series that the catalog has, and tell which of them are new."""

import numpy as np
import pandas as pd

from .catalog import KEY, find_series, is_among
from .records import Records

_FEW = 5
_FEW_SHARE = 0.1


def are_few(count: int, among: int) -> bool:
    """Return whether `count` series are at most five, or at most a tenth of `among`."""
    return count <= max(_FEW, _FEW_SHARE * among)


def choose_series(
    sources: list[Records],
    stock_file: pd.DataFrame | None,
    product_file: pd.DataFrame | None,
    notes: list[str],
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the series' keys, sorted, and whether each series is new.

    A series with plans and no sales rows is new. So are those that only the stock or product file
    has, unless they are many: those files often keep every product that was ever sold.
    """
    with_units = [records for records in sources if "units" in records]
    sold = _distinct([records.keys[records.has_units] for records in with_units])
    in_history = _distinct([records.keys[records.has_rows] for records in with_units])
    in_history_or_stock = in_history if stock_file is None else _distinct([in_history, stock_file])
    in_any_file = in_history_or_stock
    if product_file is not None:
        only_listed = _only_listed(product_file, in_history_or_stock, sold)
        in_any_file = _distinct([in_history_or_stock, only_listed])
    idle = in_any_file[find_series(in_history, in_any_file) < 0]
    if are_few(len(idle), len(sold)):
        return in_any_file, find_series(sold, in_any_file) < 0
    notes.append(
        f"{len(idle)} series in the stock or product file have no sales rows, such as "
        f'"{idle.sku.iloc[0]}". That is too many to be new, so they get no order. To launch one, '
        "give it a future row with a price in the sales. Those in the stock file are flagged "
        '"never_sold".'
    )
    keys = in_history_or_stock
    return keys, (find_series(sold, keys) < 0) & (find_series(in_history, keys) >= 0)


def _distinct(frames: list[pd.DataFrame]) -> pd.DataFrame:
    keys = pd.concat([frame[KEY].astype("str") for frame in frames])
    return keys.drop_duplicates().sort_values(KEY, ignore_index=True)


def _only_listed(
    product_file: pd.DataFrame, known: pd.DataFrame, sold: pd.DataFrame
) -> pd.DataFrame:
    """Return the keys of current products that only the product file has.

    A row without a location stands for every location that has sales.
    """
    current = (
        product_file[~(product_file.discontinued > 0)]
        if "discontinued" in product_file
        else product_file
    )
    unsold = current[~is_among(current.sku, known.sku)][KEY].astype("str")
    anywhere = unsold.location == ""
    locations = sold[["location"]].drop_duplicates()
    here = unsold[~anywhere & unsold.location.isin(locations.location)]
    return pd.concat([here, unsold[anywhere][["sku"]].merge(locations, how="cross")])
