"""Which periods train the candidates and which test them."""

import numpy as np

from ..core.errors import InputError
from ..core.time_split import TimeSplit
from ..data.catalog import Catalog
from ..data.history import History
from ..supply.lead_times import lead_time_pmf

MIN_PERIODS = 4
_HELD_OUT_WEEKS = 26
_MAX_TRAINING_PERIODS = 400


def horizons_needed(catalog: Catalog, lead_times: np.ndarray) -> int:
    """The longest lead time plus the longest review period."""
    return lead_times.shape[1] - 1 + int(catalog.products.review_period.max())


def choose_time_split(history: History, held_out: int | None) -> TimeSplit:
    """By default the last half year is held out, or more for slow supply, but at most a quarter."""
    periods = history.periods
    horizons = horizons_needed(history.catalog, lead_time_pmf(history))
    if periods < MIN_PERIODS:
        raise InputError(
            f"The history holds {periods} {history.calendar.period}(s), and a retrain needs "
            f"{MIN_PERIODS}. Export more sales, or choose a shorter period."
        )
    if held_out is None:
        wanted = max(history.calendar.weeks(_HELD_OUT_WEEKS), 3 * horizons)
        held_out = max(min(wanted, periods // 4), 2)
    elif held_out > periods - 2:
        raise InputError(
            f"[backtest] periods = {held_out} leaves too little of the history's {periods} "
            "periods to train on. Lower it."
        )
    split = periods - held_out
    horizons = max(horizons, horizons_needed(history.catalog, lead_time_pmf(history.until(split))))
    first = max(min(history.calendar.weeks(8), split // 4), split - _MAX_TRAINING_PERIODS, 1)
    return TimeSplit(first, max(split - 3 * horizons, 1), split, horizons)
