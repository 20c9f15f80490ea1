"""Read one [[history]] source, long or wide, as a long table of dated records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.calendar import Period
from ..core.config_schema import HistorySource
from ..core.errors import InputError
from ..core.spelling import nearest
from .catalog import KEY
from .channels import BOTH, read_channels
from .observations import OBSERVED, PLANNABLE
from .read.sources import SourceReader
from .read.table import SourceTable

FIELDS = OBSERVED + PLANNABLE
PRICES = ("price", "unit_cost", "competitor_price")
MIN_SALES_WEIGHT = 1e-9
"""Prices are averaged by units sold. A row without sales weighs this much, to avoid 0 / 0."""
_DAILY_SHARE = 0.75
"""A source is daily if at least this share of a series' rows follow the last by one day."""


@dataclass(frozen=True)
class Records:
    """The rows of one source, with the table that they came from, for messages."""

    table: SourceTable
    source: HistorySource
    frame: pd.DataFrame
    """A row per record: sku, location, date, its `row` in `table`, and each of the source's fields.
    A source that tells channels apart adds the `channel`, and a code for the file's `label`."""

    @property
    def fields(self) -> list[str]:
        return [field for field in FIELDS if field in self.frame]

    @property
    def has_sales(self) -> bool:
        """Whether any row has units."""
        return "units" in self.frame and bool(self.frame.units.notna().any())

    def where(self, kept: np.ndarray) -> "Records":
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def sold(self) -> "Records":
        """Return the keys and dates of the rows that have units."""
        slim = self.frame.drop(columns=self.fields)
        return replace(self, frame=slim).where(self.frame.units.notna().to_numpy())

    def of_channel(self, channel: int) -> "Records":
        """Return the rows of one channel, and those that hold for both."""
        if "channel" not in self.frame:
            return self
        return self.where(self.frame.channel.isin([channel, BOTH]).to_numpy())

    @property
    def key(self) -> list[str]:
        """The columns that, with the date, tell one row from another."""
        return [*KEY, "label"] if "label" in self.frame else KEY

    def place(self, position: int | np.integer) -> str:
        """Return the file and row of a record, for a message."""
        return self.table.place(self.frame.row.iloc[position])


def read_records(reader: SourceReader, source: HistorySource) -> Records:
    """Read a source. Order lines may share a date; other rows may only repeat each other."""
    if source.wide is None:
        table = SourceTable(reader, source, [*KEY, "date", "channel", *FIELDS], ["sku", "date"])
        frame = _read_long(table)
    elif source.wide in FIELDS:
        table = SourceTable(reader, source, [*KEY, "channel"], ["sku"])
        frame = _read_wide(table, source.wide)
    else:
        raise InputError(
            f'{reader.config.file.name}: wide = "{source.wide}" is not a history field. '
            f"{nearest(source.wide, FIELDS)}"
        )
    if source.week_ending:
        frame["date"] -= pd.Timedelta(days=6)
    row = frame.row.to_numpy()
    sold = np.zeros(len(table), bool)
    if "units" in frame:
        sold[row[frame.units.notna()]] = True
    channel = read_channels(table, source, sold)
    if channel is not None:
        frame = frame.assign(channel=channel[row], label=table.text("channel").codes[row])
    records = Records(table, source, frame)
    if source.lines:
        _warn_of_overlap(table)
        return records
    return _with_days_in_stock(_without_repeats(records), reader.config.period)


def _warn_of_overlap(table: SourceTable) -> None:
    """Warn of a line that is in two files. Two equal lines in one file may both be real."""
    if len(table.cells.index.levels[0]) == 1:
        return
    lines = pd.DataFrame({"line": pd.util.hash_pandas_object(table.cells, index=False).to_numpy()})
    twice = lines.duplicated() & ~lines.assign(file=table.cells.index.codes[0]).duplicated()
    if twice.any():
        table.reader.notes.append(
            f"{table.place(twice.argmax())}: this line is in an earlier file too, and counts twice "
            f"({twice.sum()} such lines). If the exports overlap, remove one."
        )


def _with_days_in_stock(records: Records, period: Period) -> Records:
    """Derive `in_stock` from daily stock, if the period is longer. A sell-out day counts half."""
    frame = records.frame
    if period == "day" or "units" not in frame or not {"on_hand", "in_stock"} & set(frame):
        return records
    day = pd.Timedelta(days=1)
    dated = frame[[*records.key, "date"]]
    if not (np.diff(np.sort(frame.date.unique())) == day).any():
        return records
    gaps = dated.sort_values("date").groupby(records.key, observed=True).date.diff().dropna()
    if not (gaps == day).mean() >= _DAILY_SHARE:
        return records
    share = frame.in_stock if "in_stock" in frame else np.sign(frame.on_hand.clip(0))
    share = share.mask((share == 0) & (frame.units > 0), 0.5)
    return replace(records, frame=frame.assign(in_stock=share))


def _read_long(table: SourceTable) -> pd.DataFrame:
    fields = [field for field in FIELDS if field in table]
    if not fields:
        raise InputError(
            f'{table.name}: no column "units", nor any other history field. It has: '
            f'{", ".join(table.header[:20])}.\nName one with columns = {{ units = "..." }}.'
        )
    dates = table.dates("date")
    table.refuse(np.isnat(dates), "date", "the date is blank", "Fill it in, or remove the row.")
    values = {field: _values(table, [field], field) for field in fields}
    return table.keys().assign(date=dates, row=np.arange(len(table)), **values)


def _read_wide(table: SourceTable, field: str) -> pd.DataFrame:
    """Unpivot a table that has a column for each date. Blank cells give no record."""
    key_positions = table.positions.values()
    columns = [column for column in range(len(table.header)) if column not in key_positions]
    dates = table.read_dates([table.header[column] for column in columns])
    dated = np.flatnonzero(~np.isnat(dates))
    if len(dated) == 0:
        raise InputError(
            f"{table.name}: wide is set, but no column is named by a date.\n"
            'Remove wide if each row has a date, or give their form, as date_format = "%d/%m/%Y".'
        )
    for index in np.flatnonzero(np.isnat(dates)):
        heading = table.header[columns[index]]
        looks_like_date = sum(letter.isdigit() for letter in heading) >= 4
        if looks_like_date and index >= dated[0] - 1 and "total" not in heading.casefold():
            raise InputError(
                f'{table.name}: the column "{heading}" stands among dates but is none. '
                "Correct its name, or remove it."
            )
    cells = _values(table, [columns[index] for index in dated], field).reshape(len(dated), -1).T
    row, column = np.nonzero(~np.isnan(cells))
    keys = table.keys().iloc[row].reset_index(drop=True)
    return keys.assign(date=dates[dated][column], row=row, **{field: cells[row, column]})


def _values(table: SourceTable, columns: Sequence[str | int], field: str) -> np.ndarray:
    """Return a field's numbers, and refuse impossible ones. A price of 0 or less is unknown."""
    values = table.numbers(*columns, flags=field in ("in_stock", "promo"))
    is_line = getattr(table.source, "lines", False)
    may_be_negative = field in ("units", "on_hand") or (is_line and field in PRICES)
    if not may_be_negative:
        table.refuse(values < 0, columns, "{} is negative", "Fix the cells, or leave them blank.")
    if field == "in_stock":
        table.refuse(
            values > 1,
            columns,
            "{} is neither a flag nor a share",
            "Write true or false, or a share from 0 to 1. Units in stock go under on_hand.",
        )
    return np.where(values > 0, values, np.nan) if field in PRICES else values


def _without_repeats(records: Records) -> Records:
    """Drop identical rows, and refuse two different rows for one series and date."""
    frame = records.frame
    cell = [*records.key, "date"]
    if not frame.duplicated(cell).any():
        return records
    identical = frame.duplicated(cell + records.fields).to_numpy()
    distinct = records.where(~identical)
    differing = np.flatnonzero(distinct.frame.duplicated(cell))
    if len(differing):
        second = distinct.frame.iloc[differing[0]]
        first = (distinct.frame[cell] == second[cell]).all(axis=1).argmax()
        raise InputError(
            f'{distinct.place(differing[0])}: "{second.sku}" on {second.date:%Y-%m-%d} is also in '
            f"{distinct.place(first)}, with other values ({len(differing)} such rows).\n"
            "If rows are order lines, set lines = true to add them up. If they are different "
            'stores or channels, name that column with columns = { location = "..." } or '
            '{ channel = "..." }.'
        )
    records.table.reader.notes.append(
        f"{records.place(identical.argmax())}: repeats an earlier row, and counts once "
        f"({identical.sum()} in all). If rows are order lines, set lines = true."
    )
    return distinct
