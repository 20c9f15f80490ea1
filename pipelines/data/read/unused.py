"""Columns that are not read, though they look meant for a field that their table lacks."""

import json
import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ...core.errors import InputError
from ...core.spelling import is_misspelling
from .durations import DURATIONS, unit_of
from .names import match_columns, snake_case

if TYPE_CHECKING:
    from .table import Table

_COUNTS = (
    *("units", "on_hand", "quantity", "received_quantity"),
    *("min_order", "max_order", "max_stock", "pack_size"),
)
_MONEY = r"[$€£¥]|\b(usd|eur|gbp|chf|cad|aud)\b"
_NOT_PER_UNIT = r"\b(value|amount|total|cases?|packs?|pallets?|cartons?|dozens?|kg)\b"
_DUE_OR_RECEIVED = ("delivery_date", "arrival_date")
_DELIVERED = r"(?i)(fully )?(received|delivered|closed|completed?)"


def meant_for(headings: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """For each field that has one, the heading that is a synonym or a misspelling of it."""
    found = match_columns(headings, fields)
    for heading in headings:
        name = snake_case(heading)
        if heading not in found.values() and name != "unit":
            near = (f for f in fields if f not in found and is_misspelling(name, f))
            if field := next(near, None):
                found[field] = heading
    return {f: heading for f, heading in found.items() if not _is_other_measure(f, heading)}


def check_unused(table: "Table", lacking: Collection[str]) -> None:
    """Warn of near misses; refuse where delivered orders would count as open."""
    unused = {table.header[n]: n for n in table.unused if not table.is_ignored(n)}
    meant = {
        field: heading
        for field, heading in meant_for(list(unused), lacking).items()
        if _tells_something(field, table.examples(unused[heading]))
    }
    if "received" in lacking:
        _check_deliveries(table, meant, unused)
    if meant:
        table.reading.notes.append(_message(table, meant))


def _check_deliveries(table: "Table", meant: dict[str, str], unused: dict[str, int]) -> None:
    """For purchase orders without a `received` column, all of which are open."""
    may_be_due = snake_case(meant.get("received", "")) in _DUE_OR_RECEIVED
    if may_be_due and "due" not in table and "due" not in meant:
        heading = meant.pop("received")
        table.reading.notes.append(
            f'{table.name}: the column "{heading}" is not read, and every order counts as open. '
            f"If it says when goods came, set {_mapping(table, {'received': heading})}; if when "
            f"they are expected, {_mapping(table, {'due': heading})}."
        )
    if "received_quantity" in table and "received" not in meant:
        return
    if {"received", "received_quantity"} & set(meant):
        raise InputError(f"{_message(table, meant)}\nOtherwise delivered orders count as open.")
    for heading, position in unused.items():
        if re.fullmatch(r"(\w+_)?(status|state)", snake_case(heading)):
            table.refuse(
                table.matches(position, _DELIVERED),
                [position],
                "this order is {}, but would count as open",
                'Add a column "received" with the dates, or export only the open orders.',
            )


def _message(table: "Table", meant: dict[str, str]) -> str:
    period = table.reading.config.period
    findings = "; ".join(
        f'column "{heading}" is not read, but looks like {field}{_unit(field, heading, period)}'
        for field, heading in meant.items()
    )
    ignored = json.dumps([*table.source.ignore, *meant.values()], ensure_ascii=False)
    cure = f"If so, set {_mapping(table, meant)}; if not, ignore = {ignored}."
    return f"{table.name}: {findings}. {cure}"


def _unit(field: str, heading: str, period: str) -> str:
    if field not in DURATIONS or unit_of(heading) == period:
        return ""
    if unit := unit_of(heading):
        return f", whose {unit}s would be rounded up to {period}s"
    return f', which counts {period}s unless the heading names a unit, as "(days)" does'


def _mapping(table: "Table", added: dict[str, str]) -> str:
    """The source's whole `columns` line, as TOML."""
    columns = table.source.columns | added
    pairs = (f"{ours} = {json.dumps(name, ensure_ascii=False)}" for ours, name in columns.items())
    return f"columns = {{ {', '.join(pairs)} }}"


def _is_other_measure(field: str, heading: str) -> bool:
    """Whether its brackets make the heading another thing, as in "Min order (EUR)"."""
    brackets = " ".join(re.findall(r"[(\[].*?[)\]]", heading.lower()))
    if field in _COUNTS and re.search(_MONEY, heading.lower()):
        return True
    return field != "pack_size" and re.search(_NOT_PER_UNIT, brackets) is not None


def _tells_something(field: str, filled: pd.Series) -> bool:
    """A blank column does not, nor does one store or one channel."""
    if field == "received_quantity":
        return not filled.str.fullmatch(r"0([.,]0*)?").all()
    return filled.nunique() > (1 if field in ("location", "channel") else 0)
