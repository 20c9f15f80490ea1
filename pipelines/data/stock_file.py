"""Read [stock]: each series' units that are free to sell, and those that are on their way."""

import numpy as np
import pandas as pd

from ..core.config_schema import MAX_PERIODS_AHEAD
from ..core.errors import InputError
from ..core.source_schema import StockSource
from .bundles import BillOfMaterials, Bundles
from .catalog import KEY, find_series, series_name
from .locations import check_locations, key_columns, located_keys
from .one_row_each import one_row_each
from .read.block import Block
from .read.formats.sources import SourceReader
from .read.keys import respell_locations
from .read.language.net_counts import reads_available, warn_of_unread_available
from .read.table import SourceTable
from .totals import without_stock_totals

DUE = [f"due_{period}" for period in range(1, MAX_PERIODS_AHEAD + 2)]
_COUNTS = ("on_hand", "committed", "on_order", *DUE)
STOCK_FIELDS = (*KEY, *_COUNTS)
_REPEAT_CURE = (
    "If the rows are lots or bins, set lines = true to add them up. If they are locations, name "
    'that column with columns = { location = "..." }. Otherwise keep one row.'
)


def read_stock(
    reader: SourceReader, source: StockSource, has_locations: bool, bundles: Bundles
) -> pd.DataFrame:
    """Return a row per series: sku, location, on_hand, and any on_order, due_1, due_2...

    on_hand is less what is committed, and may be negative or NaN.
    """
    keys = key_columns(reader, has_locations and not source.location_columns)
    table = SourceTable(reader, source, STOCK_FIELDS, [*keys, "on_hand"])
    block = without_stock_totals(table.whole())
    warn_of_unread_available(block.table)
    counts = _read_counts(block)
    check_locations(block.table, has_locations)
    rows = located_keys(block.table).iloc[block.key_numbers].reset_index(drop=True).assign(**counts)
    if source.location_columns and has_locations:
        _check_location_columns(block, source, counts)
        stock = _by_location(block, source, rows)
    else:
        stock = _by_series(block, source, rows)
    stock = _with_bundles_as_parts(block, _net_of_committed(block, stock), bundles)
    _report_negative(block, stock)
    block.table.close()
    return stock.reset_index(drop=True)


def _read_counts(block: Block) -> dict[str, np.ndarray]:
    """Return the table's columns of units, by field."""
    counts = {field: block.numbers(field) for field in _COUNTS if field in block}
    for field in filter(counts.__contains__, DUE):
        block.refuse(counts[field] < 0, field, "{} is negative", "Fix it, or leave it blank.")
    for field in ("committed", "on_order"):
        if field in counts:
            _warn_of_negative_cells(block, field, counts[field])
            counts[field] = counts[field].clip(0)
    if "committed" in counts and reads_available(block.table):
        del counts["committed"]
        block.reader.notes.append(
            f'{block.name}: on_hand is "{block.table.heading_of("on_hand")}", which is already '
            f'less what is committed, so "{block.table.heading_of("committed")}" is not taken off '
            'again. To say so, add committed = "" to columns.'
        )
    return counts


def _warn_of_negative_cells(block: Block, field: str, units: np.ndarray) -> None:
    heading = block.heading(field)
    block.warn(units < 0, lambda _: f', column "{heading}": {field} is negative, and counts as 0')


def _check_location_columns(
    block: Block, source: StockSource, counts: dict[str, np.ndarray]
) -> None:
    """Refuse a column that cannot be told apart by location, as the stock is."""
    others = [field for field in counts if field != "on_hand"]
    if len(source.location_columns) == 1:
        others = []
    for field in [*others, "location"]:
        if field in block:
            raise InputError(
                f'{block.name}: with location_columns, the column "{block.heading(field)}" cannot '
                f'be read as {field}, since a row holds several locations.\nAdd {field} = "" to '
                "columns, or export a row for each location."
            )


def _by_location(block: Block, source: StockSource, rows: pd.DataFrame) -> pd.DataFrame:
    """Return `_by_series` for a table with a column of stock for each location."""
    locations = respell_locations(block, list(source.location_columns))
    units = block.numbers(*block.table.parts["on_hand"]).reshape(len(locations), -1)
    columns = {f'stock at "{name}"': values for name, values in zip(locations, units, strict=True)}
    merged = _by_series(block, source, rows.assign(**columns))
    shared = merged.drop(columns=list(columns))
    stock = pd.concat(
        shared.assign(location=location, on_hand=merged[column])
        for location, column in zip(locations, columns, strict=True)
    )
    stock = _with_any_count(stock)
    block.table.ledger.add("rows split by location", len(stock) - len(merged), 0)
    return stock.sort_index(kind="stable")


def _by_series(block: Block, source: StockSource, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each series with any count. The index holds its first row in the block."""
    ledger = block.table.ledger
    counted = _with_any_count(rows)
    ledger.leave_out("rows without a count", len(rows) - len(counted), 0)
    if not source.lines:
        stock = one_row_each(block, counted, _REPEAT_CURE)
        units = counted.on_hand.sum() - stock.on_hand.sum()
        ledger.leave_out("repeated rows", len(counted) - len(stock), units)
        repeats = counted.index[counted.duplicated([*KEY, "on_hand"]) & (counted.on_hand > 0)]
        block.warn(
            np.isin(np.arange(len(block)), repeats),
            lambda _: (
                ": repeats an earlier row's stock, and counts once. If the rows are lots or bins, "
                "set lines = true"
            ),
        )
        return stock
    stock = _added_up(counted)
    ledger.leave_out("rows added to an earlier one", len(counted) - len(stock), 0)
    total = np.append(stock.on_hand, np.nan)[find_series(stock, rows)]
    block.warn(
        (rows.on_hand.to_numpy() < 0) & (total >= 0),
        lambda _: ": stock is negative here, and is taken off that of the series' other rows",
    )
    return stock


def _added_up(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the sums of each series' rows, under the index of its first."""
    sums = rows.groupby(KEY, sort=False, as_index=False).sum(min_count=1)
    return sums.set_axis(rows.drop_duplicates(KEY).index)


def _with_any_count(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows that only list a product, as one that is not stocked at their location."""
    incoming = rows.drop(columns=[*KEY, "committed"], errors="ignore")
    return rows[rows.on_hand.notna() | (incoming > 0).any(axis=1)]


def _net_of_committed(block: Block, stock: pd.DataFrame) -> pd.DataFrame:
    if "committed" not in stock:
        return stock
    committed = stock.committed.fillna(0).where(stock.on_hand.notna(), 0)
    block.table.ledger.change("units committed to customers", -committed.sum())
    return stock.drop(columns="committed").assign(on_hand=stock.on_hand - committed)


def _with_bundles_as_parts(block: Block, stock: pd.DataFrame, bundles: Bundles) -> pd.DataFrame:
    """Leave out the bundles' stock, and add what is incoming of them to their parts'.

    A shop system mostly shows as a bundle's stock how many its parts would make.
    """
    is_bundle = bundles.includes(stock.sku)
    if not is_bundle.any():
        return stock
    wholes = stock[is_bundle]
    stock = stock[~is_bundle]
    block.table.ledger.leave_out("bundles", len(wholes), wholes.on_hand.sum())
    bill = BillOfMaterials(bundles, wholes)
    row, part, quantity = bill.explode(np.arange(len(wholes)))
    part_keys = bill.part_keys.iloc[part].reset_index(drop=True)
    part_stock = np.append(stock.on_hand, 0)[find_series(stock, part_keys)]
    makes = pd.Series(np.nan_to_num(part_stock) / quantity).groupby(row).min().to_numpy()
    _warn_of_bundles_in_stock(block, wholes, makes)

    of_parts = wholes.drop(columns=KEY).iloc[row].mul(quantity, axis=0)
    of_parts = of_parts.assign(on_hand=np.nan, **{key: part_keys[key].array for key in KEY})
    return _added_up(pd.concat([stock, _with_any_count(of_parts)]))


def _warn_of_bundles_in_stock(block: Block, wholes: pd.DataFrame, makes: np.ndarray) -> None:
    """Warn of the bundles whose stock is not just what their parts' stock `makes`."""
    is_derived = np.isclose(np.floor(wholes.on_hand), np.floor(makes.round(9)))
    in_stock = wholes[(wholes.on_hand > 0) & ~is_derived]
    if len(in_stock):
        first = in_stock.iloc[0]
        block.reader.notes.append(
            f"{block.place(in_stock.index[0])}: {first.on_hand:g} of the bundle "
            f"{series_name(first.sku, first.location)} are in stock, and are not counted "
            f"({len(in_stock)} such rows). If they are packed already, add them to their parts' "
            "stock."
        )


def _report_negative(block: Block, stock: pd.DataFrame) -> None:
    negative = stock.on_hand[stock.on_hand < 0]
    block.table.ledger.change("negative stock, counted as 0", -negative.sum())
    if len(negative):
        net = ", less what is committed," if "committed" in block else ""
        block.reader.notes.append(
            f"{block.place(negative.index[0])}: stock{net} is negative, and counts as 0 "
            f'({len(negative)} such rows). Flagged "negative_stock".'
        )
