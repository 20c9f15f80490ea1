"""Which periods hid demand, and what the records say about each."""

from dataclasses import dataclass

import numpy as np

from ..ingest.history import History


@dataclass(frozen=True)
class Evidence:
    """Series x periods."""

    sales: np.ndarray
    censored: np.ndarray
    """Out of stock for some or all of the period. Never true before a launch."""
    exposure: np.ndarray
    """Share of the period's demand that met stock; NaN where only the sell-out is on record."""
    informative: np.ndarray
    """False where sales say nothing: before launch, unrecorded, or with nothing to sell."""


def gather_evidence(history: History) -> Evidence:
    recorded = history.listed & ~np.isnan(history.units)
    sales = np.where(recorded, history.units, 0.0)
    censored = np.zeros_like(recorded)
    share = np.full(sales.shape, np.nan)
    if history.on_hand is not None:
        censored |= history.on_hand <= 0
    if history.in_stock is not None:
        censored |= history.in_stock < 1
        share = np.where((history.in_stock > 0) & (history.in_stock < 1), history.in_stock, np.nan)
    censored &= history.listed

    unseen = ~recorded | (censored & (sales == 0) & np.isnan(share))
    exposure = np.where(unseen, 0.0, np.where(censored, share, 1.0))
    return Evidence(sales, censored, exposure, ~unseen)
