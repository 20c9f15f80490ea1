"""Read customers' order lines with their times of day, for [segments]."""

from contextlib import closing
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ..core.config import Config
from ..core.errors import InputError
from ..core.source_schema import Source
from .catalog import KEY, find_series
from .history_fields import LONG_COLUMNS, long_fields, long_values
from .read.block import Block
from .read.formats.size_limits import MAX_WHOLE_ROWS, check_size
from .read.formats.sources import SourceReader
from .read.table import SourceTable
from .shardable import ShardableSales

_REQUIRED = ("sku", "date", "units", "price")


@dataclass(frozen=True)
class OrderLines:
    """The order lines, with the warnings from reading them and the hashes of their files."""

    frame: pd.DataFrame
    """A row per line, in order of time: series, units, price and `hour`, which counts from the
    start of tonight's period and so is negative. Cancelled and unpriced lines are left out."""
    warnings: tuple[str, ...]
    hashes: dict[str, str]


def read_lines(config: Config, history: ShardableSales) -> OrderLines:
    """Read the source in [segments], or else the history's own order lines."""
    settings = config.segments
    reader = SourceReader(config)
    assert settings is not None
    sources: list[Source] = [source for source in config.history if source.lines]
    if settings.path or settings.sql:
        sources = [settings]
        for field in KEY:
            known = pd.Index(history.catalog.products[field].unique(), "str")
            reader.spellings[field].add_sold(known)
    if not sources:
        raise InputError(
            f"{config.file.name}: [segments] needs order lines, with {', '.join(_REQUIRED)}.\n"
            'Name their file there with path = "...", or set lines = true in their [[history]].'
        )
    with closing(reader):
        lines = pd.concat([_read(reader, source, history) for source in sources], ignore_index=True)
    lines = _without_cancelled(lines[lines.hour < 0].sort_values("hour", kind="stable"))
    unpriced = ((lines.units > 0) & ~(lines.price > 0)).sum()
    if unpriced:
        reader.notes.append(
            f"{unpriced:,} order lines have no price: the price tables leave them out."
        )
    lines = lines[(lines.units > 0) & (lines.price > 0)].reset_index(drop=True)
    return OrderLines(frame=lines, warnings=tuple(reader.notes), hashes=reader.hashes)


def _read(reader: SourceReader, source: Source, history: ShardableSales) -> pd.DataFrame:
    """Return one source's lines, for the series that the history has."""
    products = history.catalog.products
    has_locations = (products.location != "").any()
    required = [*(KEY if has_locations else ["sku"]), "date", "units"]
    table = SourceTable(reader, source, LONG_COLUMNS, required)
    if "price" not in long_fields(table):
        raise table.finder.missing("price", "price", LONG_COLUMNS)
    series_of_key = cache(lambda: find_series(products, _keys(table, has_locations)))
    unknown = "a bundle or not in the history" if reader.config.bundles else "not in the history"

    def read_block(block: Block) -> pd.DataFrame:
        days = block.dates("date")
        block.refuse(np.isnat(days), "date", "the date is blank", "Fill it in, or remove the row.")
        hour = 24 * (days - np.datetime64(history.as_of)).astype(int) + block.hours("date")
        series = series_of_key()[block.key_numbers]
        block.warn(
            (series < 0) & (hour < 0),
            lambda _: f": this series is {unknown}, and gets no price table",
            "such lines",
        )
        amounts = {field: long_values(block, field) for field in ("units", "price")}
        return pd.DataFrame({"series": series, "hour": hour, **amounts})[series >= 0]

    check_size(table.name, len(table), MAX_WHOLE_ROWS, "order lines for [segments]")
    return pd.concat(table.each_block(read_block))


def _keys(table: SourceTable, has_locations: bool) -> pd.DataFrame:
    return table.keys() if has_locations else table.keys(anywhere=True).assign(location="")


def _without_cancelled(lines: pd.DataFrame) -> pd.DataFrame:
    """Drop each line that is followed by a negative one of the same series, size and price."""
    unsigned = lines.assign(size=lines.units.abs(), price=lines.price.abs())
    next_units = unsigned.groupby(["series", "size", "price"]).units.shift(-1)
    return lines[~(next_units < 0)]
