"""Warn of a column that is read as units but holds money, or as a price but holds lines' totals."""

from typing import TYPE_CHECKING

import pandas as pd

from .concepts import meaning_of
from .line_totals import moves_with_units
from .profile import ColumnProfile
from .unused import columns_setting
from .vocabulary import match_columns, names_surely

if TYPE_CHECKING:
    from .table import SourceTable

_MAX_ROWS = 5000


def check_mapped(table: "SourceTable") -> None:
    """Check the first rows of the columns that the config names for units and price."""
    mapped = [field for field in ("units", "price") if table.source.headings_of(field)]
    if "units" not in table or all(table.source.columns[field] == field for field in mapped):
        return
    fields = [field for field in ("units", "price") if field in table]
    if any(len(table.source.headings_of(field)) > 1 for field in fields) or "items" in table:
        return
    rows = table.head(fields, _MAX_ROWS)
    mark = table.source.decimal or table.sheet.decimal_mark or ","
    profiles = {field: ColumnProfile(rows[field], mark) for field in fields}
    _check_units(table, profiles["units"])
    if "price" in table:
        _check_price(table, profiles["price"], profiles["units"], rows.key)


def _check_units(table: "SourceTable", units: ColumnProfile) -> None:
    """Warn of money signs, or of cents under a heading that does not say quantity.

    Goods that sell by weight have fractions too, so "Sales" is doubted only beside a quantity.
    """
    heading = table.heading_of("units")
    unused = [table.header[n] for n in table.unused if not table.is_ignored(n)]
    other = match_columns(unused, ["units"]).get("units")
    meaning = meaning_of(heading)
    is_named_money = names_surely(heading, "revenue") or meaning.mentions("price", "cost", "profit")
    may_be_money = meaning.mentions("sales", "amount", "value", "total") and other is not None
    has_cents = units.has_cents and not names_surely(heading, "units")
    if units.has_money_signs or (has_cents and (is_named_money or may_be_money)):
        setting = columns_setting(table, {"units": other or "..."})
        table.reader.notes.append(
            f'{table.name}: column "{heading}" is read as units, but looks like money '
            f"({', '.join(units.examples())}). Name the column of quantities, with {setting}."
        )


def _check_price(
    table: "SourceTable", price: ColumnProfile, units: ColumnProfile, keys: pd.Series
) -> None:
    if moves_with_units(price.numbers, units.numbers, keys.to_numpy()):
        heading = table.heading_of("price")
        setting = columns_setting(table, {"price": "", "revenue": heading})
        table.reader.notes.append(
            f'{table.name}: column "{heading}" is read as the price of one unit, but rises in step '
            f"with the units. If it is the total of a line, set {setting}."
        )
