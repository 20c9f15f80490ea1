"""Which series the catalog has, and which of them are new."""

import numpy as np
import pandas as pd

from .catalog import KEY
from .grid import find_series
from .records import Records

FEW = 5
FEW_SHARE = 0.1
"""A few series: that many, or that share of the catalog."""


def are_few(count: int, among: int) -> bool:
    return count <= max(FEW, FEW_SHARE * among)


def choose_series(
    sources: list[Records],
    stock: pd.DataFrame | None,
    listing: pd.DataFrame | None,
    notes: list[str],
) -> tuple[pd.DataFrame, np.ndarray]:
    """The keys, sorted, and whether each is new.

    A series with plans and no sales rows is new. So are those that only the stock or product file
    has, unless they are many: those files often keep every product that was ever sold.
    """
    frames = [records.frame for records in sources if "units" in records.frame]
    sold = _distinct([frame[KEY][frame.units.notna()] for frame in frames])
    planned = _distinct(frames)
    stocked = _distinct([planned] if stock is None else [planned, stock])
    listed = stocked if listing is None else _distinct([stocked, _unsold(listing, stocked, sold)])
    idle = listed[find_series(planned, listed) < 0]
    if are_few(len(idle), len(sold)):
        return listed, find_series(sold, listed) < 0
    notes.append(
        f"{len(idle)} series in the stock or product file have no sales rows, such as "
        f'"{idle.sku.iloc[0]}". That is too many to be new, so they get no order. To launch one, '
        "give it a future row with a price in the sales. Those in the stock file are flagged "
        '"never_sold".'
    )
    return stocked, (find_series(sold, stocked) < 0) & (find_series(planned, stocked) >= 0)


def _distinct(frames: list[pd.DataFrame]) -> pd.DataFrame:
    keys = pd.concat([frame[KEY].drop_duplicates().astype("str") for frame in frames])
    return keys.drop_duplicates().sort_values(KEY, ignore_index=True)


def _unsold(listing: pd.DataFrame, known: pd.DataFrame, sold: pd.DataFrame) -> pd.DataFrame:
    """Listed products that no other file has; without a location, at every location."""
    current = listing[~(listing.discontinued > 0)] if "discontinued" in listing else listing
    unsold = current[~current.sku.isin(known.sku)][KEY].astype("str")
    anywhere = unsold.location == ""
    locations = sold[["location"]].drop_duplicates()
    here = unsold[~anywhere & unsold.location.isin(locations.location)]
    return pd.concat([here, unsold[anywhere][["sku"]].merge(locations, how="cross")])
