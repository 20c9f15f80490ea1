"""Warn of columns that are not read, though they look meant for a field that their table lacks."""

import json
from collections.abc import Collection
from typing import TYPE_CHECKING

import pandas as pd

from ...core.errors import InputError
from .durations import DURATION_FIELDS, time_unit_of
from .headings import snake_case
from .vocabulary import suggest_columns

if TYPE_CHECKING:
    from .table import SourceTable

_DUE_OR_RECEIVED_HEADINGS = ("delivery_date", "arrival_date")


def check_unused(table: "SourceTable", missing_fields: Collection[str]) -> None:
    """Warn of near misses, and refuse the table where delivered orders would count as open."""
    unused = {table.header[n]: n for n in table.unused if not table.is_ignored(n)}
    suggested = {
        field: heading
        for field, heading in suggest_columns(list(unused), missing_fields).items()
        if _is_informative(field, table.examples(unused[heading]))
    }
    if "received" in missing_fields:
        may_be_due = snake_case(suggested.get("received", "")) in _DUE_OR_RECEIVED_HEADINGS
        if may_be_due and "due" not in table and "due" not in suggested:
            _warn_of_ambiguous_date(table, suggested.pop("received"))
        _check_orders_are_open(table, suggested)
    if suggested:
        table.reader.notes.append(_near_miss_message(table, suggested))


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


def _is_informative(field: str, examples: pd.Series) -> bool:
    """Tell whether reading a column would add anything.

    A blank column would not, nor would one store, one channel or nothing received.
    """
    if field == "received_quantity":
        return not examples.str.fullmatch(r"0([.,]0*)?").all()
    if field in ("location", "channel"):
        return examples.nunique() > 1
    return examples.nunique() > 0
