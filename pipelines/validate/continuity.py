"""Compare tonight's export with the one that the last retrain saw, to notice lost data."""

from dataclasses import dataclass

import numpy as np

from ..core.calendar import Calendar
from ..core.config import Config
from ..core.errors import DamagedError, InputError
from ..data.shardable import Shardable, ShardableHistory
from ..workspace import store
from ..workspace.pointer import read_pointer

_MIN_SHARE_KEPT = 0.7
"""An export with less than this share of the last one's series or units is refused."""
_MAX_GROWTH = 1.5
"""An export with more than this multiple of the units, in the same periods, gets a warning."""


@dataclass(frozen=True)
class Footprint:
    """The summary of an export that each retrain stores, for later ones to be compared with."""

    calendar: Calendar
    units: np.ndarray
    """The catalog's sales in each period."""
    launch: np.ndarray
    """Each series' first period."""


def footprint(history: Shardable) -> Footprint:
    """Summarise an export."""
    units = np.zeros(history.periods)
    launch = np.zeros(history.series, int)
    for rows, observations in history.observed():
        units += np.nansum(observations.units, axis=0)
        launch[rows] = observations.launch
    return Footprint(calendar=history.calendar, units=units, launch=launch)


def check_continuity(
    config: Config, history: ShardableHistory, *, hidden: bool, accept: bool
) -> list[str]:
    """Raise if much of the last export is missing from this one, and return any warnings.

    `hidden` says that --as-of may have ended the history early. `accept` is --accept-data-loss,
    which turns the error into a warning.
    """
    pointer = read_pointer(config)
    if pointer is None:
        return []
    folder = config.root / "runs" / pointer.latest / "footprint"
    try:
        previous = store.load(Footprint, folder)
    except DamagedError:
        return [
            f"{folder} is missing or damaged, so this export was not compared with the last one. "
            "Check that it is whole. Each retrain records a new one."
        ]
    current = footprint(history)
    if previous.calendar.period != current.calendar.period:
        return []

    before, after = _units_in_same_periods(previous, current, hidden)
    series_before = (previous.launch < len(before)).sum()
    series_after = (current.launch < history.periods).sum()
    recent = slice(-previous.calendar.weeks(4), None)
    loss = (
        _loss("series", series_before, series_after)
        or _loss("units in all", before.sum(), after.sum())
        or _loss("units in its last four weeks", before[recent].sum(), after[recent].sum())
    )
    if loss and accept:
        return [loss]
    if loss:
        raise InputError(
            f"{history.provenance.sources[0].source}: {loss}\nExport it again. If it is meant to "
            "be so, run with --accept-data-loss."
        )
    if after.sum() > _MAX_GROWTH * before.sum() > 0:
        return [
            f"The periods that the last run saw now hold {after.sum() / before.sum():.1f} times "
            "the units. Look for rows that are in twice, or a change of units."
        ]
    return []


def _units_in_same_periods(
    previous: Footprint, current: Footprint, hidden: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return both exports' units in each period of the previous one.

    A period that the current one lacks counts as 0, unless it comes later and may be `hidden`.
    """
    periods = len(current.units)
    index = current.calendar.index(previous.calendar.dates(np.arange(len(previous.units))))
    if hidden:
        index = index[index < periods]
    is_present = (index >= 0) & (index < periods)
    before = previous.units[: len(index)]
    after = np.where(is_present, current.units.take(index, mode="clip"), 0)
    return before, after


def _loss(what: str, before: float, after: float) -> str | None:
    """Describe the fall in a count; return None if enough of it is left."""
    if after < _MIN_SHARE_KEPT * before:
        return f"The last run saw {before:,.0f} {what}, and this export has {after:,.0f} of them."
    return None
