"""Account for a table's rows and units, from what its files hold to what is used."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, SupportsInt, get_args

Measure = Literal["sold", "on_hand", "on_order", "other"]
"""What a table's units are. An "other" table, such as the products, has only rows."""

IN_THE_FILE = "in the file"
UNEXPLAINED = "not explained"
_TOLERANCE = 1e-9
"""Sums agree if they differ by at most this share of all the units that went into them."""


@dataclass(frozen=True)
class Entry:
    """One line of a reconciliation. What is left out is negative."""

    source: str
    """Empty for what concerns all the sources together."""
    cause: str
    rows: int
    units: float


@dataclass(frozen=True)
class Reconciliation:
    """The entries of one measure, which add up to the rows and units that are used."""

    measure: Measure
    entries: tuple[Entry, ...]
    rows: int
    units: float


class Ledger:
    """What one source holds, and all that is left out of it or changed.

    A cause is a short phrase for the buyer, such as "total rows". Entries of one cause add up.
    """

    def __init__(self, source: str, measure: Measure) -> None:
        self.source = source
        self.measure = measure
        self._entries: dict[str, tuple[int, float]] = {IN_THE_FILE: (0, 0.0)}

    @property
    def entries(self) -> list[Entry]:
        """The entries that are not nil, in the order in which they came."""
        return [
            Entry(self.source, cause, rows, units)
            for cause, (rows, units) in self._entries.items()
            if rows or units
        ]

    def add(self, cause: str, rows: SupportsInt, units: float) -> None:
        earlier_rows, earlier_units = self._entries.get(cause, (0, 0.0))
        self._entries[cause] = (earlier_rows + int(rows), earlier_units + float(units))

    def leave_out(self, cause: str, rows: SupportsInt, units: float) -> None:
        self.add(cause, -int(rows), -units)

    def change(self, cause: str, units_added: float) -> None:
        """Enter a change in the units of rows that are still used."""
        self.add(cause, 0, units_added)


def reconcile(ledgers: Sequence[Ledger], used: dict[Measure, float]) -> tuple[Reconciliation, ...]:
    """Set the ledgers against the units that the finished history has of each measure.

    Those are counted apart from the ledgers, so a difference is a fault, and is entered as one.
    """
    reconciliations = []
    for measure in get_args(Measure):
        units = used.get(measure, 0.0)
        own = [ledger for ledger in ledgers if ledger.measure == measure]
        own.sort(key=lambda ledger: ledger.source == "")
        entries = [entry for ledger in own for entry in ledger.entries]
        difference = units - sum(entry.units for entry in entries)
        if abs(difference) > _TOLERANCE * sum(abs(entry.units) for entry in entries):
            entries.append(Entry("", UNEXPLAINED, 0, difference))
        if entries:
            rows = sum(entry.rows for entry in entries)
            reconciliations.append(Reconciliation(measure, tuple(entries), rows, units))
    return tuple(reconciliations)
