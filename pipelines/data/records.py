"""One [[history]] source as dated records, in parts that each hold all the records of some series.

A part is a structured array with a record for each row of a long table, or each cell of a wide
one. It has the `key`, a position in `Records.keys`; the `day`, counted from 1970; the `row`, an id
in the sheet; and the source's fields. A source that tells channels apart adds the `channel`, and a
code for the file's `label`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.source_schema import HistorySource
from .channels import ONLINE, STORE
from .observations import OBSERVED, PLANNABLE
from .partitions import Partitions
from .read.formats.sheet import place_of
from .read.table import SourceTable

FIELDS = OBSERVED + PLANNABLE
Condition = Callable[[np.ndarray], np.ndarray]
"""Tells for each record of a part whether it is meant."""


class Found(NamedTuple):
    """The first few records that meet a condition, and the number of all that do."""

    first: np.ndarray
    total: int


@dataclass(frozen=True)
class _Summary:
    days: pd.DataFrame
    has_rows: np.ndarray
    has_units: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Records:
    """The records of one source, with the table that they came from, for messages."""

    table: SourceTable
    source: HistorySource
    keys: pd.DataFrame
    """The source's distinct pairs of sku and location."""
    dtype: np.dtype
    stored: Partitions
    changes: tuple[Callable[[np.ndarray], np.ndarray], ...] = ()
    """What is done to a stored part whenever it is read."""

    def __contains__(self, column: str) -> bool:
        return column in (self.dtype.names or ())

    @property
    def fields(self) -> list[str]:
        return [field for field in FIELDS if field in self]

    def parts(self) -> Iterator[np.ndarray]:
        for part in self.stored:
            for change in self.changes:
                part = change(part)
            yield part

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Records":
        return replace(self, changes=(*self.changes, change))

    def counted_change(self, change: Callable[[np.ndarray], np.ndarray], cause: str) -> "Records":
        """Return the `changed` records, and enter the difference in the table's ledger."""
        changed = self.changed(change)
        if self.table.reader.reconciles:
            rows = changed.file_rows - self.file_rows
            self.table.ledger.add(cause, rows, changed.days.units.sum() - self.days.units.sum())
        return changed

    def without(self, condition: Condition, cause: str) -> "Records":
        """Leave out the records that meet the condition, and enter them in the table's ledger."""
        return self.counted_change(lambda part: part.compress(~condition(part)), cause)

    @property
    def file_rows(self) -> int:
        """The rows that the records come from. A wide table has one for each key."""
        return int(self.has_rows.sum() if self.source.wide else self.days.rows.sum())

    @property
    def days(self) -> pd.DataFrame:
        """For each day that has records, in rising order: the number of all `rows`, of those with
        units (`sold`), with units other than 0 (`nonzero`), and of one channel (ONLINE, STORE);
        and the sum of their `units`."""
        return self._summary.days

    @property
    def sold_days(self) -> pd.DataFrame:
        """Those of `days` on which some record has units."""
        return self.days[self.days.sold > 0]

    @property
    def has_sales(self) -> bool:
        return len(self.sold_days) > 0

    @property
    def has_rows(self) -> np.ndarray:
        """Per key: whether it has any record."""
        return self._summary.has_rows

    @property
    def has_units(self) -> np.ndarray:
        """Per key: whether any of its records has units."""
        return self._summary.has_units

    def find(self, condition: Condition, limit: int = 1) -> Found:
        """Go through all the records for those that meet the condition."""
        first = np.zeros(0, self.dtype)
        total = 0
        for part in self.parts():
            meant = np.flatnonzero(condition(part))
            total += len(meant)
            first = np.concatenate([first, part[meant[:limit]]])
        return Found(first[np.argsort(first["row"], kind="stable")[:limit]], total)

    def place(self, record: np.void) -> str:
        """Return the file and row of a record, for a message."""
        return place_of(self.table.sheet.files, record["row"])

    def name(self, record: np.void) -> str:
        """Return the sku and date of a record, for a message."""
        return f'"{self.keys.sku.iloc[record["key"]]}" on {np.datetime64(int(record["day"]), "D")}'

    @cached_property
    def _summary(self) -> _Summary:
        has_rows = np.zeros(len(self.keys), bool)
        has_units = np.zeros(len(self.keys), bool)
        counts = []
        for part in self.parts():
            keys = part["key"].astype(np.intp)
            has_rows[keys] = True
            has_units[keys[is_sold(part)]] = True
            counts.append(_count_by_day(part))
        return _Summary(pd.concat(counts).groupby(level=0).sum(), has_rows, has_units)


def is_sold(part: np.ndarray) -> np.ndarray:
    """Tell for each record whether it has units."""
    if "units" not in (part.dtype.names or ()):
        return np.zeros(len(part), bool)
    return ~np.isnan(part["units"])


def as_dates(days: np.ndarray | pd.Index) -> np.ndarray:
    """Convert days that are counted from 1970 to dates."""
    return np.asarray(days, np.int64).view("datetime64[D]")


def _count_by_day(part: np.ndarray) -> pd.DataFrame:
    """Return one part's `Records.days`."""
    days = part["day"].astype(np.intp)
    first = days.min() if len(days) else 0
    days -= first
    rows = np.bincount(days)
    used = np.flatnonzero(rows)
    sold = is_sold(part)
    nothing = np.zeros(len(part), bool)
    chosen: dict[str | int, np.ndarray] = {"sold": sold, "nonzero": nothing}
    if sold.any():
        chosen["nonzero"] = sold & (part["units"] != 0)
    for channel in (ONLINE, STORE):
        has_channels = "channel" in (part.dtype.names or ())
        chosen[channel] = part["channel"] == channel if has_channels else nothing
    counts = {
        name: np.bincount(days[is_chosen], minlength=len(rows))[used]
        for name, is_chosen in chosen.items()
    }
    units: np.ndarray = np.zeros(len(rows))
    if sold.any():
        units = np.bincount(days, np.where(sold, part["units"], 0))
    return pd.DataFrame({"rows": rows[used], "units": units[used]} | counts, index=first + used)
