"""Warn of a column that is read as units or as a price, but seems to hold something else."""

from typing import TYPE_CHECKING

import pandas as pd

from .language.concepts import meaning_of
from .language.statuses import says_plainly
from .language.vocabulary import match_columns, names_surely
from .line_totals import moves_with_units
from .profile import ColumnProfile
from .unused import columns_setting

if TYPE_CHECKING:
    from .table import SourceTable

_MAX_ROWS = 5000
_THOUSANDS = r".*\b(000 ?s?|1 ?000s?|thousands?|tsd|tausend|milliers|miles)\b.*"
_RUNNING_TOTAL = r".*\b(ytd|mtd|to date|[ck]umul\w*|acumulad[oa]s?|running total)\b.*"
_CENTS = r".*\b(cents|pence|centavos|minor units?)\b.*"


def check_mapped(table: "SourceTable") -> None:
    """Check the first rows of the columns that the config names for units and price."""
    _check_headings(table)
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


def _check_headings(table: "SourceTable") -> None:
    """Warn of a heading that itself says that its numbers are not plain units or prices."""
    for field in ("units", "on_hand", "quantity", "price", "revenue", "unit_cost"):
        if field in table and table.role != "bundles":
            heading = table.heading_of(field)
            if doubt := _doubt(table, field, heading):
                table.reader.notes.append(
                    f'{table.name}: column "{heading}" is read as {field}, but {doubt}.'
                )


def _doubt(table: "SourceTable", field: str, heading: str) -> str | None:
    if field in ("price", "revenue", "unit_cost"):
        in_cents = says_plainly(_CENTS, heading)
        return "is in cents. Give all prices and costs in one unit" if in_cents else None
    meaning = meaning_of(heading)
    if field == "units" and says_plainly(_RUNNING_TOTAL, heading):
        return "looks like a running total. Export each period's own units"
    if field != "units" and meaning.mentions("value", "cost", "price"):
        setting = columns_setting(table, {field: "..."})
        return f"looks like money. Name the column of quantities, with {setting}"
    if "uom" in table or "uom_size" in table:
        return None
    if says_plainly(_THOUSANDS, heading):
        return 'is in thousands. Set fixed = { uom_size = "1000" }'
    if all("pack" in reading for reading in meaning.readings) or "pack" in meaning.aside:
        return (
            'may count packs. Name the column of their sizes with columns = { uom_size = "..." }; '
            'or, if all tables count alike, set fixed = { uom_size = "1" }'
        )
    return None


def _check_units(table: "SourceTable", units: ColumnProfile) -> None:
    """Warn of money signs, or of cents under a heading that does not say quantity.

    Goods that sell by weight have fractions too, so "Sales" is doubted only beside a quantity.
    """
    heading = table.heading_of("units")
    other = match_columns(list(table.overlooked), ["units"]).get("units")
    meaning = meaning_of(heading)
    is_named_money = names_surely(heading, "revenue") or meaning.mentions("price", "cost", "profit")
    may_be_money = meaning.mentions("sales", "amount", "value", "total") and other is not None
    has_cents = units.has_cents and not names_surely(heading, "units")
    is_outranked = other is not None and meaning_of(other).mentions("quantity", "units")
    is_outranked &= not meaning.mentions("quantity", "units", "count")
    if units.has_money_signs or ((has_cents or is_outranked) and (is_named_money or may_be_money)):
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
