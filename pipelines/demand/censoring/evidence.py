"""Which periods hid demand, and what the records say about each."""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import ratio
from ...data.observations import Observations


@dataclass(frozen=True)
class Evidence:
    """Series x periods."""

    sales: np.ndarray
    censored: np.ndarray
    """Out of stock for some or all of the period. Never true before a launch."""
    exposure: np.ndarray
    """Share of the period's demand that met stock; NaN where only the sell-out is on record."""
    informative: np.ndarray
    """False where sales say nothing: before launch, unrecorded, wild, or with nothing to sell."""
    stock_known: np.ndarray


def gather_evidence(observations: Observations, inferred: np.ndarray | None = None) -> Evidence:
    """`inferred` marks stock-outs that no record shows."""
    recorded = observations.listed & ~np.isnan(observations.units)
    if observations.outlier is not None:
        recorded &= ~observations.outlier
    sales = np.where(recorded, observations.units, 0.0)
    unknown = np.full(sales.shape, np.nan)
    share, on_hand = (
        unknown if x is None else x for x in (observations.in_stock, observations.on_hand)
    )
    if observations.views is not None and observations.views_in_stock is not None:
        # Shoppers are a better clock than hours, except that a hidden page has no views at all.
        by_views = ratio(observations.views_in_stock, observations.views).clip(max=1)
        share = np.where((by_views < 1) | np.isnan(share), by_views, share)
    censored = observations.listed & ((share < 1) | (on_hand <= 0))
    if inferred is not None:
        censored |= inferred
    stock_known = ~np.isnan(share) | ~np.isnan(on_hand)

    share = np.where((share > 0) & (share < 1), share, np.nan)
    unseen = ~recorded | (censored & (sales == 0) & np.isnan(share))
    exposure = np.where(unseen, 0.0, np.where(censored, share, 1.0))
    return Evidence(sales, censored, exposure, ~unseen, stock_known)
