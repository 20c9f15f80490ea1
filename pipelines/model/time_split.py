"""Which periods train the candidates and which test them."""

import numpy as np

from ..core.errors import InputError
from ..core.time_split import TimeSplit
from ..data.catalog import Catalog
from ..data.shardable import ShardableHistory
from ..supply.lead_times import fit_supply_model
from ..supply.model import CatalogSupply, RetrainSupply, SupplyModel

MIN_PERIODS = 4
"""A retrain needs a history of at least this many periods."""
_HELD_OUT_WEEKS = 26
_BURN_IN_WEEKS = 8
"""Training skips the start of history, where a forecast has too little to go on."""
_MAX_TRAINING_PERIODS = 400
ORDER_CYCLES = 3
"""The warm-up, and by default the held-out periods, should each span this many order cycles."""
_MIN_COMMON_HORIZONS = 8


def horizons_needed(catalog: Catalog, supply: CatalogSupply | SupplyModel) -> int:
    """Return the periods that forecasts must cover: the longest lead time plus the longest review.

    That is one order cycle.
    """
    return supply.longest_lead_time + int(catalog.products.review_period.max())


def choose_time_split(history: ShardableHistory, held_out: int | None) -> TimeSplit:
    """Split the history so that its last `held_out` periods test the candidates.

    By default that is half a year, or more for slow supply, but at most a quarter of the history.
    """
    time_split, _ = split_with_supply(history, held_out)
    return time_split


def split_with_supply(
    history: ShardableHistory, held_out: int | None
) -> tuple[TimeSplit, RetrainSupply]:
    """Return `choose_time_split`, and the supply models that it rests on."""
    periods = history.periods
    full = fit_supply_model(history)
    horizons = horizons_needed(history.catalog, full)
    if periods < MIN_PERIODS:
        raise InputError(
            f"The history holds {periods} {history.calendar.period}(s), and a retrain needs "
            f"{MIN_PERIODS}. Export more sales, or choose a shorter period."
        )
    if held_out is None:
        wanted = max(history.calendar.weeks(_HELD_OUT_WEEKS), ORDER_CYCLES * horizons)
        held_out = max(min(wanted, periods // 4), 2)
    elif held_out > periods - 2:
        raise InputError(
            f"[backtest] periods = {held_out} leaves too little of the history's {periods} "
            "periods to train on. Lower it."
        )
    split = periods - held_out
    holdout = fit_supply_model(history, split)
    horizons = max(horizons, horizons_needed(history.catalog, holdout))
    burn_in = min(history.calendar.weeks(_BURN_IN_WEEKS), split // 4)
    time_split = TimeSplit(
        first=max(burn_in, split - _MAX_TRAINING_PERIODS, 1),
        warm=max(split - ORDER_CYCLES * horizons, 1),
        split=split,
        horizons=horizons,
    )
    return time_split, RetrainSupply(holdout=holdout, full=full)


def horizons_by_series(
    catalog: Catalog, time_split: TimeSplit, supply: RetrainSupply
) -> np.ndarray | None:
    """Return the horizons that a retrain forecasts for each series; None if all get the split's.

    A series gets its own order cycle, and at least twice the median of the stated ones. So a few
    slow products add horizons for themselves alone.
    """
    products = catalog.products
    review_period = products.review_period.to_numpy(int)
    median_cycle = np.median(products.lead_time.to_numpy(int) + review_period)
    common = max(int(2 * median_cycle), _MIN_COMMON_HORIZONS)
    if time_split.horizons <= common:
        return None
    longest_lead_time = np.maximum(
        supply.full.longest_lead_times(), supply.holdout.longest_lead_times()
    )
    return (longest_lead_time + review_period).clip(common, time_split.horizons)
