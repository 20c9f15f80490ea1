"""Which periods hid demand, and what the records say about each."""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import ratio
from ...data.history import History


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


def gather_evidence(history: History, inferred: np.ndarray | None = None) -> Evidence:
    """`inferred` marks stock-outs that no record shows."""
    recorded = history.listed & ~np.isnan(history.units)
    if history.outlier is not None:
        recorded &= ~history.outlier
    sales = np.where(recorded, history.units, 0.0)
    unknown = np.full(sales.shape, np.nan)
    share, on_hand = (unknown if x is None else x for x in (history.in_stock, history.on_hand))
    if history.views is not None and history.views_in_stock is not None:
        # Shoppers are a better clock than hours, except that a hidden page has no views at all.
        by_views = ratio(history.views_in_stock, history.views).clip(max=1)
        share = np.where((by_views < 1) | np.isnan(share), by_views, share)
    censored = history.listed & ((share < 1) | (on_hand <= 0))
    if inferred is not None:
        censored |= inferred
    stock_known = ~np.isnan(share) | ~np.isnan(on_hand)

    share = np.where((share > 0) & (share < 1), share, np.nan)
    unseen = ~recorded | (censored & (sales == 0) & np.isnan(share))
    exposure = np.where(unseen, 0.0, np.where(censored, share, 1.0))
    return Evidence(sales, censored, exposure, ~unseen, stock_known)
