"""Stretches in which one location has no rows at all, while others have."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.flags import Finding, findings, with_examples
from ..core.trailing import group_totals

_CHANCE = 1e-3
_BUSY = 30
"""Rows that a gap would usually have held, from which it is no chance however often it recurs."""
_FEWEST_ROWS = 2
"""In a usual period. A location with fewer is judged as its products are."""
_CLOSED_WEEKS = 13
_RECENT_WEEKS = 8


@dataclass(frozen=True)
class Gaps:
    unrecorded: np.ndarray
    """Series x periods. A gap that has lasted 13 weeks and goes on is a closure, and is not."""
    findings: list[Finding]


def find_gaps(has_row: np.ndarray, locations: pd.Series, calendar: Calendar) -> Gaps:
    """`has_row` is series x periods."""
    location, names = pd.factorize(locations)
    rows = group_totals(1.0 * has_row, location)
    open_periods = np.flatnonzero(rows.any(axis=0))
    unrecorded = np.zeros(rows.shape, bool)
    gaps = []
    for number, counts in enumerate(rows[:, open_periods] if len(names) > 1 else ()):
        for first, stop in _unlikely_runs(counts, calendar.weeks(1)):
            start = open_periods[first]
            end = open_periods[stop - 1] + 1
            goes_on = stop == len(counts)
            closed = goes_on and end - start >= max(calendar.weeks(_CLOSED_WEEKS), 3)
            unrecorded[number, start:end] = not closed
            gaps.append((end, start, number, closed))
    if not gaps:
        return Gaps(unrecorded[location], [])

    gaps.sort(reverse=True)
    examples = (
        f'"{names[number]}" from {calendar.date(start)}, for {end - start} {calendar.period}(s)'
        + (" and still: it is taken as closed." if closed else ".")
        for end, start, number, closed in gaps
    )
    recent = np.any(unrecorded[location, -calendar.weeks(_RECENT_WEEKS) :], axis=1)
    text = (
        "Some locations have no rows for a time, which counts as unrecorded, not as zero sales. "
        "If they were open, export again."
    )
    found = findings("missing_rows", recent, f"{text} It is recent for {{n}} series.", examples)
    old = Finding("missing_rows", np.zeros(0, int), with_examples(text, examples))
    return Gaps(unrecorded[location], found or [old])


def _unlikely_runs(counts: np.ndarray, shortest: int) -> list[tuple[int, int]]:
    """First and stop of each run of zeros, after the first count, that is too long to be chance."""
    active = np.flatnonzero(counts)
    if len(active) < 4 or (usual := np.median(counts[active])) < _FEWEST_ROWS:
        return []
    stops = np.append(active[1:], len(counts))
    lengths = stops - active - 1
    span = len(counts) - active[0] - lengths
    empty_share = (lengths.sum() - lengths + 0.5) / (span + 1)
    busy = (usual * lengths >= _BUSY) & (empty_share < 0.5)
    unlikely = (lengths >= shortest) & ((empty_share**lengths < _CHANCE) | busy)
    return list(zip(active[unlikely] + 1, stops[unlikely], strict=True))
