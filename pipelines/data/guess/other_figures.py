"""Beside plain sales, tell the files whose dated figures are something else, or may be."""

from .choice import Choice, Option
from .file_names import topic_of
from .table_guess import TableGuess

_NOT_SALES = {"estimates": "forecasts or plans", "movements": "moves of stock"}


def without_other_figures(tables: list[TableGuess]) -> list[TableGuess]:
    """Leave out what is named as a forecast or is no sure sales, and take returns off."""
    plain = [
        table
        for table in tables
        if table.is_sales and not table.left_out
        if topic_of(table.title) not in (*_NOT_SALES, "returns")
    ]
    if not plain:
        return tables
    sure = list(filter(_is_sure, plain))
    decided: list[TableGuess] = []
    for table in tables:
        options = _options(table, sure) if table.is_sales and not table.left_out else None
        if options is None:
            decided.append(table)
            continue
        table = table.decide(Choice("path", "What does this file hold?", options))
        is_told = any(each.name == table.name and each.left_out for each in decided)
        if not (is_told and table.left_out):
            decided.append(table)
    return decided


def _is_sure(table: TableGuess) -> bool:
    """Tell whether the table's headings name both the product and the units."""
    is_fixed = {"sku", "units"} & set(table.settings.get("fixed", {}))
    return not (is_fixed or table.doubts("sku") or table.doubts("units"))


def _options(table: TableGuess, sure: list[TableGuess]) -> tuple[Option, ...] | None:
    """Return what a table may hold; None if there is no cause to doubt that it is sales."""
    topic = topic_of(table.title)
    sales = Option("it holds further sales", {})
    if topic in _NOT_SALES:
        return Option(f"by its name it holds {_NOT_SALES[topic]}", {}, leaves_out=True), sales
    if topic == "returns" and (columns := table.headings_of("units", "date")):
        refunds = {"refunds": {columns[0]: ["*"]}, "lines": True}
        return (
            Option("it holds returns, which are taken off the sales", refunds),
            Option("the sales are net of these returns already", {}, leaves_out=True),
        )
    if sure and table not in sure and (topic != "sales" or not table.headings_of("sku")):
        return Option("its headings do not say that it holds sales", {}, leaves_out=True), sales
    return None
