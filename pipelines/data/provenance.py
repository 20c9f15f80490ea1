"""Where the data came from, and what was doubtful in them. Messages use this; no model does."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..core.calendar import Calendar
from ..core.flags import Finding, warnings_of
from ..core.sharding import take


@dataclass(frozen=True)
class SourceRead:
    """How much of one source was read, and from which columns."""

    source: str
    files: int
    rows: int
    columns: dict[str, str]
    """Our name, and the file's."""
    unused: tuple[str, ...] = ()
    """The headings of the columns that were not read."""


@dataclass(frozen=True)
class Deliveries:
    """A summary of the purchase orders that have both an order and a delivery date."""

    pairs: int = 0
    median_days: float | None = None
    negative: int = 0
    """Pairs that were left out, as delivered before they were ordered."""


@dataclass(frozen=True)
class Origins:
    """Where each period's sales stand in the files."""

    columns: tuple[str, ...]
    """Each is a place, with {row} for the row number and {date} for a wide file's column."""
    column: np.ndarray
    """Series x periods: an index into `columns`; -1 without a row."""
    row: np.ndarray
    """Series x periods: the number of the row with the largest sale."""


@dataclass(frozen=True)
class Provenance:
    """The record of reading a retailer's files."""

    origins: Origins | None = None
    sources: tuple[SourceRead, ...] = ()
    deliveries: Deliveries = Deliveries()
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    """The flags that the files give rise to. Their warnings are among `warnings`."""
    hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""

    def with_warnings(self, warnings: list[str]) -> "Provenance":
        return replace(self, warnings=(*self.warnings, *warnings))

    def with_findings(self, findings: list[Finding]) -> "Provenance":
        """Add the findings and their warnings. No warning appears twice in the result."""
        warnings = tuple(dict.fromkeys((*self.warnings, *warnings_of(findings))))
        return replace(self, findings=(*self.findings, *findings), warnings=warnings)

    def place(self, series: int | np.integer, period: int, calendar: Calendar) -> str:
        """Return the file, row and column of the series' last sales up to and in `period`."""
        if self.origins is None or (self.origins.column[series, : period + 1] < 0).all():
            return "the sales"
        period = int(np.flatnonzero(self.origins.column[series, : period + 1] >= 0)[-1])
        place = self.origins.columns[self.origins.column[series, period]]
        row = self.origins.row[series, period]
        return place.replace("{row}", str(row)).replace("{date}", str(calendar.date(period)))

    def take(self, series: np.ndarray) -> "Provenance":
        """Return the origins and findings of those series. What concerns whole files stays."""
        findings = tuple(finding.take(series) for finding in self.findings)
        return replace(self, origins=take(self.origins, series), findings=findings)
