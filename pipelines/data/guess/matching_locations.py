"""Make the tables agree on locations and channels: all have them, under one name, or none has."""

import re

import pandas as pd

from ..read.language.statuses import plain_words
from ..read.spellings import loose_forms
from .choice import Choice, Option, Settings
from .exports import Exports
from .table_guess import TableGuess, turned_off

_LOCAL_FIELDS = ("on_hand", "in_stock", "out_of_stock", "views", "views_in_stock")
"""A history of these belongs to one location, and cannot be added up over several."""
_MAX_LOCATIONS_OFFERED = 6


def with_matching_locations(exports: Exports, tables: list[TableGuess]) -> list[TableGuess]:
    """Return the tables, in their order, with locations that the sales' fit."""
    tables = _with_locations_in_all_sales(exports, _with_channels_in_all_sales(tables))
    sold = sold_locations(exports, tables)
    if not sold:
        is_unread = any(
            each.is_sales and not each.left_out and each.holds("location") for each in tables
        )
        return tables if is_unread else [_without_locations(table) for table in tables]
    may_pool = not any(
        table.role == "history" and not table.left_out and any(map(table.holds, _LOCAL_FIELDS))
        for table in tables
    )
    fitted: list[TableGuess] = []
    for table in tables:
        if not table.left_out and not table.is_sales:
            table = _with_sold_locations(table, sold)
            if not _fits(table, sold):
                choice = _location_choice(table, sold, may_pool)
                if may_pool and table.answer(choice) == choice.options[0]:
                    return [_pooled(each) for each in _decided(tables, len(fitted), choice)]
                table = table.decide(choice)
        fitted.append(table)
    return fitted


def _decided(tables: list[TableGuess], position: int, choice: Choice) -> list[TableGuess]:
    return [each.decide(choice) if n == position else each for n, each in enumerate(tables)]


def _with_channels_in_all_sales(tables: list[TableGuess]) -> list[TableGuess]:
    """Add the channels up, unless every table of sales names its own."""
    sales = [table for table in tables if table.is_sales and not table.left_out]
    named = [table for table in sales if table.holds("channel") or "channel" in table.settings]
    if len(named) == len(sales):
        return tables
    settings = {"channel": None, "online": None, "lines": True}
    reason = "the channels are added up, since other sales name none"
    return [
        table.without("channel").with_settings(settings, reason) if table in named else table
        for table in tables
    ]


def _with_locations_in_all_sales(exports: Exports, tables: list[TableGuess]) -> list[TableGuess]:
    """Give sales without a location the only one that other sales have, or else their own."""
    sold = sold_locations(exports, tables)

    def located(table: TableGuess) -> TableGuess:
        if not sold or not table.is_sales or table.left_out or table.holds("location"):
            return table
        names = [*sold[:_MAX_LOCATIONS_OFFERED], table.title]
        names = names if len(sold) == 1 else [table.title, *names[:-1]]
        options = tuple(Option(f'"{name}"', _fixed_at(table, name)) for name in names)
        question = "Other sales have a location. From whose stock were these sold?"
        return table.decide(Choice("fixed", question, options))

    return list(map(located, tables))


def sold_locations(exports: Exports, tables: list[TableGuess]) -> list[str]:
    """Return the locations of those of the tables that hold sales."""
    return sorted(set().union(*(_sold_locations(exports, table) for table in tables)))


def _sold_locations(exports: Exports, table: TableGuess) -> frozenset[str]:
    if not table.is_sales or table.left_out or not table.holds("location"):
        return frozenset()
    if location := table.settings.get("fixed", {}).get("location"):
        return frozenset([location])
    survey = exports.survey(table)
    return survey.locations if survey else frozenset()


def _locations(table: TableGuess) -> list[str]:
    """Return the locations that a table's keys or its sample name."""
    if location := table.settings.get("fixed", {}).get("location"):
        return [location]
    texts = [table.sample.profile(heading).texts for heading in table.headings_of("location")]
    return [*table.settings.get("location_columns", {}), *(texts[0] if texts else [])]


def _fits(table: TableGuess, sold: list[str]) -> bool:
    """Tell whether a table can be read beside sales at those locations."""
    if own := _locations(table):
        return bool(_forms(own) & _forms(sold))
    is_local = table.role == "history" and any(map(table.holds, _LOCAL_FIELDS))
    return table.sample.is_empty or not (is_local or table.role in ("stock", "purchase_orders"))


def _with_sold_locations(table: TableGuess, sold: list[str]) -> TableGuess:
    """Look for the sales' locations in another column, in the headings, or in the file's name."""
    if _fits(table, sold):
        return table
    sample = table.sample
    unread = [each for each in sample.headings if each not in table.headings_of(*table.columns)]
    forms = _forms(sold)
    for heading in unread:
        profile = sample.profile(heading)
        values = set() if profile.is_personal else _forms(profile.texts.tolist())
        is_named = not profile.is_numbers or values == forms
        if is_named and profile.filled.all() and 2 * len(values & forms) > len(values):
            reason = f'the sales\' locations are under "{heading}"'
            return table.with_settings({"columns": {"location": heading}}, reason)
    own = _locations(table)
    if table.role == "stock" and not own and (columns := _location_columns(table, sold)):
        settings = {"location_columns": columns, "columns": {"on_hand": None}}
        for name in ("on_hand", "committed", "on_order") if len(columns) > 1 else ("on_hand",):
            table = table.without(name)
        return table.with_settings(settings, "a column for each location")
    if table.role == "products":
        return _without_locations(table)
    named = [location for location in sold if mentions(table.title, location)]
    if len(own) <= 1 and (len(sold) == 1 or len(named) == 1):
        location = (named or sold)[0]
        reason = f'it is all at "{location}", as the sales call that location'
        return _without_locations(table).with_settings(_fixed_at(table, location), reason)
    return table


def _location_columns(table: TableGuess, sold: list[str]) -> dict[str, str]:
    """Return the one column of numbers that is named for each location, if most have one."""
    numbers = [each for each in table.sample.headings if table.sample.profile(each).is_numbers]
    columns = {}
    for location in sold:
        named = [heading for heading in numbers if mentions(heading, location)]
        if len(named) == 1:
            columns[location] = named[0]
    return columns if 2 * len(set(columns.values())) > len(sold) else {}


def _location_choice(table: TableGuess, sold: list[str], may_pool: bool) -> Choice:
    own = _locations(table)
    has = f'others, such as "{own[0]}"' if own else "none"
    options = [Option("its locations are not those of the sales", {}, leaves_out=True)]
    if may_pool:
        options.insert(0, Option("all locations are added up, in every file", {}))
    if len(own) <= 1 and "location_columns" not in table.settings:
        offered = sold[:_MAX_LOCATIONS_OFFERED]
        options += [Option(f'it is all at "{each}"', _fixed_at(table, each)) for each in offered]
    question = f'The sales have locations, such as "{sold[0]}", and this file has {has}. What then?'
    return Choice("locations", question, tuple(options))


def _fixed_at(table: TableGuess, location: str) -> Settings:
    return turned_off(table, "location") | {"fixed": {"location": location}}


def _pooled(table: TableGuess) -> TableGuess:
    if not table.is_sales or table.left_out:
        return _without_locations(table)
    is_fixed = "location" in table.settings.get("fixed", {})
    settings = {"adds": True} if is_fixed else {"lines": True, "absent": None}
    return table.without("location").with_settings(settings, "its locations are added up")


def _without_locations(table: TableGuess) -> TableGuess:
    """Return a table that is to be read beside sales without locations."""
    if table.is_sales or table.left_out or not table.holds("location"):
        return table
    own = _locations(table)
    if columns := list(table.settings.get("location_columns", {}).values()):
        on_hand = columns if len(columns) > 1 else columns[0]
        table = table.with_settings({"location_columns": None, "columns": {"on_hand": on_hand}})
    unlocated = table.without("location")
    if len(own) <= 1:
        return unlocated
    if table.role == "products":
        first = {table.headings_of("location")[0]: ["", own[0]]}
        reason = f'the rows of "{own[0]}" hold, since the sales have no such locations'
        return unlocated.with_settings({"keep": first}, reason)
    if table.role == "history" and any(map(table.holds, _LOCAL_FIELDS)):
        options = (Option("it has locations, and the sales have none", {}, leaves_out=True),)
        return table.decide(Choice("locations", "Can you export the sales by location?", options))
    settings = {} if table.role == "purchase_orders" or columns else {"lines": True}
    return unlocated.with_settings(settings, f"its {len(own)} locations are added up")


def mentions(text: str, location: str) -> bool:
    """Tell whether a heading or a file's name holds the location's."""
    words = plain_words(location)
    return bool(words and re.search(rf"\b{re.escape(words)}\b", plain_words(text)))


def _forms(names: list[str]) -> set[str]:
    return set(loose_forms(pd.Index(names, dtype="str")))
