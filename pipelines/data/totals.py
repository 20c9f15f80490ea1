"""Leave out the totals that look like data rows, and are told by their sums and their names."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..core.errors import InputError
from .catalog import KEY
from .read.block import Block
from .read.formats.sheet import place_of
from .read.language.report_words import (
    BARE_TOTAL,
    PIVOT_ROWS,
    SUMMARY_ROW,
    TOTAL_ROWS,
    saying,
    says,
)
from .read.language.vocabulary import names_surely
from .read.table import SourceTable
from .records import Records
from .sums import Labels, Tally, find_totals

_MOST = 0.8
_NEAR = 0.02
"""A label may be a total with a few faults if its units are within this share of the others'."""
_ROUNDING = 0.002
_MIN_DAYS = 4
_CODE = r"[A-Z0-9][A-Z0-9_.-]*"
_TOTAL_AS_CODE = r"TOT|TTL|SUM|ALL|GES|ZZ|999"

FirstRow = Callable[[np.ndarray], tuple[int, int]]
"""Given a flag for each key, returns the id of the first row of those keys, and a count of rows."""


def without_totals(records: Records) -> Records:
    """Leave out a history source's totals, with a warning. Its table must still be open."""
    measure = next((field for field in ("units", "on_hand") if field in records), None)
    if measure is None:
        return records
    records = _without_inner_totals(records, measure)
    records = _without_repeating_outline(records, measure)
    tally = _tally(records, measure, len(records.keys), lambda part: part["key"])

    def first_row(is_meant: np.ndarray) -> tuple[int, int]:
        found = records.find(lambda part: is_meant[part["key"]])
        rows = int(is_meant.sum()) if records.source.wide else found.total
        return int(found.first["row"].min(initial=np.iinfo(np.int64).max)), rows

    judge = _Judge(records.table, records.keys, tally, first_row)
    is_total = judge.total_keys()
    if is_total.any():
        return records.without(lambda part: is_total[part["key"]], TOTAL_ROWS)
    if not judge.has_warned:
        _warn_of_near_total(records, measure, judge)
    return records


def without_stock_totals(block: Block) -> Block:
    """Return the stock table's rows without its totals, which are left out with a warning."""
    table = block.table
    units = np.nan_to_num(block.numbers("on_hand"))
    keys = pd.DataFrame({field: table.key_cells.text(field).astype("str") for field in KEY})

    def tally(rows: np.ndarray) -> Tally:
        sums = np.bincount(block.key_numbers[rows], units[rows], len(keys))
        return Tally.of_cells(sums.astype(float))

    def first_row(is_meant: np.ndarray) -> tuple[int, int]:
        row_ids = block.row_ids[is_meant[block.key_numbers]]
        return int(row_ids[0]), len(row_ids)

    is_total = _says_total_beside_key(block)
    if is_total.any():
        is_total &= _agreeing_keys(tally(is_total), tally(~is_total))[block.key_numbers]
    block.warn(is_total, lambda _: f": {TOTAL_ROWS} are left out", "in all")
    is_total |= _Judge(table, keys, tally(~is_total), first_row).total_keys()[block.key_numbers]
    if not is_total.any():
        return block
    table.ledger.leave_out(TOTAL_ROWS, int(is_total.sum()), units[is_total].sum())
    return Block(
        table,
        block.row_ids[~is_total],
        lambda position: block.column(position)[~is_total].reset_index(drop=True),
        block.key_numbers[~is_total],
    )


class _Judge:
    """Finds a table's totals among its locations, and then among its skus, and warns of them."""

    def __init__(
        self, table: SourceTable, keys: pd.DataFrame, tally: Tally, first_row: FirstRow
    ) -> None:
        self._table = table
        self._tally = tally
        self._first_row = first_row
        self.codes: dict[str, np.ndarray] = {}
        """By field: each key's position in `names`."""
        self.names: dict[str, pd.Series] = {}
        for field in KEY:
            self.codes[field], names = pd.factorize(keys[field])
            self.names[field] = pd.Series(names, dtype="str")
        self.has_warned = False

    def total_keys(self) -> np.ndarray:
        """Tell for each key whether it is a total."""
        says_total = {
            field: (saying(BARE_TOTAL, names) & (len(names) > 1))[self.codes[field]]
            for field, names in self.names.items()
        }
        is_total = np.zeros(len(self._tally.cells), bool)
        for field, other in (("location", "sku"), ("sku", "location")):
            if len(self.names[field]) < 2:
                continue
            verdict = find_totals(self.labels(field, ~is_total & ~says_total[other]))
            if len(verdict.totals):
                is_total |= self._left_out(field, verdict.totals, is_total)
            doubts = verdict.doubts
            if field == "sku" and self._table.role == "history":
                doubts = doubts[~self._are_codes_of_lines(self.names[field].iloc[doubts])]
            if len(doubts):
                self.doubt(field, doubts)
        corner = says_total["sku"] & says_total["location"] & ~is_total
        units = self._tally.thousandths
        is_grand_total = units[corner].sum() >= (1 - _NEAR) * units[~corner].sum()
        if corner.any() and (is_total.any() or is_grand_total):
            is_total |= self._left_out("location", self.codes["location"][corner], ~corner)
        return is_total

    def _are_codes_of_lines(self, skus: pd.Series) -> np.ndarray:
        """Flag the skus of order lines that are plain codes. A total's label is a word."""
        is_code = skus.str.fullmatch(_CODE) & ~skus.str.contains(_TOTAL_AS_CODE)
        return is_code.to_numpy(bool) & bool(getattr(self._table.source, "lines", False))

    def labels(self, field: str, is_counted: np.ndarray) -> Labels:
        """Return the field's labels, with the tally of the keys that count."""
        table = self._table
        names = self.names[field]
        keys = np.flatnonzero(is_counted)
        other = self.codes["location" if field == "sku" else "sku"]
        tally = Tally.of_nothing(len(names))
        # Places that no day has, since a key's sketch is already weighted by those.
        tally.add(self.codes[field][keys], self._tally.take(keys), other[keys] + 2**31)
        over_time = np.zeros(len(names), np.uint64)
        np.add.at(over_time, self.codes[field][keys], self._tally.sketch[keys])
        is_real = names.isin(table.source.not_totals).to_numpy()
        if table.role == "stock":
            is_real = is_real | table.reader.spellings[field].are_sold(names)
        return Labels(
            names=names,
            tally=tally,
            over_time=None if table.role == "stock" else over_time,
            is_real=is_real,
            are_locations=field == "location",
            is_compact_pivot=_is_compact_pivot(table) and field == "sku",
            is_stock=table.role == "stock",
        )

    def doubt(self, field: str, labels: np.ndarray) -> None:
        """Warn of labels that may be totals, and count as real."""
        name = self.names[field].iloc[labels[0]]
        row_id, _ = self._first_row(self.codes[field] == labels[0])
        more = f" ({len(labels)} such {field}s)" if len(labels) > 1 else ""
        self._table.reader.notes.append(
            f'{place_of(self._table.sheet.files, row_id)}: the {field} "{name}" may be a total of '
            f"others, but counts as real{more}. If it is a total, leave it out with "
            'drop = { "..." = ["..."] }; if not, list it under not_totals.'
        )
        self.has_warned = True

    def _left_out(self, field: str, labels: np.ndarray, is_exempt: np.ndarray) -> np.ndarray:
        """Warn of labels that are totals. Return which keys have them, and are not exempt."""
        is_total = np.isin(self.codes[field], labels) & ~is_exempt
        names = self.names[field].iloc[np.unique(labels)].tolist()
        row_id, rows = self._first_row(is_total)
        self._table.reader.spellings[field].totals.update(names)
        self._table.reader.notes.append(
            f"{place_of(self._table.sheet.files, row_id)}: {TOTAL_ROWS} are left out ({rows} in "
            f'all), such as those of the {field} "{names[0]}", which is the sum of others. If it '
            "is real, list it under not_totals."
        )
        return is_total


def _is_compact_pivot(table: SourceTable) -> bool:
    return says(PIVOT_ROWS, table.heading_of("sku"))


def _tally(
    records: Records, measure: str, labels: int, label_of: Callable[[np.ndarray], np.ndarray]
) -> Tally:
    """Tally the records by the label that `label_of` gives each of a part's."""
    tally = Tally.of_nothing(labels)
    for part in records.parts():
        label = label_of(part).astype(np.intp)
        tally.add(label, Tally.of_cells(part[measure]), part["day"].astype(np.intp))
    return tally


def _says_total_beside_key(block: Block) -> np.ndarray:
    """Flag the rows with "Total" in the channel or in a column that is not read, such as a size.

    A blank says the same among several locations, or in an outline after the carried sku.
    """
    table = block.table
    columns = [*table.unused, *([table.positions["channel"]] if "channel" in table else [])]
    says_total = np.zeros(len(block), bool)
    for position in columns if table.sheet.is_small else ():
        column = block.factorize(position)
        says_total |= column.where(saying(f"{BARE_TOTAL}|{SUMMARY_ROW}", column.texts))
        is_outline = table.source.carry and position == table.positions["sku"] + 1
        is_location = names_surely(table.header[position], "location")
        if is_outline or (is_location and len(table.shaped.labels(position)) > 1):
            says_total |= column.is_blank
    return says_total


def _agreeing_keys(totals: Tally, others: Tally) -> np.ndarray:
    """Flag the keys whose rows that say total add up to their others, if that is the rule.

    It is not for a brand or a customer of that name.
    """
    has_totals = totals.cells > 0
    agrees = has_totals & (totals.sketch == others.sketch)
    is_rule = agrees.any() and agrees.sum() >= _MOST * has_totals.sum()
    return np.asarray((others.cells > 0) & is_rule)


def _without_inner_totals(records: Records, measure: str) -> Records:
    """Leave out the rows that add up a series' sizes, channels or the like."""
    table = records.table
    if not table.sheet.is_small:
        return records
    flagged = table.each_block(lambda block: block.row_ids[_says_total_beside_key(block)])
    row_ids = np.concatenate(list(flagged))
    if len(row_ids) == 0:
        return records
    keys = len(records.keys)
    tally = _tally(
        records, measure, 2 * keys, lambda part: part["key"] + keys * np.isin(part["row"], row_ids)
    )
    agrees = _agreeing_keys(tally.take(keys + np.arange(keys)), tally.take(np.arange(keys)))
    return _without_rows(records, lambda part: np.isin(part["row"], row_ids) & agrees[part["key"]])


def _without_repeating_outline(records: Records, measure: str) -> Records:
    """Judge by its rows a pivot in compact form in which a label stands more than once.

    Refuse one whose innermost labels repeat, since it takes an outer level to tell them apart.
    """
    table = records.table
    may_repeat = records.source.wide and table.sheet.is_small and "location" not in table
    if not may_repeat or len(table) == len(records.keys):
        return records
    block = table.whole()
    names = pd.Series(block.text("sku"), dtype="str")
    tally = _tally(
        records, measure, len(block), lambda part: block.row_ids.searchsorted(part["row"])
    )
    is_real = names.isin(table.source.not_totals).to_numpy()
    labels = Labels(
        names=names, tally=tally, is_real=is_real, is_compact_pivot=_is_compact_pivot(table)
    )
    totals = find_totals(labels).totals
    members = names.drop(totals)
    if len(totals) == 0:
        return records
    if labels.is_compact_pivot and members.duplicated().any():
        row = members.index[members.duplicated()][0]
        raise InputError(
            f'{block.place(row)}: "{names[row]}" stands under several groups of a pivot table in '
            "compact form, whose levels share one column.\nShow the pivot in tabular form, and "
            "export it again."
        )
    return _without_rows(records, lambda part: np.isin(part["row"], block.row_ids[totals]))


def _without_rows(records: Records, is_total: Callable[[np.ndarray], np.ndarray]) -> Records:
    """Leave out some total rows of a small table, with a warning."""
    row_ids = np.unique(np.concatenate([part["row"][is_total(part)] for part in records.parts()]))
    if len(row_ids) == 0:
        return records
    place = place_of(records.table.sheet.files, row_ids[0])
    records.table.reader.notes.append(
        f"{place}: {TOTAL_ROWS} are left out ({len(row_ids)} in all)."
    )
    return records.without(is_total, TOTAL_ROWS)


def _warn_of_near_total(records: Records, measure: str, judge: _Judge) -> None:
    """Warn of a label that is the sum of all the others on most dates, but not in every cell."""
    for field in KEY:
        if len(judge.names[field]) < 3:
            continue
        labels = judge.labels(field, np.ones(len(records.keys), bool))
        units = labels.tally.thousandths
        head = int(units.argmax())
        if labels.is_real[head] or abs(units.sum() - 2 * units[head]) > _NEAR * units[head]:
            continue
        own, others = _daily_units(records, measure, judge.codes[field] == head)
        agrees = (np.abs(own - others) <= _ROUNDING * own)[own > 0]
        if len(np.unique(own)) >= _MIN_DAYS and agrees.mean() >= _MOST:
            judge.doubt(field, np.array([head]))


def _daily_units(records: Records, measure: str, is_chosen: np.ndarray) -> np.ndarray:
    """Return the units of each day: of the keys that are chosen, and of the others; 2 x days."""
    days = records.days.index.to_numpy()
    sums = np.zeros((2, len(days)))
    for part in records.parts():
        cell = ((~is_chosen[part["key"]]).astype(int), days.searchsorted(part["day"]))
        np.add.at(sums, cell, np.nan_to_num(part[measure]))
    return sums
