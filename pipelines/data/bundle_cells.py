"""Settle a part's units in each cell, which is one series in one channel and period.

Within a source, a part's own units and those of its bundles simply add up. But a cell that is
unrecorded must stay so, and sources that share a cell must each give all its units, or none.
A source that `adds` to the earlier ones shares no sales with them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.errors import InputError
from .channels import ONLINE
from .records import Records, as_dates
from .span import Span

OWN = -1
"""In place of a bundle's number: the part was sold on its own."""
_CELL = ["series", "channel", "period"]


class BundleCells:
    """Compares the records that the sources of `sales` have of parts, a batch at a time."""

    def __init__(self, sales: list[Records], names: pd.Index, span: Span) -> None:
        self._sales = sales
        self._names = names
        self._span = span
        self._has_two_channels = any(records.days[ONLINE].any() for records in sales)
        self._adds = np.array([False, *(records.source.adds for records in sales[1:])])
        self._unrecorded: list[list[np.ndarray]] = [[] for _ in sales]
        """Per source: each batch's first record of a bundle in an unrecorded cell."""
        self._unrecorded_count = np.zeros(len(sales), int)

    def settle(self, batch: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return each source's records with units blanked or added. The given ones are changed."""
        table = pd.concat(map(self._as_table, batch, range(len(batch))), ignore_index=True)
        is_unrecorded = _is_unrecorded(table)
        for source, rows in enumerate(batch):
            positions = table.position[is_unrecorded & (table.source == source)].to_numpy()
            self._leave_out(source, rows, positions)
        if len(batch) == 1:
            return list(batch)
        table = table[~is_unrecorded & table.units.notna() & ~self._adds[table.source]]
        shared = table[table.groupby(_CELL).source.transform("nunique") > 1]
        shares = self._shares(shared, batch)
        return [
            self._with_whole_cells(source, rows, shared[shared.source == source], shares)
            for source, rows in enumerate(batch)
        ]

    def warn_of_unrecorded(self, exploded: list[Records]) -> None:
        """Warn of the bundles' sales that are left out. The `exploded` sources name the parts."""
        for source, records in enumerate(exploded):
            if self._unrecorded_count[source]:
                candidates = np.concatenate(self._unrecorded[source])
                first = np.sort(candidates, order=["row", "day", "series"])[0]
                records.table.reader.notes.append(
                    f'{records.place(first)}: the bundle "{self._names[first["bundle"]]}" adds '
                    f"nothing to {records.name(first)}, whose own sales are unrecorded then "
                    f"({self._unrecorded_count[source]} in all). If it sold none, give it 0 units."
                )

    def _as_table(self, rows: np.ndarray, source: int) -> pd.DataFrame:
        has_channel = self._has_two_channels and "channel" in self._sales[source]
        columns = {
            "series": rows["series"],
            "channel": rows["channel"] if has_channel else 0,
            "period": self._span.calendar.index(as_dates(rows["day"])),
            "bundle": rows["bundle"],
            "units": rows["units"],
            "source": source,
            "position": np.arange(len(rows)),
            "absent_is_zero": self._sales[source].source.absent == "zero",
        }
        return pd.DataFrame(columns)

    def _leave_out(self, source: int, rows: np.ndarray, positions: np.ndarray) -> None:
        """Blank the units of a source's records that lie in unrecorded cells."""
        lost = rows[positions[rows["units"][positions] != 0]]
        rows["units"][positions] = np.nan
        self._unrecorded[source].append(np.sort(lost, order=["row", "day", "series"])[:1])
        self._unrecorded_count[source] += len(lost)
        cause = "bundles' units in a part's unrecorded periods"
        self._sales[source].table.ledger.change(cause, -lost["units"].sum())

    def _shares(self, shared: pd.DataFrame, batch: Sequence[np.ndarray]) -> pd.DataFrame:
        """Return a row for each source that is to give a cell's units, with those that it `lacks`.

        Those are the sources with the part's own sales, which must still agree, or else the first.
        """
        sums = shared.groupby([*_CELL, "bundle", "source"], as_index=False).agg(
            units=("units", "sum"), position=("position", "first")
        )
        agreed = sums.groupby([*_CELL, "bundle"]).transform("first")
        differs = ~np.isclose(sums.units, agreed.units, rtol=1e-9) & (sums.bundle != OWN)
        if differs.any():
            source, position = sums.loc[differs, ["source", "position"]].iloc[0]
            self._refuse(source, batch[source][position], agreed.source[differs].iloc[0])
        sums["units"] = agreed.units
        sums["once"] = agreed.units.where(sums.source == agreed.source, 0.0)
        shares = sums.groupby([*_CELL, "source"], as_index=False).agg(
            units=("units", "sum"),
            once=("once", "sum"),
            position=("position", "first"),
            bundle=("bundle", "min"),
        )
        cells = shares.groupby(_CELL)
        is_first = (cells.bundle.transform("min") != OWN) & (cells.cumcount() == 0)
        shares["lacks"] = cells.once.transform("sum") - shares.units
        return shares[(shares.bundle == OWN) | is_first]

    def _refuse(self, source: int, record: np.void, earlier_source: int) -> None:
        raise InputError(
            f"{self._sales[source].place(record)} and {self._sales[earlier_source].table.name} "
            f'give different units for the bundle "{self._names[record["bundle"]]}" in the '
            f"{self._span.calendar.period} of {np.datetime64(int(record['day']), 'D')}.\n"
            "Keep it in one of them."
        )

    def _with_whole_cells(
        self, source: int, rows: np.ndarray, shared: pd.DataFrame, shares: pd.DataFrame
    ) -> np.ndarray:
        """Return a source's records with all the units of its `shares`, and none of other cells."""
        records = self._sales[source]
        shares = shares[shares.source == source]
        is_kept = pd.MultiIndex.from_frame(shared[_CELL]).isin(
            pd.MultiIndex.from_frame(shares[_CELL])
        )
        given_up = shared[~is_kept]
        rows["units"][given_up.position.to_numpy()] = np.nan
        shares = shares[shares.lacks != 0]
        added = rows[shares.position.to_numpy()]
        for field in records.fields:
            added[field] = np.nan
        added["units"] = shares.lacks
        moved = shares.lacks.sum() - given_up.units.sum()
        records.table.ledger.change("parts' units that are shared with another source", moved)
        return np.concatenate([rows, added])


def _is_unrecorded(table: pd.DataFrame) -> pd.Series:
    """Tell for each record whether it has a bundle's units, where the part's own are unrecorded.

    They are if its rows there are blank; or if it has none there, though it has had some before, in
    sources where an absent row is unknown. A part that never sells alone is never unrecorded.
    """
    is_own = table.bundle == OWN
    sold_alone = is_own & table.units.notna()
    table = table.assign(
        is_own=is_own,
        sold_alone=sold_alone,
        own_period=table.period.where(sold_alone),
        own_zero=sold_alone & table.absent_is_zero,
    )
    cell = table.groupby(_CELL)[["is_own", "sold_alone"]].transform("max")
    series = table.groupby(["series", "channel"])
    first_period = series.own_period.transform("min")
    is_blank = cell.is_own & first_period.notna()
    is_absent = (table.period > first_period) & ~series.own_zero.transform("max")
    return ~is_own & table.units.notna() & ~cell.sold_alone & (is_blank | is_absent)
