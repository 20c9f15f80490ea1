"""Order lines with their times, for [segments]."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.config import Config
from ..core.config_schema import Source
from ..core.errors import InputError
from .catalog import KEY
from .grid import find_series
from .read.sources import SourceReader
from .read.table import SourceTable
from .records import FIELDS
from .sales_history import SalesHistory

_NEEDED = ("sku", "date", "units", "price")


@dataclass(frozen=True)
class Lines:
    frame: pd.DataFrame
    """By time: series; `hour`, counted back from the start of tonight's period, so below 0; units
    and price. Cancelled lines and those without a price are left out."""
    warnings: tuple[str, ...]
    hashes: dict[str, str]


def read_lines(config: Config, history: SalesHistory) -> Lines:
    """From the source in [segments], or else from the history's own order lines."""
    settings = config.segments
    reader = SourceReader(config)
    assert settings is not None
    sources: list[Source] = [source for source in config.history if source.lines]
    if settings.path or settings.sql:
        sources = [settings]
        for field in KEY:
            reader.spellings[field].add_sold(
                pd.Index(history.catalog.products[field].unique(), "str")
            )
    if not sources:
        raise InputError(
            f"{config.file.name}: [segments] needs order lines, with {', '.join(_NEEDED)}.\n"
            'Name their file there with path = "...", or set lines = true in their [[history]].'
        )
    lines = pd.concat([_read(reader, source, history) for source in sources], ignore_index=True)
    lines = _without_cancelled(lines[lines.hour < 0].sort_values("hour", kind="stable"))
    if unpriced := ((lines.units > 0) & ~(lines.price > 0)).sum():
        reader.notes.append(
            f"{unpriced:,} order lines have no price: the price tables leave them out."
        )
    lines = lines[(lines.units > 0) & (lines.price > 0)].reset_index(drop=True)
    return Lines(lines, tuple(reader.notes), reader.hashes)


def _read(reader: SourceReader, source: Source, history: SalesHistory) -> pd.DataFrame:
    located = (history.catalog.products.location != "").any()
    needed = (*_NEEDED, *["location"] * bool(located))
    table = SourceTable(reader, source, [*KEY, "date", "channel", *FIELDS], needed)
    days = table.dates("date")
    table.refuse(np.isnat(days), "date", "the date is blank", "Fill it in, or remove the row.")
    hour = 24 * (days - np.datetime64(history.as_of)).astype(int) + table.hours("date")
    keys = table.keys() if located else table.keys(anywhere=True).assign(location="")
    series = find_series(history.catalog.products[KEY], keys)
    if (unknown := (series < 0) & (hour < 0)).any():
        reader.notes.append(
            f"{table.place(unknown.argmax())}: this series is not in the history, and gets no "
            f"price table ({unknown.sum()} such lines)."
        )
    amounts = {field: table.numbers(field) for field in ("units", "price")}
    return pd.DataFrame({"series": series, "hour": hour, **amounts})[series >= 0]


def _without_cancelled(lines: pd.DataFrame) -> pd.DataFrame:
    """A negative line undoes the last line before it with the same series, size and price."""
    same = lines.assign(size=lines.units.abs(), price=lines.price.abs())
    following = same.groupby(["series", "size", "price"]).units.shift(-1)
    return lines[~(following < 0)]
