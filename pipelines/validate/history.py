"""The suite on the history. What is only doubtful is for `ingest.screening` to warn of."""

import numpy as np

from ..data.catalog import KEY
from ..data.history import History
from ..data.observations import OBSERVED, PLANNABLE
from .expect import Between, expect

_BATCH_CELLS = 2_000_000
"""About this many series-periods are checked at a time, which bounds the memory."""


def validate_history(history: History) -> None:
    """Raise unless every amount is in its range, and each series has one row."""
    batches = history.observations.units.size // _BATCH_CELLS + 1
    for rows in np.array_split(np.arange(history.series), batches):
        cells = history.sales.take(rows).tidy()
        ranges = [
            Between(field, 0, 1 if field == "in_stock" else 1e15, blank_ok=True)
            for field in OBSERVED + PLANNABLE
            if field in cells
        ]
        expect("history", cells, ranges)
    stock = history.catalog.products[KEY].assign(on_hand=history.inventory.stock)
    expect("stock", stock, [Between("on_hand", 0)], KEY)
