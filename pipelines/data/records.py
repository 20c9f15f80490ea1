"""One [[history]] source as dated records, long whatever its shape."""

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


@dataclass(frozen=True)
class Records:
    table: SourceTable
    source: HistorySource
    frame: pd.DataFrame
    """sku, location, date, the row in `table`, a column for each of the source's fields and, if it
    tells them apart, the `channel` and the file's `label` for it."""

    @property
    def fields(self) -> list[str]:
        return [field for field in FIELDS if field in self.frame]

    def where(self, kept: np.ndarray) -> "Records":
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def sold(self) -> "Records":
        """The rows that have units, without their values."""
        slim = self.frame.drop(columns=self.fields)
        return replace(self, frame=slim).where(self.frame.units.notna().to_numpy())

    def of_channel(self, channel: int) -> "Records":
        if "channel" not in self.frame:
            return self
        return self.where(self.frame.channel.isin([channel, BOTH]).to_numpy())

    @property
    def key(self) -> list[str]:
        """The columns that, with the date, tell one row from another."""
        return [*KEY, "label"] if "label" in self.frame else KEY

    def place(self, position: int | np.integer) -> str:
        return self.table.place(self.frame.row.iloc[position])


def read_records(reader: SourceReader, source: HistorySource) -> Records:
    if source.wide is None:
        table = SourceTable(reader, source, [*KEY, "date", "channel", *FIELDS], ["sku", "date"])
        frame = _long(table)
    elif source.wide in FIELDS:
        table = SourceTable(reader, source, [*KEY, "channel"], ["sku"])
        frame = _wide(table, source.wide)
    else:
        raise InputError(
            f'{reader.config.file.name}: wide = "{source.wide}" is not a history field. '
            f"{nearest(source.wide, FIELDS)}"
        )
    if source.week_ending:
        frame["date"] -= pd.Timedelta(days=6)
    row = frame.row.to_numpy()
    sold = np.zeros(len(table), bool)
    sold[row[frame.units.notna()] if "units" in frame else []] = True
    if (channel := read_channels(table, source, sold)) is not None:
        frame = frame.assign(channel=channel[row], label=table.text("channel").codes[row])
    records = Records(table, source, frame)
    if source.lines:
        _warn_of_overlap(table)
        return records
    return _with_days_in_stock(_without_repeats(records), reader.config.period)


def _warn_of_overlap(table: SourceTable) -> None:
    """Two equal lines in one file may both be real; in two files, the exports overlap."""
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
    """Daily stock shows what share of a longer period was in stock. A sell-out day counts half."""
    frame = records.frame
    if period == "day" or "units" not in frame or not {"on_hand", "in_stock"} & set(frame):
        return records
    day = pd.Timedelta(days=1)
    dated = frame[[*records.key, "date"]]
    if not (np.diff(np.sort(frame.date.unique())) == day).any():
        return records
    gaps = dated.sort_values("date").groupby(records.key, observed=True).date.diff().dropna()
    if not (gaps == day).mean() >= 0.75:
        return records
    share = frame.in_stock if "in_stock" in frame else np.sign(frame.on_hand.clip(0))
    share = share.mask((share == 0) & (frame.units > 0), 0.5)
    return replace(records, frame=frame.assign(in_stock=share))


def _long(table: SourceTable) -> pd.DataFrame:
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


def _wide(table: SourceTable, field: str) -> pd.DataFrame:
    others = [n for n in range(len(table.header)) if n not in table.positions.values()]
    dates = table.read_dates([table.header[n] for n in others])
    dated = np.flatnonzero(~np.isnat(dates))
    if len(dated) == 0:
        raise InputError(
            f"{table.name}: wide is set, but no column is named by a date.\n"
            'Remove wide if each row has a date, or give their form, as date_format = "%d/%m/%Y".'
        )
    for index in np.flatnonzero(np.isnat(dates)):
        heading = table.header[others[index]]
        if sum(letter.isdigit() for letter in heading) >= 4 and index >= dated[0] - 1:
            if "total" in heading.casefold():
                continue
            raise InputError(
                f'{table.name}: the column "{heading}" stands among dates but is none. '
                "Correct its name, or remove it."
            )
    cells = _values(table, [others[index] for index in dated], field).reshape(len(dated), -1).T
    row, column = np.nonzero(~np.isnan(cells))
    keys = table.keys().iloc[row].reset_index(drop=True)
    return keys.assign(date=dates[dated][column], row=row, **{field: cells[row, column]})


def _values(table: SourceTable, columns: Sequence[str | int], field: str) -> np.ndarray:
    values = table.numbers(*columns, flags=field in ("in_stock", "promo"))
    is_line = getattr(table.source, "lines", False)
    if field not in ("units", "on_hand") and not (is_line and field in PRICES):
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
