"""Answer an error in reading a guessed table with other settings, and mark them as a choice."""

import re

from ...core.errors import InputError, OpenChoice
from .choice import Choice, Option
from .table_guess import TableGuess, turned_off

_DISPENSABLE = (
    *("price", "revenue", "unit_cost", "competitor_price", "promo", "views", "views_in_stock"),
    *("in_stock", "out_of_stock", "channel", "category", "brand", "supplier", "discontinued"),
    *("lead_time", "review_period", "pack_size", "min_order", "max_order", "max_stock", "volume"),
    *("margin", "holding_rate", "holding_cost", "shipping_cost"),
)
"""The fields without which the units sold, in stock and on order are still right."""
_MEND = Option("I will mend the file", {})
_QUESTIONS = {"date_format": "How are the dates written", "decimal": "Which is the decimal mark"}


def with_error_mended(tables: list[TableGuess], error: InputError) -> list[TableGuess] | None:
    """Return the tables with one changed that the error names; None if nothing may be changed.

    Without its products or a history of prices, a config still gives the right totals.
    """
    fault = _first_line(error)
    named = [table for table in tables if not table.left_out and _is_named(table, fault)]
    changes = [(table, mended(table, error)) for table in named]
    for table in named:
        if table.role in ("products", "history") and not table.is_sales:
            options = (Option("it cannot be read with the others", {}, leaves_out=True), _MEND)
            choice = Choice("path", f"{fault} What is to be done?", options)
            is_shared = any(each is not table and each.name == table.name for each in named)
            changes.append((table, None if is_shared else _changed(table, choice)))
    for table, changed in changes:
        if changed:
            return [changed if each is table else each for each in tables]
    return None


def mended(table: TableGuess, error: InputError) -> TableGuess | None:
    """Return the table changed so that the error goes, or None if no guess of ours caused it."""
    if isinstance(error, OpenChoice):
        return None if error.key in table.settings else table.decide(_notation_choice(error))
    fault = _first_line(error)
    for name in table.columns:
        is_meant = any(f'column "{heading}"' in fault for heading in table.headings_of(name))
        if is_meant and name == "location" and table.is_sales and "blank" in fault:
            return _changed(table, _location_choice(table, fault))
        if is_meant and name in _DISPENSABLE:
            return _changed(table, _column_choice(table, name, fault))
    return None


def _changed(table: TableGuess, choice: Choice) -> TableGuess | None:
    decided = table.decide(choice)
    return decided if decided.left_out or decided.settings != table.settings else None


def _is_named(table: TableGuess, fault: str) -> bool:
    """Tell whether a message names the table's path, or a file that its glob takes."""
    path = table.settings["path"]
    files = re.escape(path).replace(re.escape("[0-9]"), r"\d").replace(re.escape("*"), ".*?")
    return re.search(rf"(^| )({re.escape(path)}|{files})[,: ]", fault) is not None


def _first_line(error: InputError) -> str:
    """Return an error's place and cause, without its cure."""
    return str(error).partition("\n")[0]


def _notation_choice(error: OpenChoice) -> Choice:
    options = tuple(Option(f'"{value}"', {error.key: value}) for value in error.candidates)
    question = _QUESTIONS.get(error.key, f"Which is the {error.key}")
    return Choice(error.key, f"{question}, as in {' and '.join(error.sample[:3])}?", options)


def _location_choice(table: TableGuess, fault: str) -> Choice:
    heading = table.headings_of("location")[0]
    options = (
        Option("all locations are added up", turned_off(table, "location") | {"lines": True}),
        Option("rows without a location are left out", {"drop": {heading: [""]}}),
    )
    return Choice("columns.location", f"{fault} What is to be done?", options)


def _column_choice(table: TableGuess, name: str, fault: str) -> Choice:
    settings = turned_off(table, name) | {"ignore": _ignoring(table, name)}
    if name == "channel":
        settings |= {"online": None, "lines": True}
    options = (Option(f"no {name} is read", settings), _MEND)
    return Choice(f"columns.{name}", f"{fault} What is to be done?", options)


def _ignoring(table: TableGuess, name: str) -> list[str]:
    return [*table.settings.get("ignore", []), *table.headings_of(name)]
