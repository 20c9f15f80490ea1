"""Turn one shard's records of all sources into `Observations`, with one channel or two."""

from dataclasses import dataclass

import numpy as np

from .grid import Grid, MarkedCells, SourceLayout, of_channel
from .join_channels import PriceGaps, compare_prices, join_channels, join_origins
from .observations import Channel, Observations
from .provenance import Origins
from .span import Span


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What all shards' arrays have in common."""

    span: Span
    planned_periods: int
    sources: tuple[SourceLayout, ...]
    channels: tuple[int | None, ...]
    """ONLINE and STORE if anything sold online, and else None alone."""
    shares_stock: bool = True
    """Whether the channels' counts of stock are one count, written twice."""


@dataclass(frozen=True, kw_only=True)
class Doubts:
    """What was doubtful in each series' records. The tuples have an entry for each channel."""

    conflicts: tuple[tuple[MarkedCells, ...], ...]
    negatives: tuple[tuple[MarkedCells, ...], ...]
    price_gaps: PriceGaps | None
    units_given_twice: np.ndarray
    excess_returns: np.ndarray
    """These two are the sums of each `Grid`'s."""
    half_recorded: np.ndarray
    """The units of one channel in periods that are unrecorded, since the other's are."""


def records_to_arrays(
    layout: Layout,
    records: tuple[np.ndarray, ...],
    sku: np.ndarray,
    absent_is_zero: tuple[np.ndarray, ...],
) -> tuple[Observations, Origins, Doubts]:
    """Lay each source's records out as series x periods. `absent_is_zero` is by channel.

    The observations have every field that a source has, even if it is blank.
    """
    grids = []
    launches = []
    for channel, is_zero in zip(layout.channels, absent_is_zero, strict=True):
        grid = Grid(sku, layout.span, layout.planned_periods)
        for source, part in zip(layout.sources, records, strict=True):
            grid.add(source, of_channel(part, channel))
        launches.append(grid.finish(is_zero))
        grids.append(grid)
    channel_fields = [grid.fields for grid in grids]
    half_recorded = np.zeros(len(sku))
    fields = channel_fields[0]
    origins = grids[0].origins
    channels: tuple[Channel, ...] = ()
    if len(grids) > 1:
        fields, channels = join_channels(channel_fields, launches, layout.shares_stock)
        origins = join_origins(grids[0].origins, grids[1].origins, channels)
        for channel_grid in grids:
            is_unrecorded = np.isnan(fields["units"])
            half_recorded += np.nansum(channel_grid.fields["units"], axis=1, where=is_unrecorded)
    doubts = Doubts(
        conflicts=tuple(tuple(grid.conflicts) for grid in grids),
        negatives=tuple(tuple(grid.negatives) for grid in grids),
        price_gaps=compare_prices(channel_fields),
        units_given_twice=np.sum([grid.units_given_twice for grid in grids], axis=0),
        excess_returns=np.sum([grid.excess_returns for grid in grids], axis=0),
        half_recorded=half_recorded,
    )
    observations = Observations(
        calendar=layout.span.calendar, launch=np.min(launches, axis=0), channels=channels, **fields
    )
    return observations, origins, doubts
