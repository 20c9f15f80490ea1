"""Read customers' order lines with their times of day, for [segments]."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.config import Config
from ..core.config_schema import Source
from ..core.errors import InputError
from .catalog import KEY, find_series
from .read.sources import SourceReader
from .read.table import SourceTable
from .records import FIELDS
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
    required = (*_REQUIRED, "location") if has_locations else _REQUIRED
    table = SourceTable(reader, source, [*KEY, "date", "channel", *FIELDS], required)
    days = table.dates("date")
    table.refuse(np.isnat(days), "date", "the date is blank", "Fill it in, or remove the row.")
    hour = 24 * (days - np.datetime64(history.as_of)).astype(int) + table.hours("date")
    keys = table.keys() if has_locations else table.keys(anywhere=True).assign(location="")
    series = find_series(products, keys)
    unknown = (series < 0) & (hour < 0)
    if unknown.any():
        reader.notes.append(
            f"{table.place(unknown.argmax())}: this series is not in the history, and gets no "
            f"price table ({unknown.sum()} such lines)."
        )
    amounts = {field: table.numbers(field) for field in ("units", "price")}
    return pd.DataFrame({"series": series, "hour": hour, **amounts})[series >= 0]


def _without_cancelled(lines: pd.DataFrame) -> pd.DataFrame:
    """Drop each line that is followed by a negative one of the same series, size and price."""
    unsigned = lines.assign(size=lines.units.abs(), price=lines.price.abs())
    next_units = unsigned.groupby(["series", "size", "price"]).units.shift(-1)
    return lines[~(next_units < 0)]
