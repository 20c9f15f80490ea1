"""Tonight's export against the one that the last retrain saw."""

from dataclasses import dataclass

import numpy as np

from ..core.calendar import Calendar
from ..core.config import Config
from ..core.errors import DamagedError, InputError
from ..data.observations import Observations
from ..data.provenance import Provenance
from ..workspace import store
from ..workspace.pointer import read_pointer

_KEPT = 0.7
_GROWN = 1.5


@dataclass(frozen=True)
class Footprint:
    calendar: Calendar
    units: np.ndarray
    """The catalog's sales in each period."""
    launch: np.ndarray
    """Each series' first period."""


def footprint(observations: Observations) -> Footprint:
    return Footprint(
        observations.calendar, np.nansum(observations.units, axis=0), observations.launch
    )


def check_continuity(
    config: Config,
    observations: Observations,
    provenance: Provenance,
    *,
    hidden: bool,
    accept: bool,
) -> list[str]:
    """`hidden` says that --as-of may have ended the history early. Returns warnings."""
    if (pointer := read_pointer(config)) is None:
        return []
    folder = config.root / "runs" / pointer.latest / "footprint"
    try:
        then = store.load(Footprint, folder)
    except DamagedError:
        return [
            f"{folder} is missing or damaged, so this export was not compared with the last one. "
            "Check that it is whole. Each retrain records a new one."
        ]
    now = footprint(observations)
    if then.calendar.period != now.calendar.period:
        return []
    period = now.calendar.index(then.calendar.dates(np.arange(len(then.units))))
    if hidden:
        period = period[period < observations.periods]
    before = then.units[: len(period)]
    after = np.where(
        (period >= 0) & (period < observations.periods), now.units.take(period, mode="clip"), 0
    )
    series = (then.launch < len(period)).sum(), (now.launch < observations.periods).sum()
    recent = slice(-then.calendar.weeks(4), None)
    for what, (was, left) in {
        "series": series,
        "units in all": (before.sum(), after.sum()),
        "units in its last four weeks": (before[recent].sum(), after[recent].sum()),
    }.items():
        if left < _KEPT * was:
            loss = f"The last run saw {was:,.0f} {what}, and this export has {left:,.0f} of them."
            if accept:
                return [loss]
            source = provenance.sources[0].source
            raise InputError(
                f"{source}: {loss}\nExport it again. If it is meant to be so, "
                "run with --accept-data-loss."
            )
    if after.sum() > _GROWN * before.sum() > 0:
        return [
            f"The periods that the last run saw now hold {after.sum() / before.sum():.1f} times "
            "the units. Look for rows that are in twice, or a change of units."
        ]
    return []
