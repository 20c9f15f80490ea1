"""Read one table of sales on trial, and keep the few figures that the later guesses need."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.config import Config
from ...core.errors import InputError
from ..history_source import read_records
from ..read.formats.sheet import split_row_ids
from ..read.formats.sources import SourceReader
from ..records import Records, as_dates, is_sold

_COMPARED_SKUS = 300
_FEW_UNITS = 5


@dataclass(frozen=True, kw_only=True)
class SalesSurvey:
    """What a table's rows with units are like. A cell is one series, in one channel, on one day."""

    skus: pd.Index
    locations: frozenset[str]
    series: int
    units_by_day: pd.Series
    """By the day's number from 1970, rising."""
    compared: pd.Series
    """The units by sku and day, for the skus with the least hashes: the same ones in any file."""
    rows: int
    distinct_rows: int
    cells: int
    absent_cells: int
    """Those on the table's days that have no row, between a series' first row and its last."""
    zero_rows: int
    small_rows: int
    """The rows with under five units."""
    files_overlap: bool
    """Whether several of the source's files cover the same series and days."""

    @property
    def days(self) -> np.ndarray:
        return as_dates(self.units_by_day.index)

    @property
    def density(self) -> float:
        return self.cells / (self.cells + self.absent_cells)


def survey_sales(config: Config) -> SalesSurvey:
    """Read the config's first history, with only one part of its records in memory at a time."""
    with closing(SourceReader(config)) as reader:
        records = read_records(reader, config.history[0])
        if not records.has_sales:
            raise InputError(f"{records.table.name}: no row has units sold. Export it again.")
        return _survey(records)


def _survey(records: Records) -> SalesSurvey:
    days = records.sold_days.index.to_numpy()
    keys = records.keys[records.has_units]
    skus = pd.Index(keys.sku.unique())
    hashes = pd.util.hash_array(skus.to_numpy(object))
    is_compared = records.keys.sku.isin(skus[np.argsort(hashes)[:_COMPARED_SKUS]]).to_numpy()
    counts: Counter[str] = Counter()
    by_day = []
    compared = []
    for part in records.parts():
        rows = pd.DataFrame(part[is_sold(part)])
        counts.update(_count(rows, days))
        by_day.append(rows.groupby("day").units.sum())
        chosen = rows[is_compared[rows.key]]
        sku = records.keys.sku.iloc[chosen.key].to_numpy()
        compared.append(chosen.assign(sku=sku).groupby(["sku", "day"]).units.sum())
    return SalesSurvey(
        skus=skus,
        locations=frozenset(keys.location.unique()) - {""},
        series=len(keys),
        units_by_day=pd.concat(by_day).groupby(level="day").sum(),
        compared=pd.concat(compared).groupby(level=["sku", "day"]).sum(),
        rows=counts["rows"],
        distinct_rows=counts["distinct_rows"],
        cells=counts["cells"],
        absent_cells=counts["absent_cells"],
        zero_rows=counts["zero_rows"],
        small_rows=counts["small_rows"],
        files_overlap=counts["overlaps"] > 0,
    )


def _count(rows: pd.DataFrame, days: np.ndarray) -> dict[str, int]:
    """Return the counts of one part, which holds all the rows of its series."""
    key = ["key", "label"] if "label" in rows else ["key"]
    cells = rows[[*key, "day"]].drop_duplicates()
    spans = cells.groupby(key).day.agg(["min", "max"])
    spanned = np.searchsorted(days, spans["max"], "right") - np.searchsorted(days, spans["min"])
    distinct_rows = len(rows)
    if len(cells) < len(rows):
        distinct_rows -= rows.drop(columns=["row", "line"], errors="ignore").duplicated().sum()
    return {
        "rows": len(rows),
        "distinct_rows": int(distinct_rows),
        "cells": len(cells),
        "absent_cells": int(spanned.sum()) - len(cells),
        "zero_rows": int((rows.units == 0).sum()),
        "small_rows": int((rows.units < _FEW_UNITS).sum()),
        "overlaps": _count_overlaps(rows),
    }


def _count_overlaps(rows: pd.DataFrame) -> int:
    """Count the times that a series' days in one file reach back into those of another.

    Exports that follow each other may share the day between them, but not a line.
    """
    files = split_row_ids(rows.row.to_numpy())[0]
    if len(files) == 0 or files.min() == files.max():
        return 0
    rows = rows.assign(file=files)
    spans = rows.groupby(["key", "file"]).day.agg(["min", "max"]).sort_values(["key", "min", "max"])
    overlaps = (spans["min"] < spans.groupby("key")["max"].shift()).sum()
    if "line" in rows:
        overlaps += rows.drop_duplicates(["line", "day", "file"]).duplicated(["line", "day"]).sum()
    return int(overlaps)
