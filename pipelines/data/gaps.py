"""Find the stretches in which one location has no rows at all, while other locations have."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.flags import Finding, findings

_SIGNIFICANCE = 1e-3
"""A run of empty periods is a gap if it is less likely than this to come by chance."""
_BUSY_ROWS = 30
"""A run that would usually have held this many rows is a gap, however often such runs recur."""
_MIN_USUAL_ROWS = 2
"""A location with fewer rows in a usual period is judged as its products are."""
_MIN_ACTIVE_PERIODS = 4
_CLOSURE_WEEKS = 13
_MIN_CLOSURE_PERIODS = 3
_FLAGGED_WEEKS = 8


@dataclass(frozen=True)
class Gaps:
    """The cells that lie in a location's gap, and the finding that reports them."""

    unrecorded: np.ndarray
    """Locations x periods. False in a closure: a gap that has lasted 13 weeks and goes on."""
    findings: list[Finding]


@dataclass(frozen=True, order=True)
class _Gap:
    """The periods from `start` to before `stop`, at one location. Gaps sort by their end."""

    stop: int
    start: int
    location: int
    is_closure: bool


def find_gaps(rows: np.ndarray, location: np.ndarray, names: pd.Index, calendar: Calendar) -> Gaps:
    """Find each location's gaps.

    `rows` is locations x periods: the number of series with a row. `location` is a code per series.
    """
    gaps = _location_gaps(rows, calendar)
    unrecorded = np.zeros(rows.shape, bool)
    for gap in gaps:
        unrecorded[gap.location, gap.start : gap.stop] = not gap.is_closure
    if not gaps:
        return Gaps(unrecorded, [])

    examples = (
        f'"{names[gap.location]}" from {calendar.date(gap.start)}, for {gap.stop - gap.start} '
        f"{calendar.period}(s){' and still: it is taken as closed' if gap.is_closure else ''}."
        for gap in sorted(gaps, reverse=True)
    )
    text = (
        "Some locations have no rows for a time, which counts as unrecorded, not as zero sales. "
        "If they were open, export again."
    )
    is_recent = np.any(unrecorded[:, -calendar.weeks(_FLAGGED_WEEKS) :], axis=1)[location]
    if not is_recent.any():
        return Gaps(unrecorded, [Finding.warning_only("missing_rows", text, examples)])
    text += " It is recent for {n} series."
    return Gaps(unrecorded, findings("missing_rows", is_recent, text, examples))


def _location_gaps(rows: np.ndarray, calendar: Calendar) -> list[_Gap]:
    """Return the gaps in a count of rows, locations x periods.

    A period in which no location has a row is skipped: it is no one location's gap.
    """
    open_periods = np.flatnonzero(rows.any(axis=0))
    closure_periods = max(calendar.weeks(_CLOSURE_WEEKS), _MIN_CLOSURE_PERIODS)
    gaps = []
    for location, counts in enumerate(rows[:, open_periods]):
        for run_start, run_stop in _unlikely_runs(counts, calendar.weeks(1)):
            start = open_periods[run_start]
            stop = open_periods[run_stop - 1] + 1
            is_closure = run_stop == len(counts) and stop - start >= closure_periods
            gaps.append(_Gap(stop=stop, start=start, location=location, is_closure=is_closure))
    return gaps


def _unlikely_runs(counts: np.ndarray, min_length: int) -> list[tuple[int, int]]:
    """Return the start and stop of each run of zeros that is too long to be chance.

    Leading zeros are no run. Each run is tested against the share of zeros outside it.
    """
    active = np.flatnonzero(counts)
    if len(active) < _MIN_ACTIVE_PERIODS:
        return []
    usual_rows = np.median(counts[active])
    if usual_rows < _MIN_USUAL_ROWS:
        return []
    stops = np.append(active[1:], len(counts))
    lengths = stops - active - 1
    other_periods = len(counts) - active[0] - lengths
    empty_share = (lengths.sum() - lengths + 0.5) / (other_periods + 1)
    is_busy = (usual_rows * lengths >= _BUSY_ROWS) & (empty_share < 0.5)
    unlikely = (lengths >= min_length) & ((empty_share**lengths < _SIGNIFICANCE) | is_busy)
    return list(zip(active[unlikely] + 1, stops[unlikely], strict=True))
