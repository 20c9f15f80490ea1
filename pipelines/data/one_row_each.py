"""Reduce a table that should have a row per series, as the stock and the products, to just that."""

import numpy as np
import pandas as pd

from .catalog import KEY, is_among
from .read.block import Block


def one_row_each(block: Block, frame: pd.DataFrame, cure: str) -> pd.DataFrame:
    """Merge each series' rows in `frame`, whose index holds positions in the block.

    A blank takes another row's value. Rows that contradict each other are refused, with the `cure`.
    But a sku that has never sold is only left out: exports keep old products with reused codes.
    """
    is_shared = frame.duplicated(KEY, keep=False)
    if not is_shared.any():
        return frame
    shared = frame[is_shared]
    values = shared.drop(columns=KEY).replace("", np.nan)
    series = shared.groupby(KEY).ngroup()
    merged = values.groupby(series).transform("first")
    differs = values.notna() & (values != merged)
    contradicts = differs.any(axis=1)
    is_sold = is_among(shared.sku, block.reader.spellings["sku"].sold.index)
    if (wrong := shared.index[contradicts & is_sold]).size:
        first = series.index[series == series[wrong[0]]][0]
        field = differs.columns[differs.loc[wrong[0]]][0]
        block.refuse(
            _flagged(block, wrong),
            "sku",
            f"{{}} is in an earlier row too ({block.place(first)}), with another {field}",
            cure,
        )
    left_out = shared.index[series.isin(series[contradicts])]
    block.warn(
        _flagged(block, left_out),
        lambda row: (
            f': "{frame.sku[row]}" has never sold, and has several rows that differ, so it is left '
            "out"
        ),
    )
    frame = frame.copy()
    frame.update(merged)
    return frame.drop(left_out).drop_duplicates(KEY)


def _flagged(block: Block, positions: pd.Index) -> np.ndarray:
    return np.isin(np.arange(len(block)), positions)
