"""Sort the records into shards, and settle what no shard can tell alone.

That is whether there are two channels and one stock, and where the lack of a row means no sale.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.config_schema import MAX_PERIODS_AHEAD
from ..core.errors import InputError
from ..core.flags import Finding
from ..core.trailing import group_totals
from .arrays import Layout
from .catalog import find_series
from .channels import ONLINE, STORE
from .gaps import find_gaps
from .grid import Grid, SourceLayout, of_channel
from .history_fields import has_derived_price
from .join_channels import is_one_stock, stock_agreement
from .observations import PRICES
from .partitions import Partitions, ShardRouter
from .read.formats.size_limits import MAX_CELLS
from .records import Records, as_dates
from .span import Span

_BUSY_ROWS = 30
"""From this many rows in a usual period, a week with none at all is a hole in the export."""


class Coverage:
    """The records of all sources by shard, with their `layout`. Making one frees the sources'."""

    def __init__(
        self,
        sources: list[Records],
        keys: pd.DataFrame,
        router: ShardRouter,
        span: Span,
        notes: list[str],
    ) -> None:
        channels = (ONLINE, STORE) if _has_two_channels(sources) else (None,)
        _check_cells(len(keys), span.periods)
        last_plan = max(_periods(records, span).max(initial=0) for records in sources)
        self.layout = Layout(
            span=span,
            planned_periods=int(np.clip(last_plan + 1 - span.periods, 0, MAX_PERIODS_AHEAD)),
            sources=tuple(_source_layout(records, keys) for records in sources),
            channels=channels,
        )
        self.sku = pd.factorize(keys.sku)[0]
        """A code per series."""
        self._shards = router.shards
        self._location, self._location_names = pd.factorize(keys.location)
        skus = keys[["sku"]].drop_duplicates()
        codes = [
            find_series(skus if layout.by_sku else keys, records.keys)
            for records, layout in zip(sources, self.layout.sources, strict=True)
        ]
        self._absent_is_zero = [
            self._survey_sources(sources, codes, channel, notes) for channel in channels
        ]
        """For each channel: locations x periods."""

        self._stored = []
        for records, layout, code in zip(sources, self.layout.sources, codes, strict=True):
            _enter_unused(records, code < 0, span)
            stored = Partitions(records.table.reader.spill(), records.dtype, len(self._shards))
            router.route(records.parts(), stored, code, self.sku if layout.by_sku else None)
            records.stored.spill.close()
            self._stored.append(stored)
        self.gap_findings = [self._leave_out_gaps(number) for number in range(len(channels))]
        """For each channel: the findings about locations without rows."""
        if len(channels) > 1:
            self.layout = replace(self.layout, shares_stock=self._shares_stock())

    def records(self, shard: int) -> tuple[np.ndarray, ...]:
        """Return a shard's records of each source."""
        return tuple(stored.read(shard) for stored in self._stored)

    def absent_is_zero(self, shard: int) -> tuple[np.ndarray, ...]:
        """Return, for each channel, the shard's cells in which the lack of a row means no sale."""
        location = self._location[self._shards[shard]]
        return tuple(by_location[location] for by_location in self._absent_is_zero)

    def _survey_sources(
        self, sources: list[Records], codes: list[np.ndarray], channel: int | None, notes: list[str]
    ) -> np.ndarray:
        """Warn of a channel's unknown series, and return where its sources speak for absent rows.

        A source does so for its own locations, from its first date to its last in any channel.
        """
        span = self.layout.span
        absent_is_zero = np.zeros((len(self._location_names), span.periods), bool)
        for records, code in zip(sources, codes, strict=True):
            _warn_of_unknown_series(records, code < 0, channel, notes)
            if "units" not in records or records.source.absent != "zero":
                continue
            period = _periods(records, span)
            inside = (period >= 0) & (period < span.recorded)
            days = records.days[inside]
            of_other_channel = 0 if channel is None else days[ONLINE + STORE - channel]
            if (days.rows > of_other_channel).any():
                rows = np.bincount(period[inside], days.rows, span.periods).astype(int)
                is_its_own = self._location_names.isin(
                    records.keys.location[records.has_rows].unique()
                )
                absent_is_zero[is_its_own] |= _covered(records, rows, span, notes)
        return absent_is_zero

    def _leave_out_gaps(self, channel_number: int) -> list[Finding]:
        """Find a channel's gaps, from its series with a row of sales by location and period."""
        span = self.layout.span
        if len(self._location_names) == 1:
            return []
        rows = np.zeros((len(self._location_names), span.periods))
        for shard, series in enumerate(self._shards):
            has_row = np.zeros((len(series), span.periods + 1), bool)
            for stored, source in zip(self._stored, self.layout.sources, strict=True):
                if "units" in source.fields:
                    part = of_channel(stored.read(shard), self.layout.channels[channel_number])
                    period = span.calendar.index(as_dates(part["day"]))
                    has_row[part["key"], period.clip(-1, span.recorded)] = True
            location, present = pd.factorize(self._location[series])
            recorded = has_row[:, : span.recorded].astype(float)
            rows[present, : span.recorded] += group_totals(recorded, location)
        gaps = find_gaps(rows, self._location, self._location_names, span.calendar)
        self._absent_is_zero[channel_number] &= ~gaps.unrecorded
        return gaps.findings

    def _shares_stock(self) -> bool:
        """Tell whether the two channels' counts of stock agree throughout the catalog."""
        counted = [
            (stored, replace(source, fields=("on_hand",)))
            for stored, source in zip(self._stored, self.layout.sources, strict=True)
            if "on_hand" in source.fields
        ]
        if not counted:
            return True
        agreement = np.zeros(2, int)
        for shard, series in enumerate(self._shards):
            grids = [Grid(self.sku[series], self.layout.span, 0) for _ in self.layout.channels]
            for stored, source in counted:
                records = stored.read(shard)
                for grid, channel in zip(grids, self.layout.channels, strict=True):
                    grid.add(source, of_channel(records, channel))
            agreement += stock_agreement(np.stack([grid.fields["on_hand"] for grid in grids]))
        return is_one_stock(*agreement)


def _check_cells(series: int, periods: int) -> None:
    if series * periods > MAX_CELLS:
        raise InputError(
            f"{series:,} series x {periods:,} periods is over the limit of {MAX_CELLS:,} cells. "
            "Split the catalog, export fewer years, or choose a longer period."
        )


def _periods(records: Records, span: Span) -> np.ndarray:
    """Return the period of each of the source's `days`."""
    return span.calendar.index(as_dates(records.days.index))


def _enter_unused(records: Records, is_unknown: np.ndarray, span: Span) -> None:
    """Enter in the ledger the rows whose key `is_unknown`, and sales outside the whole periods."""
    if (is_unknown & records.has_rows).any():
        records = records.without(lambda part: is_unknown[part["key"]], "series without sales")
    period = _periods(records, span)
    name = span.calendar.period
    for cause, is_outside in {
        f"rows before the first whole {name}": period < 0,
        f"rows after the last whole {name}": period >= span.recorded,
    }.items():
        days = records.days[is_outside]
        rows = 0 if records.source.wide else days.sold.sum()
        records.table.ledger.leave_out(cause, rows, days.units.sum())


def _has_two_channels(sources: list[Records]) -> bool:
    """Return whether any sale was online. If so, every source of sales must name its channel."""
    sales = [records for records in sources if "units" in records]
    if not any(records.days[ONLINE].any() for records in sales):
        return False
    for records in sales:
        if "channel" not in records:
            raise InputError(
                f"{records.table.name}: other sales have a channel, and these have none.\n"
                'Add channel = "store" or "online" to its [[history]], or name its column with '
                'columns = { channel = "..." }.'
            )
    return True


def _source_layout(records: Records, keys: pd.DataFrame) -> SourceLayout:
    """Describe a source. Only prices and promotions may lack the sales' locations."""
    table = records.table
    by_sku = "location" not in table and bool((keys.location != "").any())
    local_fields = [field for field in records.fields if field not in (*PRICES, "promo")]
    if by_sku and local_fields:
        raise InputError(
            f"{table.name}: {local_fields[0]} needs a location, as the sales have "
            'one.\nName its column with columns = { location = "..." }.'
        )
    heading = table.header[table.positions["units"]] if "units" in table else "{date}"
    places = tuple(f'{file}, row {{row}}, column "{heading}"' for file in table.sheet.files)
    return SourceLayout(
        fields=tuple(records.fields),
        places=places,
        by_sku=by_sku,
        adds=records.source.adds,
        has_derived_price=has_derived_price(table),
    )


def _warn_of_unknown_series(
    records: Records, is_unknown: np.ndarray, channel: int | None, notes: list[str]
) -> None:
    """Warn of a channel's records whose key `is_unknown`."""
    if not (is_unknown & records.has_rows).any():
        return
    in_channel = records.changed(lambda part: of_channel(part, channel))
    unknown = in_channel.find(lambda part: is_unknown[part["key"]])
    if unknown.total:
        notes.append(
            f"{records.place(unknown.first[0])}: this series has no sales rows, and is "
            f"left out ({unknown.total} such rows)."
        )


def _covered(records: Records, rows: np.ndarray, span: Span, notes: list[str]) -> np.ndarray:
    """Return the periods from a source's first to its last, less any holes. `rows` is by period."""
    calendar = span.calendar
    first, last = np.flatnonzero(rows)[[0, -1]]
    covered = np.zeros(span.periods, bool)
    covered[first : last + 1] = True
    if np.median(rows[covered]) < _BUSY_ROWS:
        return covered
    week = calendar.weeks(1)
    begins_empty_week = np.convolve(rows, np.ones(week), "full")[week - 1 :] == 0
    holes = covered & (np.convolve(begins_empty_week, np.ones(week))[: span.periods] > 0)
    if holes.any():
        notes.append(
            f"{records.table.name} has no rows at all for {holes.sum()} "
            f"{calendar.period}(s), the first on {calendar.date(holes.argmax())}. "
            "They count as unrecorded, not as zero sales."
        )
    return covered & ~holes
