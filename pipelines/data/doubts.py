"""Put into words what the shards found doubtful in their records."""

import numpy as np

from ..core.calendar import Calendar
from ..core.errors import InputError
from ..core.flags import Finding, findings
from .arrays import Doubts, Layout
from .catalog import Catalog
from .grid import NEGATIVES, MarkedCells
from .join_channels import channel_warnings
from .read.ledger import Ledger


def report_doubts(
    doubts: Doubts,
    layout: Layout,
    source_names: list[str],
    catalog: Catalog,
    gap_findings: list[list[Finding]],
    notes: list[str],
) -> list[Finding]:
    """Refuse sources that disagree, and warn of the rest. Return the findings by channel."""
    calendar = layout.span.calendar
    overlaps = _overlaps(layout, source_names)
    for conflicts in doubts.conflicts:
        for overlap, conflict in zip(overlaps, conflicts, strict=True):
            if conflict.count.any():
                raise InputError(
                    f"{overlap} for {_name_first(conflict, catalog, calendar)} "
                    f"({conflict.count.sum()} such periods).\nKeep it in one of them."
                )
    reported = []
    for negatives, gaps in zip(doubts.negatives, gap_findings, strict=True):
        for (cause, flag), negative in zip(NEGATIVES.values(), negatives, strict=True):
            if negative.count.any():
                notes.append(
                    f"In {negative.count.sum()} periods {cause}, first for "
                    f"{_name_first(negative, catalog, calendar)}. "
                    f'They count as 0. Those of the last four weeks are flagged "{flag}".'
                )
                reported += findings(flag, negative.is_recent)
        reported += gaps
    notes += channel_warnings(doubts.price_gaps, layout.shares_stock)
    return reported


def enter_doubts(doubts: Doubts, ledger: Ledger) -> None:
    """Enter what makes the history's sales differ from the sum of the sources'."""
    ledger.change("sales that two sources both give", -doubts.units_given_twice.sum())
    ledger.change("returns beyond a period's sales", doubts.excess_returns.sum())
    ledger.change("periods that one channel has not recorded", -doubts.half_recorded.sum())


def _overlaps(layout: Layout, source_names: list[str]) -> list[str]:
    """Say what each of `Grid.conflicts` would be about."""
    overlaps = []
    givers: dict[str, list[str]] = {}
    for source, name in zip(layout.sources, source_names, strict=True):
        for field in source.stated_fields:
            earlier = givers.setdefault(field, [])
            if earlier:
                overlaps.append(f"{name} and {', '.join(earlier)} give different {field}")
            earlier.append(name)
    return overlaps


def _name_first(cells: MarkedCells, catalog: Catalog, calendar: Calendar) -> str:
    """Return the series and date of the first marked cell."""
    series = np.flatnonzero(cells.count)[0]
    return f"{catalog.name(series)} on {calendar.date(cells.first_period[series])}"
