"""Sales that are well formed and yet hard to believe."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..sharding import Part, gather, in_shards
from ..trailing import last_seen, ratio, window_mean
from .history import History
from .series import are_few

WILD = 20
"""Times a series' usual high, from which a period is an outlier. A promotion may reach 5 x that."""
STEP = 5
"""Times up or down, from which a lasting change in sales looks like a change of units."""
PRICE_STEP = 8
_RECENT_WEEKS = 13


@dataclass(frozen=True)
class Steps:
    """Per series: the largest lasting change in sales of the recent periods."""

    period: np.ndarray
    units: np.ndarray
    """Times the level before it; 1 without such a change."""
    price: np.ndarray
    """The last price, over the usual one."""


def screen(history: History) -> History:
    """Mark outliers, and set aside the series whose price says that their unit has changed."""
    steps = recent_steps(history)
    price, sold = np.abs(np.log(steps.price)), np.abs(np.log(steps.units))
    opposite = (sold >= np.log(STEP)) & (np.abs(np.log(steps.price * steps.units)) < np.log(2))
    changed = opposite | (price >= np.log(PRICE_STEP))
    causes = [
        f"its price is {step:.3g} times the usual, as if its unit had changed"
        for step in steps.price[changed]
    ]
    wild = _by_shard(lambda part: wildness(part) > WILD, history)
    wild &= ~((steps.units > 1)[:, None] & (np.arange(history.periods) >= steps.period[:, None]))
    return set_aside(replace(history, outlier=wild if wild.any() else None), changed, causes)


def set_aside(history: History, bad: np.ndarray, causes: list[str]) -> History:
    """A few bad series get no order and are listed. Many point to a fault in the export."""
    if not bad.any():
        return history
    lines = [
        f"{history.place(series, history.periods - 1)}: {history.name(series)}: {cause}."
        for series, cause in zip(np.flatnonzero(bad)[:10], causes, strict=False)
    ]
    listing = "\n  ".join(lines) + "\n  ..." * (len(causes) > len(lines))
    if bad.all() or not are_few(bad.sum(), history.series):
        raise InputError(
            f"{bad.sum()} of {history.series} series cannot be trusted:\n  {listing}\n"
            "Export the whole history in one unit and currency."
        )
    products = history.products.copy()
    products.loc[bad, "set_aside"] = causes
    warning = f"No order is given for {bad.sum()} series, set aside for these causes:\n  {listing}"
    return replace(history, products=products, warnings=(*history.warnings, warning))


def wildness(history: History) -> np.ndarray:
    """Series x periods: sales over the series' usual high; 0 with too few sales to judge."""
    sold = (history.units > 0).sum(1)
    rising = np.sort(np.where(history.units > 0, history.units, np.inf), axis=1)
    high = rising[np.arange(history.series), 9 * (sold - 1).clip(0) // 10]
    times = np.nan_to_num(history.units / (np.where(sold >= 8, high, np.nan)[:, None] + 2))
    if history.promo is None:
        return times
    return np.where(history.promo[:, : history.periods] > 0, times / 5, times)


def recent_steps(history: History) -> Steps:
    return _by_shard(_steps, history)


def _by_shard(work: Callable[[History], Part], history: History) -> Part:
    return gather(in_shards(work, history.take, history.shards(), map), history.series)


def _steps(history: History) -> Steps:
    """A change lasts if it has held for three periods, all outside the range of those before."""
    span = max(history.calendar.weeks(_RECENT_WEEKS), 6)
    first = max(history.periods - span, 0)
    before = window_mean(history.units, span)[:, first:-1]
    backwards = history.units[:, first:][:, ::-1]
    after = window_mean(backwards, span)[:, :0:-1]
    lowest, highest = (each.accumulate(backwards, axis=1)[:, ::-1] for each in (np.fmin, np.fmax))
    period = np.arange(first, history.periods)
    padded = np.pad(history.units, ((0, 0), (span, 0)), constant_values=np.nan)[:, first:-1]
    old = np.lib.stride_tricks.sliding_window_view(padded, span, axis=1)
    outside = (lowest > np.fmax.reduce(old, axis=2)) | (highest < np.fmin.reduce(old, axis=2))
    lasting = outside & (lowest > 0) & (before >= 1)
    lasting &= (period <= history.periods - 3) & (period >= history.launch[:, None] + span)
    change = np.where(lasting, ratio(after, before), 1.0)
    largest = np.abs(np.log(change)).argmax(axis=1)

    price = np.ones(history.series)
    if history.price is not None:
        past = history.price[:, : history.periods]
        known = pd.DataFrame(past[:, -4 * span :])
        usual = known.median(axis=1).where(known.count(axis=1) >= 6).to_numpy()
        price = np.nan_to_num(last_seen(past)[:, -1] / usual, nan=1.0)
    return Steps(first + largest, change[np.arange(history.series), largest], price)


def last_period_share(history: History) -> float:
    """The catalog's last sales, over the median of like periods before; 1 if too thin to say."""
    totals = np.nansum(history.units, axis=0)[~np.isnan(history.units).all(axis=0)]
    like = totals[::-7][:9] if history.calendar.period == "day" else totals[::-1][:9]
    if len(like) < 5 or like[1:].min() < 30:
        return 1.0
    return float(like[0] / np.median(like[1:]))
