"""Warn of columns that are not read, though they look meant for a field that their table lacks."""

import json
from collections.abc import Collection
from typing import TYPE_CHECKING

from ...core.errors import InputError
from .language.channel_labels import names_a_channel
from .language.concepts import meaning_of
from .language.personal import is_personal
from .language.vocabulary import suggest_columns
from .profile import ColumnProfile
from .values.durations import DURATION_FIELDS, time_unit_of

if TYPE_CHECKING:
    from .table import SourceTable

_NUMBER_FIELDS = (
    *("units", "price", "revenue", "unit_cost", "competitor_price", "views", "views_in_stock"),
    *("committed", "on_order", "min_order", "max_order", "max_stock", "shipping_cost"),
)
_FLAG_FIELDS = ("in_stock", "out_of_stock")


def check_unused(table: "SourceTable", missing_fields: Collection[str]) -> None:
    """Warn of near misses, and refuse the table where delivered orders would count as open."""
    unused = table.overlooked
    readable = [heading for heading in unused if not is_personal(heading)]
    suggested = {
        field: heading
        for field, heading in suggest_columns(readable, missing_fields).items()
        if is_informative(field, ColumnProfile(table.examples(unused[heading]), "."))
    }
    if "received" in missing_fields:
        may_be_due = _may_be_due(suggested.get("received", ""))
        if may_be_due and "due" not in table and "due" not in suggested:
            _warn_of_ambiguous_date(table, suggested.pop("received"))
        _check_orders_are_open(table, suggested)
    if suggested:
        table.reader.notes.append(_near_miss_message(table, suggested))


def _may_be_due(heading: str) -> bool:
    """Tell "Delivery date", which may be planned or past, from "Delivered on"."""
    meaning = meaning_of(heading)
    return meaning.mentions("delivery") and not meaning.mentions("received")


def _warn_of_ambiguous_date(table: "SourceTable", heading: str) -> None:
    """Warn of a column that may say either when orders are due or when they came."""
    as_received = columns_setting(table, {"received": heading})
    as_due = columns_setting(table, {"due": heading})
    table.reader.notes.append(
        f'{table.name}: the column "{heading}" is not read, and every order counts as open. '
        f"If it says when goods came, set {as_received}; if when they are expected, {as_due}."
    )


def _check_orders_are_open(table: "SourceTable", suggested: dict[str, str]) -> None:
    """Refuse purchase orders without a `received` column, if an unused one shows deliveries."""
    if "received_quantity" in table and "received" not in suggested:
        return
    if "received" in suggested or "received_quantity" in suggested:
        raise InputError(
            f"{_near_miss_message(table, suggested)}\nOtherwise delivered orders count as open."
        )


def _near_miss_message(table: "SourceTable", suggested: dict[str, str]) -> str:
    """Say what each column looks like, and give the settings that would read or ignore it."""
    period = table.reader.config.period
    findings = "; ".join(
        f'column "{heading}" is not read, but looks like {field}'
        + _unit_remark(field, heading, period)
        for field, heading in suggested.items()
    )
    ignored = json.dumps([*table.source.ignore, *suggested.values()], ensure_ascii=False)
    cure = f"If so, set {columns_setting(table, suggested)}; if not, ignore = {ignored}."
    return f"{table.name}: {findings}. {cure}"


def _unit_remark(field: str, heading: str, period: str) -> str:
    """Return a clause on how a duration would be converted, or "" if it would not be."""
    unit = time_unit_of(heading)
    if field not in DURATION_FIELDS or unit == period:
        return ""
    if unit:
        return f", whose {unit}s would be rounded up to {period}s"
    return f', which counts {period}s unless the heading names a unit, as "(days)" does'


def columns_setting(table: "SourceTable", added: dict[str, str]) -> str:
    """Return the source's whole `columns` line as TOML, with these fields added."""
    pairs = [
        f"{field} = {json.dumps(heading, ensure_ascii=False)}"
        for field, heading in (table.source.columns | added).items()
    ]
    return f"columns = {{ {', '.join(pairs)} }}"


def is_informative(field: str, column: ColumnProfile) -> bool:
    """Tell whether a column can be read as the field, and would add anything.

    A blank column would not, nor would one store, one channel or nothing received.
    """
    if field in ("received_quantity", "committed", "on_order") and column.is_numbers:
        return column.typical_size > 0
    if field in _NUMBER_FIELDS:
        return column.is_numbers
    if field in _FLAG_FIELDS:
        return column.is_shares
    if field == "promo":
        return column.is_numbers or column.is_flags
    if field == "channel":
        return column.distinct_count > 1 and names_a_channel(column.texts)
    return column.distinct_count > (1 if field == "location" else 0)
