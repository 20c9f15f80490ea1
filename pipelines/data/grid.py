"""Accumulate one channel's dated records into arrays of series x periods, for one shard."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .channels import BOTH
from .observations import MIN_SALES_WEIGHT, PLANNABLE, PRICES
from .provenance import Origins
from .read.formats.sheet import split_row_ids
from .records import as_dates
from .span import Span

NEGATIVES = {
    "units": ("returns exceed sales", "returns"),
    "on_hand": ("stock is negative", "negative_stock"),
}
"""The fields whose negative values count as 0, each with the cause and its flag."""
_SUMMED = ("units", "views", "views_in_stock")
_FLAGGED_WEEKS = 4
"""A negative value is flagged for this long."""
_AGREEMENT_TOLERANCE = 1e-9
"""Two sources agree on a value if they differ by at most this share of it."""


@dataclass(frozen=True, kw_only=True)
class SourceLayout:
    """What a grid must know of a source, beyond its records."""

    fields: tuple[str, ...]
    places: tuple[str, ...]
    """For each of its files: an entry of `Origins.columns`."""
    by_sku: bool
    """Whether a record holds for each location of its sku. Its key is then the first of them."""
    adds: bool = False
    """Whether its sales are others than those of earlier sources, so need not agree with them."""
    has_derived_price: bool = False
    """Whether its price is revenue over units. That holds only where no source states one."""

    @property
    def stated_fields(self) -> list[str]:
        """The fields that must agree with other sources'."""
        return [field for field in self.fields if field != "price" or not self.has_derived_price]


@dataclass(frozen=True)
class MarkedCells:
    """Per series: the cells that a message is about."""

    count: np.ndarray
    first_period: np.ndarray
    is_recent: np.ndarray

    @staticmethod
    def of(cells: np.ndarray, recent_periods: int) -> "MarkedCells":
        return MarkedCells(
            count=np.count_nonzero(cells, axis=1).astype(np.int16),
            first_period=cells.argmax(axis=1).astype(np.int16),
            is_recent=np.asarray(cells[:, -recent_periods:].any(axis=1)),
        )


class Grid:
    """The fields of all sources, joined on series and period. `add` each source, then `finish`.

    `sku` is a code per series. A record's key is the position of its series.
    """

    def __init__(self, sku: np.ndarray, span: Span, planned_periods: int) -> None:
        shape = (len(sku), span.periods)
        self.fields: dict[str, np.ndarray] = {}
        self.origins = Origins(
            columns=(), column=np.full(shape, -1, np.int32), row=np.full(shape, -1, np.int32)
        )
        self.conflicts: list[MarkedCells] = []
        """For each field of a source that an earlier source has too: where they disagree."""
        self.negatives: list[MarkedCells] = []
        """For each of NEGATIVES: where it was negative."""
        self.units_given_twice = np.zeros(len(sku))
        self.excess_returns = np.zeros(len(sku))
        """Per series: the units by which the two make the sales differ from the sources' sum."""
        self._derived_price: np.ndarray | None = None
        self._sku = sku
        self._span = span
        self._planned_periods = planned_periods
        self._sold_before_start = np.zeros(len(sku), bool)

    def add(self, source: SourceLayout, records: np.ndarray) -> None:
        """Add a source's records.

        Observed fields count only in the recorded periods. Plans run on past the end.
        """
        span = self._span
        series = records["key"].astype(np.intp)
        period = span.calendar.index(as_dates(records["day"]))
        planned = span.periods + self._planned_periods
        placements = {
            False: _Placement(records, series, period, span.periods, span.recorded),
            True: _Placement(records, series, period, planned, planned),
        }
        earlier_units = self.fields.get("units")
        share = None
        if source.adds and earlier_units is not None and "units" in source.fields:
            share = _share_of(placements[False].aggregate("units", len(self._sku)), earlier_units)
        for field in source.fields:
            placement = placements[field in PLANNABLE]
            values = placement.aggregate(field, len(self._sku))
            if source.by_sku:
                _, first, sku = np.unique(self._sku, return_index=True, return_inverse=True)
                values = values[first[sku]]
            if field in source.stated_fields:
                self._merge(field, values, share)
            elif share is not None and self._derived_price is not None:
                self._derived_price = _added(field, values, self._derived_price, share)
            else:
                self._derived_price = _or_else(values, self._derived_price)
            if field == "units":
                self._sold_before_start[series[period < 0]] = True
                self._record_origins(source, placement)

    def finish(self, absent_is_zero: np.ndarray) -> np.ndarray:
        """Mend negative values, fill in absent sales, and return each series' launch period.

        `absent_is_zero` marks the cells in which the lack of a row means that nothing sold.
        """
        if self._derived_price is not None:
            self.fields["price"] = _or_else(self.fields.get("price"), self._derived_price)
        self.excess_returns = -np.fmin(self.fields["units"], 0).sum(axis=1)
        for field in NEGATIVES:
            values = self.fields.get(field, np.zeros(absent_is_zero.shape))
            negative = values < 0
            self.negatives.append(self._marked(negative))
            values[negative] = 0.0
        units = self.fields["units"]
        out_of_stock = np.zeros(units.shape, bool)
        for field in ("on_hand", "in_stock"):
            if field in self.fields:
                out_of_stock |= self.fields[field] == 0
        on_sale = (units > 0) | (~np.isnan(units) & ~out_of_stock)
        on_sale[:, 0] |= self._sold_before_start
        listed = np.logical_or.accumulate(on_sale, axis=1)
        units[(self.origins.column < 0) & absent_is_zero] = 0.0
        units[~listed] = np.nan
        return np.asarray((~listed).sum(axis=1))

    def _record_origins(self, source: SourceLayout, placement: "_Placement") -> None:
        """Note the file and row of each cell's largest sale."""
        cell = placement.cell
        row_ids = placement.values("row")
        if placement.shares_cells:
            # Where records share a cell, the last one written stays.
            units = placement.values("units")
            largest_last = np.argsort(np.where(np.isnan(units), -np.inf, units), kind="stable")
            cell = cell[largest_last]
            row_ids = row_ids[largest_last]
        files, row_numbers = split_row_ids(row_ids)
        earlier = self.origins.columns
        self.origins.column.reshape(-1)[cell] = files + len(earlier)
        self.origins.row.reshape(-1)[cell] = row_numbers
        self.origins = replace(self.origins, columns=earlier + source.places)

    def _merge(self, field: str, values: np.ndarray, share: np.ndarray | None) -> None:
        """Merge one source's values with those of earlier sources.

        They must agree, unless the source adds to them, with that `share` of each cell's sales.
        """
        if field in self.fields and share is not None:
            self.conflicts.append(self._marked(np.zeros(values.shape, bool)))
            values = _added(field, values, self.fields[field], share)
        elif field in self.fields:
            earlier = self.fields[field]
            conflict = np.abs(values - earlier) > _AGREEMENT_TOLERANCE * np.abs(earlier)
            self.conflicts.append(self._marked(conflict))
            if field == "units":
                self.units_given_twice += np.nansum(earlier, axis=1, where=~np.isnan(values))
            values = _or_else(values, earlier)
        self.fields[field] = values

    def _marked(self, cells: np.ndarray) -> MarkedCells:
        return MarkedCells.of(cells, self._span.calendar.weeks(_FLAGGED_WEEKS))


def _share_of(units: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Return the share of some units in their sum with the earlier ones, as a price's weight."""
    own = np.nan_to_num(units).clip(MIN_SALES_WEIGHT)
    return np.asarray(own / (own + np.nan_to_num(earlier).clip(MIN_SALES_WEIGHT)))


def _added(field: str, values: np.ndarray, earlier: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Join the values of further sales: counts add up, stock is the later, the rest is averaged."""
    if field in _SUMMED:
        both = earlier + values
    elif field == "on_hand":
        both = values
    else:
        plans = values.shape[1] - share.shape[1]
        both = earlier + (values - earlier) * np.pad(
            share, [(0, 0), (0, plans)], constant_values=0.5
        )
    return _or_else(both, _or_else(values, earlier))


def _or_else(values: np.ndarray | None, other: np.ndarray | None) -> np.ndarray:
    """Return the `values`, with the `other` where they are blank. One of them must be given."""
    if values is not None and other is not None:
        return np.where(np.isnan(values), other, values)
    given = other if values is None else values
    assert given is not None
    return given


def of_channel(records: np.ndarray, channel: int | None) -> np.ndarray:
    """Return the records of one channel with those that hold for both, or all the records."""
    if channel is None or "channel" not in (records.dtype.names or ()):
        return records
    return records.compress((records["channel"] == channel) | (records["channel"] == BOTH))


class _Placement:
    """The records of the periods before `stop`, and their cells in a flat array of that `width`."""

    def __init__(
        self, records: np.ndarray, series: np.ndarray, period: np.ndarray, width: int, stop: int
    ) -> None:
        self._records = records
        self._width = width
        self._inside = (period >= 0) & (period < stop)
        self.cell = (series * width + period)[self._inside]
        self.shares_cells = np.bincount(self.cell).max(initial=0) > 1

    def values(self, column: str) -> np.ndarray:
        return self._records[column][self._inside]

    def aggregate(self, field: str, series: int) -> np.ndarray:
        """Return a field's values, as so many series x periods.

        Where records share a cell, counts add up, stock is the latest, prices are averaged by units
        sold, and other fields are averaged evenly.
        """
        values = self.values(field)
        result = np.full(series * self._width, np.nan)
        if not self.shares_cells:
            result[self.cell] = values
            return result.reshape(series, -1)
        given = ~np.isnan(values)
        cell = self.cell[given]
        values = values[given]
        result[cell] = values
        shared = np.bincount(cell, minlength=len(result)) > 1
        if field == "on_hand":
            by_date = np.argsort(self.values("day")[given], kind="stable")
            latest = by_date[~pd.Series(cell[by_date]).duplicated(keep="last").to_numpy()]
            result[cell[latest]] = values[latest]
        elif field in _SUMMED:
            result[shared] = np.bincount(cell, values, len(result))[shared]
        else:
            weight = np.ones(len(values))
            if field in PRICES and "units" in (self._records.dtype.names or ()):
                weight = np.nan_to_num(self.values("units")[given]).clip(MIN_SALES_WEIGHT)
            weighted_sum = np.bincount(cell, weight * values, len(result))
            result[shared] = weighted_sum[shared] / np.bincount(cell, weight, len(result))[shared]
        return result.reshape(series, -1)
