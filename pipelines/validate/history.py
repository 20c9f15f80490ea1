"""The suite on the history. What is only doubtful is for `data.screening` to warn of."""

import numpy as np

from ..data.catalog import KEY
from ..data.observations import OBSERVED, PLANNABLE, Observations
from ..data.shardable import ShardableHistory
from .expect import Between, expect

_MAX_SUSPECTS = 1000
"""A failed check lists the periods of at most this many series."""


def validate_history(history: ShardableHistory) -> None:
    """Raise unless every amount is in its range, and each series has one row.

    A field is in its range if its least and greatest values are, so the suite is given the series
    that hold those, and any others that are out of range.
    """
    ranges = [
        Between(field, 0, 1 if field == "in_stock" else 1e15, blank_ok=True)
        for field in OBSERVED + PLANNABLE
        if field in history.outline.fields
    ]
    extremes = history.per_series(lambda observations: _extremes(observations, ranges))
    holders = []
    is_outside = np.zeros(history.series, bool)
    for expected, (least, greatest) in zip(ranges, extremes, strict=True):
        holders += [least.argmin(), greatest.argmax()]
        is_outside |= (least < expected.low) | (greatest > expected.high)
    suspects = np.union1d(holders, np.flatnonzero(is_outside)[:_MAX_SUSPECTS])
    expect("history", history.sales.take(suspects).tidy(), ranges)
    stock = history.catalog.products[KEY].assign(on_hand=history.stock)
    expect("stock", stock, [Between("on_hand", 0)], KEY)


def _extremes(
    observations: Observations, ranges: list[Between]
) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """Return, for each range's field, each series' least and greatest value since its launch."""
    listed = observations.listed
    fields = [observations.fields[expected.column][:, : listed.shape[1]] for expected in ranges]
    return tuple(
        (
            np.fmin.reduce(values, axis=1, where=listed, initial=np.inf),
            np.fmax.reduce(values, axis=1, where=listed, initial=-np.inf),
        )
        for values in fields
    )
