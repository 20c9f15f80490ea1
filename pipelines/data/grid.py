"""Records to arrays of series x periods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.calendar import Calendar
from ..core.errors import InputError
from ..core.flags import Finding, findings
from .catalog import KEY, series_name
from .gaps import find_gaps
from .observations import PLANNABLE
from .provenance import Origins
from .read.size_limits import MAX_CELLS
from .records import PRICES, Records

_SUMMED = ("units", "views", "views_in_stock")
_RECENT_WEEKS = 4
_BUSY = 30
"""Rows in a usual period, from which a period with none at all is a hole in the export."""


class Grid:
    """The fields of all sources, joined on series and period."""

    def __init__(
        self, keys: pd.DataFrame, calendar: Calendar, periods: int, notes: list[str]
    ) -> None:
        if len(keys) * periods > MAX_CELLS:
            raise InputError(
                f"{len(keys):,} series x {periods:,} periods is over the limit of {MAX_CELLS:,} "
                "cells. Split the catalog, export fewer years, or choose a longer period."
            )
        self.keys = keys
        self.calendar = calendar
        self.periods = periods
        self.notes = notes
        self.fields: dict[str, np.ndarray] = {}
        self.findings: list[Finding] = []
        self._sources: dict[str, list[str]] = {}
        self._absent_is_zero = np.zeros((len(keys), periods), bool)
        self._blank = np.zeros_like(self._absent_is_zero)
        self.origins = Origins((), *np.full((2, len(keys), periods), -1, np.int32))
        self._earlier = np.zeros(len(keys), bool)

    def add(self, source: Records, recorded: int, ahead: int, channel: int | None) -> None:
        """Observations count in the first `recorded` periods; plans until `ahead` past the end."""
        records = source if channel is None else source.of_channel(channel)
        frame = records.frame
        shared = "location" not in records.table and (self.keys.location != "").any()
        if shared and (own := set(records.fields) - {*PRICES, "promo"}):
            raise InputError(
                f"{records.table.name}: {own.pop()} needs a location, as the sales have one.\n"
                'Name its column with columns = { location = "..." }.'
            )
        owners = self.keys[["sku"]].drop_duplicates() if shared else self.keys
        owner = find_series(owners, frame)
        if (owner < 0).any():
            self.notes.append(
                f"{records.place((owner < 0).argmax())}: this series has no sales rows, and is "
                f"left out ({(owner < 0).sum()} such rows)."
            )
        period = self.calendar.index(frame.date)
        for field in records.fields:
            length = self.periods + ahead if field in PLANNABLE else self.periods
            usable = length if field in PLANNABLE else recorded
            inside = (owner >= 0) & (period >= 0) & (period < usable)
            cell = owner * length + period
            values = _combine(field, frame, inside, cell, len(owners) * length).reshape(-1, length)
            self._join(field, values[find_series(owners, self.keys)] if shared else values, records)
            if field == "units":
                self._earlier[owner[(owner >= 0) & (period < 0)]] = True
                self._blank.flat[cell[inside]] = True
                self._note_origins(records, inside, cell)
                if records.source.absent == "zero" and inside.any():
                    self._cover(source, recorded)

    def finish(self) -> np.ndarray:
        """Fill absent sales, mend negatives, and return each series' launch."""
        for field, cause, flag in (
            ("units", "returns exceed sales", "returns"),
            ("on_hand", "stock is negative", "negative_stock"),
        ):
            if field in self.fields and (negative := self.fields[field] < 0).any():
                self.notes.append(
                    f"In {negative.sum()} periods {cause}, first for {self._name(negative)}. "
                    f'They count as 0. Those of the last four weeks are flagged "{flag}".'
                )
                self.fields[field][negative] = 0.0
                recent = np.any(negative[:, -self.calendar.weeks(_RECENT_WEEKS) :], axis=1)
                self.findings += findings(flag, recent)
        units = self.fields.setdefault("units", np.full(self._blank.shape, np.nan))
        empty = np.zeros(units.shape, bool)
        if "on_hand" in self.fields:
            empty |= self.fields["on_hand"] == 0
        if "in_stock" in self.fields:
            empty |= self.fields["in_stock"] == 0
        on_sale = (units > 0) | (~np.isnan(units) & ~empty)
        on_sale[:, 0] |= self._earlier
        listed = np.logical_or.accumulate(on_sale, axis=1)
        gaps = find_gaps(self._blank, self.keys.location, self.calendar)
        self.findings += gaps.findings
        units[np.isnan(units) & self._absent_is_zero & ~self._blank & ~gaps.unrecorded] = 0.0
        units[~listed] = np.nan
        return (~listed).sum(axis=1)

    def _note_origins(self, records: Records, inside: np.ndarray, cell: np.ndarray) -> None:
        table = records.table
        known = self.origins.columns
        heading = table.header[table.positions["units"]] if "units" in table else "{date}"
        largest_last = np.argsort(records.frame.units.fillna(-np.inf).to_numpy())
        largest_last = largest_last[inside[largest_last]]
        index = table.cells.index
        cell = cell[largest_last]
        file, number = (codes[records.frame.row.to_numpy()[largest_last]] for codes in index.codes)
        self.origins.column.flat[cell] = file.astype(np.int32) + len(known)
        self.origins.row.flat[cell] = index.levels[1][number]
        places = (f'{file}, row {{row}}, column "{heading}"' for file in index.levels[0])
        self.origins = replace(self.origins, columns=(*known, *places))

    def _cover(self, records: Records, recorded: int) -> None:
        """A source speaks for its own locations, from its first date to its last in any channel."""
        period = self.calendar.index(records.frame.date)
        period = period[(period >= 0) & (period < recorded)]
        rows = np.bincount(period, minlength=self.periods)
        covered = np.zeros(self.periods, bool)
        covered[period.min() : period.max() + 1] = True
        if np.median(rows[covered]) >= _BUSY:
            week = self.calendar.weeks(1)
            silent = np.convolve(rows, np.ones(week), "full")[week - 1 :] == 0
            holes = covered & (np.convolve(silent, np.ones(week))[: self.periods] > 0)
            if holes.any():
                self.notes.append(
                    f"{records.table.name} has no rows at all for {holes.sum()} "
                    f"{self.calendar.period}(s), the first on {self.calendar.date(holes.argmax())}."
                    " They count as unrecorded, not as zero sales."
                )
            covered &= ~holes
        here = self.keys.location.isin(records.frame.location.unique()).to_numpy()
        self._absent_is_zero |= here[:, None] & covered

    def _join(self, field: str, values: np.ndarray, records: Records) -> None:
        sources = self._sources.setdefault(field, [])
        if sources:
            earlier = self.fields[field]
            if (clash := np.abs(values - earlier) > 1e-9 * np.abs(earlier)).any():
                raise InputError(
                    f"{records.table.name} and {', '.join(sources)} give different {field} for "
                    f"{self._name(clash)} ({clash.sum()} such periods).\nKeep it in one of them."
                )
            values = np.where(np.isnan(values), earlier, values)
        self.fields[field] = values
        sources.append(records.table.name)

    def _name(self, cells: np.ndarray) -> str:
        series, period = np.unravel_index(cells.argmax(), cells.shape)
        return f"{series_name(*self.keys.iloc[series])} on {self.calendar.date(period)}"


def find_series(keys: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Each row's position in `keys`, by the key columns that `keys` has; -1 if it is not there."""
    columns = [column for column in KEY if column in keys]
    return pd.MultiIndex.from_frame(keys[columns]).get_indexer(
        pd.MultiIndex.from_frame(rows[columns])
    )


def _combine(
    field: str, frame: pd.DataFrame, inside: np.ndarray, cell: np.ndarray, size: int
) -> np.ndarray:
    """Rows that share a period: counts add up, stock is the last, prices weigh by units sold."""
    given = inside & frame[field].notna().to_numpy()
    cell = cell[given]
    values = frame[field].to_numpy()[given]
    combined = np.full(size, np.nan)
    combined[cell] = values
    if (filled := ~np.isnan(combined)).sum() == len(cell):
        return combined
    if field == "on_hand":
        by_date = np.argsort(frame.date.to_numpy()[given], kind="stable")
        last = by_date[~pd.Series(cell[by_date]).duplicated(keep="last").to_numpy()]
        combined[cell[last]] = values[last]
        return combined
    if field in _SUMMED:
        return np.where(filled, np.bincount(cell, values, size), np.nan)
    weight = np.ones(len(values))
    if field in PRICES and "units" in frame:
        weight = np.nan_to_num(frame.units.to_numpy()[given]).clip(1e-9)
    total = np.bincount(cell, weight, size)
    return np.divide(np.bincount(cell, weight * values, size), total, combined, where=filled)
