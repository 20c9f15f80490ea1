"""Read one [[history]] source, long or wide, as `Records`."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.source_schema import HistorySource
from ..core.spelling import nearest
from .catalog import KEY
from .channels import ONLINE, has_channels, read_channels, warn_of_no_online_row, with_online_labels
from .history_fields import LONG_COLUMNS, field_values, long_fields, long_values
from .partitions import Partitions, structured
from .read.block import Block
from .read.date_columns import date_columns
from .read.formats.sources import SourceReader
from .read.rows.distinct_keys import TextCodes
from .read.table import SourceTable
from .records import FIELDS, Records
from .repeats import warn_of_overlap, without_repeats
from .totals import without_totals

PART_RECORDS = 2**20
"""A part of `Records` has about this many."""


def read_records(reader: SourceReader, source: HistorySource) -> Records:
    """Read a source. Order lines may share a date; other rows may only repeat each other."""
    if source.wide is None:
        table = SourceTable(reader, source, LONG_COLUMNS, ["sku", "date"])
    elif source.wide in FIELDS:
        table = SourceTable(reader, source, [*KEY, "channel"], ["sku"])
    else:
        raise InputError(
            f'{reader.config.file.name}: wide = "{source.wide}" is not a history field. '
            f"{nearest(source.wide, FIELDS)}"
        )
    assert isinstance(table.source, HistorySource)
    records = without_totals(_Parser(table, with_online_labels(table, table.source)).read())
    table.close()
    _warn_of_negative_sales(records)
    if source.before:
        stop = np.datetime64(source.before).astype(int)
        records = records.without(lambda part: part["day"] >= stop, f"rows from {source.before} on")
    if source.lines:
        warn_of_overlap(records)
        return records
    return without_repeats(records, reader.config.period)


def _warn_of_negative_sales(records: Records) -> None:
    """Warn of a stock ledger's signs. A source that `adds` may hold nothing but returns."""
    if not records.source.adds and records.days.units.sum() < 0:
        records.table.reader.notes.append(
            f"{records.table.name}: the units add up to less than 0, and negative ones count as "
            "returns. If the file writes sales as negative, as a stock ledger does, export them as "
            "positive."
        )


class _Parser:
    """Turns the blocks of a history table into records."""

    def __init__(self, table: SourceTable, source: HistorySource) -> None:
        self._table = table
        self._source = source
        self._labels = TextCodes()
        self._has_online_row = False
        self._date_columns: dict[int, np.datetime64] = {}
        """For a wide table: the date of each column that has one."""
        if source.wide is None:
            self._fields = long_fields(table)
        else:
            self._fields = [source.wide]
            self._date_columns = date_columns(table)
            table.count_columns = list(self._date_columns) if source.wide == "units" else []
        columns = [("key", "i4"), ("day", "i4"), ("row", "i8")]
        if source.channel or "channel" in table:
            columns += [("channel", "i4"), ("label", "i4")]
        if source.lines and len(table.sheet.files) > 1:
            columns += [("line", "u8")]
        self._dtype = np.dtype(columns + [(field, "f8") for field in self._fields])

    def read(self) -> Records:
        """Parse each block, and sort its records into parts by their keys."""
        table = self._table
        stored = None
        for records in table.each_block(self._parse):
            if stored is None:
                parts = self._part_of_key.max(initial=0) + 1
                stored = Partitions(table.reader.spill(), self._dtype, parts)
            stored.add(records, self._part_of_key[records["key"]])
        assert stored is not None
        if not self._has_online_row:
            warn_of_no_online_row(table, self._source)
        keys = table.keys().drop_duplicates(ignore_index=True).astype("str")
        return Records(
            table=table, source=self._source, keys=keys, dtype=self._dtype, stored=stored
        )

    @cached_property
    def _merged_keys(self) -> np.ndarray:
        """For each of the table's keys, its position among those that are read differently."""
        return self._table.keys().groupby(KEY, sort=False, observed=True).ngroup().to_numpy()

    @cached_property
    def _part_of_key(self) -> np.ndarray:
        rows = np.bincount(self._merged_keys, self._table.rows_per_key).astype(int)
        records = rows * max(len(self._date_columns), 1)
        return (records.cumsum() - records) // PART_RECORDS

    def _parse(self, block: Block) -> np.ndarray:
        row: np.ndarray | slice
        if self._source.wide is None:
            row = slice(None)
            dates = block.dates("date")
            cure = "Fill it in, or remove the row."
            block.refuse(np.isnat(dates), "date", "the date is blank", cure)
            columns = {field: long_values(block, field) for field in self._fields}
        else:
            cells = field_values(block, list(self._date_columns), self._source.wide)
            cells = cells.reshape(len(self._date_columns), -1).T
            row, column = np.nonzero(~np.isnan(cells))
            dates = np.array(list(self._date_columns.values()))[column]
            columns = {self._source.wide: cells[row, column]}
        columns["key"] = self._merged_keys[block.key_numbers[row]]
        columns["day"] = dates.view(np.int64) - (6 if self._source.week_ending else 0)
        columns["row"] = block.row_ids[row]
        if has_channels(self._table, self._source):
            sold = np.zeros(len(block), bool)
            if "units" in columns:
                sold[np.arange(len(block))[row][~np.isnan(columns["units"])]] = True
            channel = read_channels(block, self._source, sold)
            self._has_online_row |= bool((channel == ONLINE).any())
            labels = block.text("channel")
            columns["channel"] = channel[row]
            columns["label"] = self._labels.of(labels.categories)[labels.codes[row]]
        if "line" in (self._dtype.names or ()):
            texts = pd.DataFrame({n: block.column(n) for n in range(len(block.sheet.header))})
            columns["line"] = pd.util.hash_pandas_object(texts, index=False).to_numpy()[row]
        return structured(columns, self._dtype)
