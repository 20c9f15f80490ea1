"""Accumulate one channel's dated records into arrays of series x periods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.flags import Finding, findings
from .catalog import find_series, series_name
from .gaps import find_gaps
from .observations import PLANNABLE
from .provenance import Origins
from .read.size_limits import MAX_CELLS
from .records import MIN_SALES_WEIGHT, PRICES, Records
from .span import Span

_SUMMED = ("units", "views", "views_in_stock")
_FLAGGED_WEEKS = 4
"""A negative value is flagged for this long."""
_BUSY_ROWS = 30
"""From this many rows in a usual period, a week with none at all is a hole in the export."""
_AGREEMENT_TOLERANCE = 1e-9
"""Two sources agree on a value if they differ by at most this share of it."""


class Grid:
    """The fields of all sources, joined on series and period. `add` each source, then `finish`."""

    def __init__(
        self, keys: pd.DataFrame, span: Span, planned_periods: int, notes: list[str]
    ) -> None:
        if len(keys) * span.periods > MAX_CELLS:
            raise InputError(
                f"{len(keys):,} series x {span.periods:,} periods is over the limit of "
                f"{MAX_CELLS:,} cells. Split the catalog, export fewer years, or choose a longer "
                "period."
            )
        shape = (len(keys), span.periods)
        self.fields: dict[str, np.ndarray] = {}
        self.findings: list[Finding] = []
        self.origins = Origins(
            columns=(), column=np.full(shape, -1, np.int32), row=np.full(shape, -1, np.int32)
        )
        self._keys = keys
        self._span = span
        self._calendar = span.calendar
        self._planned_periods = planned_periods
        self._notes = notes
        self._source_names: dict[str, list[str]] = {}
        self._absent_is_zero = np.zeros(shape, bool)
        self._has_sales_row = np.zeros(shape, bool)
        self._sold_before_start = np.zeros(len(keys), bool)

    def add(self, source: Records, channel: int | None) -> None:
        """Add a source's rows of one channel, or all its rows.

        Observed fields count only in the recorded periods. Plans run on past the end.
        """
        records = source if channel is None else source.of_channel(channel)
        frame = records.frame
        by_sku = self._holds_for_every_location(records)
        keys = self._keys[["sku"]].drop_duplicates() if by_sku else self._keys
        series = find_series(keys, frame)
        unknown = series < 0
        if unknown.any():
            self._notes.append(
                f"{records.place(unknown.argmax())}: this series has no sales rows, and is "
                f"left out ({unknown.sum()} such rows)."
            )
        period = self._calendar.index(frame.date)
        for field in records.fields:
            width = self._span.periods
            stop = self._span.recorded
            if field in PLANNABLE:
                width += self._planned_periods
                stop = width
            inside = ~unknown & (period >= 0) & (period < stop)
            cell = series * width + period
            values = _aggregate(field, frame, inside, cell, len(keys) * width).reshape(-1, width)
            if by_sku:
                values = values[find_series(keys, self._keys)]
            self._merge(field, values, records.table.name)
            if field == "units":
                self._sold_before_start[series[~unknown & (period < 0)]] = True
                self._has_sales_row.flat[cell[inside]] = True
                self._record_origins(records, inside, cell)
                if records.source.absent == "zero" and inside.any():
                    self._mark_absent_as_zero(source)

    def finish(self) -> np.ndarray:
        """Mend negative values, fill in absent sales, and return each series' launch period."""
        self._zero_negatives("units", cause="returns exceed sales", flag="returns")
        self._zero_negatives("on_hand", cause="stock is negative", flag="negative_stock")
        units = self.fields.setdefault("units", np.full(self._has_sales_row.shape, np.nan))
        out_of_stock = np.zeros(units.shape, bool)
        for field in ("on_hand", "in_stock"):
            if field in self.fields:
                out_of_stock |= self.fields[field] == 0
        on_sale = (units > 0) | (~np.isnan(units) & ~out_of_stock)
        on_sale[:, 0] |= self._sold_before_start
        listed = np.logical_or.accumulate(on_sale, axis=1)

        gaps = find_gaps(self._has_sales_row, self._keys.location, self._calendar)
        self.findings += gaps.findings
        absent = np.isnan(units) & ~self._has_sales_row
        units[absent & self._absent_is_zero & ~gaps.unrecorded] = 0.0
        units[~listed] = np.nan
        return (~listed).sum(axis=1)

    def _holds_for_every_location(self, records: Records) -> bool:
        """Return whether the source lacks the sales' locations. Only prices and promotions may."""
        if "location" in records.table or (self._keys.location == "").all():
            return False
        local_fields = set(records.fields) - {*PRICES, "promo"}
        if local_fields:
            raise InputError(
                f"{records.table.name}: {local_fields.pop()} needs a location, as the sales have "
                'one.\nName its column with columns = { location = "..." }.'
            )
        return True

    def _zero_negatives(self, field: str, cause: str, flag: str) -> None:
        """Set a field's negative values to 0, warn of their `cause`, and flag recent ones."""
        if field not in self.fields:
            return
        negative = self.fields[field] < 0
        if not negative.any():
            return
        self._notes.append(
            f"In {negative.sum()} periods {cause}, first for {self._name_first(negative)}. "
            f'They count as 0. Those of the last four weeks are flagged "{flag}".'
        )
        self.fields[field][negative] = 0.0
        recent = negative[:, -self._calendar.weeks(_FLAGGED_WEEKS) :]
        self.findings += findings(flag, np.any(recent, axis=1))

    def _record_origins(self, records: Records, inside: np.ndarray, cell: np.ndarray) -> None:
        """Note the file and row of each cell's largest sale."""
        table = records.table
        heading = table.header[table.positions["units"]] if "units" in table else "{date}"
        # Where records share a cell, the last one written stays.
        largest_last = np.argsort(records.frame.units.fillna(-np.inf).to_numpy())
        largest_last = largest_last[inside[largest_last]]
        cell = cell[largest_last]
        table_row = records.frame.row.to_numpy()[largest_last]
        files, row_numbers = table.cells.index.levels
        file_codes, row_codes = table.cells.index.codes
        earlier = self.origins.columns
        self.origins.column.flat[cell] = file_codes[table_row].astype(np.int32) + len(earlier)
        self.origins.row.flat[cell] = row_numbers[row_codes[table_row]]
        places = (f'{file}, row {{row}}, column "{heading}"' for file in files)
        self.origins = replace(self.origins, columns=(*earlier, *places))

    def _mark_absent_as_zero(self, records: Records) -> None:
        """Mark the cells in which a source's lack of a row means that nothing sold.

        A source speaks for its own locations, from its first date to its last in any channel.
        """
        calendar = self._calendar
        periods = self._span.periods
        period = calendar.index(records.frame.date)
        period = period[(period >= 0) & (period < self._span.recorded)]
        rows = np.bincount(period, minlength=periods)
        covered = np.zeros(periods, bool)
        covered[period.min() : period.max() + 1] = True
        if np.median(rows[covered]) >= _BUSY_ROWS:
            week = calendar.weeks(1)
            begins_empty_week = np.convolve(rows, np.ones(week), "full")[week - 1 :] == 0
            holes = covered & (np.convolve(begins_empty_week, np.ones(week))[:periods] > 0)
            if holes.any():
                self._notes.append(
                    f"{records.table.name} has no rows at all for {holes.sum()} "
                    f"{calendar.period}(s), the first on {calendar.date(holes.argmax())}. "
                    "They count as unrecorded, not as zero sales."
                )
            covered &= ~holes
        at_its_locations = self._keys.location.isin(records.frame.location.unique()).to_numpy()
        self._absent_is_zero |= at_its_locations[:, None] & covered

    def _merge(self, field: str, values: np.ndarray, source_name: str) -> None:
        """Merge one source's values with those of earlier sources, which must agree with them."""
        earlier_sources = self._source_names.setdefault(field, [])
        if earlier_sources:
            earlier = self.fields[field]
            conflict = np.abs(values - earlier) > _AGREEMENT_TOLERANCE * np.abs(earlier)
            if conflict.any():
                raise InputError(
                    f"{source_name} and {', '.join(earlier_sources)} give different {field} for "
                    f"{self._name_first(conflict)} ({conflict.sum()} such periods).\n"
                    "Keep it in one of them."
                )
            values = np.where(np.isnan(values), earlier, values)
        self.fields[field] = values
        earlier_sources.append(source_name)

    def _name_first(self, cells: np.ndarray) -> str:
        """Return the series and date of the first true cell, for a message."""
        series, period = np.unravel_index(cells.argmax(), cells.shape)
        return f"{series_name(*self._keys.iloc[series])} on {self._calendar.date(period)}"


def _aggregate(
    field: str, frame: pd.DataFrame, inside: np.ndarray, cell: np.ndarray, size: int
) -> np.ndarray:
    """Return a flat array of `size` cells, with the field's value in each row's `cell`.

    Where rows share a cell, counts add up, stock is the latest, prices are averaged by units sold,
    and other fields are averaged evenly.
    """
    given = inside & frame[field].notna().to_numpy()
    cell = cell[given]
    values = frame[field].to_numpy()[given]
    result = np.full(size, np.nan)
    result[cell] = values
    filled = ~np.isnan(result)
    if filled.sum() == len(cell):
        return result
    if field == "on_hand":
        by_date = np.argsort(frame.date.to_numpy()[given], kind="stable")
        latest = by_date[~pd.Series(cell[by_date]).duplicated(keep="last").to_numpy()]
        result[cell[latest]] = values[latest]
        return result
    if field in _SUMMED:
        return np.where(filled, np.bincount(cell, values, size), np.nan)
    weight = np.ones(len(values))
    if field in PRICES and "units" in frame:
        weight = np.nan_to_num(frame.units.to_numpy()[given]).clip(MIN_SALES_WEIGHT)
    weighted_sum = np.bincount(cell, weight * values, size)
    return np.divide(weighted_sum, np.bincount(cell, weight, size), out=result, where=filled)
