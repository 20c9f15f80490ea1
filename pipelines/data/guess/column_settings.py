"""Give a table the columns that its preset leaves open, with a choice for each one in doubt."""

from ..read.language.headings import snake_case
from .choice import Choice, Option, Settings
from .column_guess import Candidate, ColumnGuess, Doubt
from .columns import guess_columns
from .reports import data_rows, filled_down, report_layout
from .table_guess import TableGuess, turned_off

_MEANINGS = {
    "sku": "the product",
    "date": "the date",
    "units": "the units sold",
    "on_hand": "the units in stock",
    "quantity": "the quantity",
}
_BESIDE_A_PRESET = ("category", "brand", "supplier", "lead_time", "pack_size", "min_order")
"""The fields that a user may have added to an export. Its preset knows best about any other."""
_CODE_IN_BRACKETS = r"^\[(.+?)\]"


def with_columns(table: TableGuess) -> TableGuess:
    """Guess the table's columns, and how a report lays out its labels."""
    role = "wide" if "wide" in table.settings else table.role
    guess = guess_columns(table.sample, role)
    if table.preset:
        return _with_added_columns(table, guess)
    plain = {name: each for name, each in guess.columns.items() if isinstance(each, str) and each}
    layout = report_layout(table.sample, plain)
    if layout.carry or 0 < len(data_rows(table.sample)) < len(table.sample.rows):
        guess = guess_columns(filled_down(table.sample, layout.carry), role)
    settings: Settings = {"columns": guess.columns, "fixed": guess.fixed}
    settings |= {"sku_fallback": guess.sku_fallback or None, "ignore": guess.ignore or None}
    table = table.with_settings(settings)
    doubts = dict(guess.doubts)
    reasons = dict(guess.reasons)

    if layout.carry:
        table = table.with_settings({"carry": layout.carry}, "labels stand once for each group")
    for field, heading in layout.columns.items():
        if field != "category" or table.role == "products":
            table = table.with_settings({"columns": {field: heading}, "fixed": {field: None}})
            doubts.pop(field, None)
            reasons.pop(field, None)

    for reason in reasons.values():
        table = table.with_settings({}, reason)
    for name, doubt in doubts.items():
        table = table.decide(_column_choice(table, name, doubt))
    if layout.may_be_customers and "location" in layout.columns:
        table = table.decide(_groups_choice(table))
    if table.role == "history" and len(table.headings_of("sku")) > 1:
        table = table.decide(_variants_choice(table))
    return _with_date_at_weeks_end(_with_code_in_brackets(table))


def _groups_choice(table: TableGuess) -> Choice:
    """Return the choice of what a report's groups are. It quotes none, as they may be people."""
    options = (
        Option("locations, each with a stock of its own", {}),
        Option("customers or the like", turned_off(table, "location") | {"lines": True}),
    )
    return Choice("columns.location", "What are the groups of this report?", options)


def _variants_choice(table: TableGuess) -> Choice:
    product, *variants = table.headings_of("sku")
    kinds = " and ".join(f'"{each}"' for each in variants)
    options = (
        Option("yes, each is a product", {}),
        Option("no, they add up", {"columns": {"sku": product}}),
    )
    return Choice("columns.sku", f'Is each {kinds} of a "{product}" stocked apart?', options)


def _with_added_columns(table: TableGuess, guess: ColumnGuess) -> TableGuess:
    mapped = table.settings.get("columns", {})
    taken = table.headings_of(*mapped)
    added = {
        name: heading
        for name, heading in guess.columns.items()
        if name in _BESIDE_A_PRESET and name not in (*mapped, *guess.doubts)
    }
    return table.with_settings(
        {"columns": {name: each for name, each in added.items() if each and each not in taken}}
    )


def _column_choice(table: TableGuess, name: str, doubt: Doubt) -> Choice:
    """Return the choice of a field's column. What the table has for it now is the best guess."""
    options = [_column_option(table, name, candidate) for candidate in doubt.candidates]
    guessed = table.columns.get(name)
    if name in table.settings.get("fixed", {}):
        options.insert(0, Option(f'"{table.settings["fixed"][name]}" in every row', {}))
    elif isinstance(guessed, list):
        options.insert(0, Option(" and ".join(f'"{each}"' for each in guessed), {}))
    elif not doubt.candidates or doubt.candidates[0].heading != guessed:
        options.insert(0, Option(f'"{guessed}"' if guessed else "none", {}))
    if name == "units" and name not in table.settings.get("fixed", {}):
        one_each = {"columns": {"units": None}, "fixed": {"units": "1"}}
        options.append(Option("each row is one unit", one_each))
    if name not in _MEANINGS and name != "bundle" and guessed:
        options.append(Option("none", turned_off(table, name)))
    meaning = _MEANINGS.get(name, f"the {name.replace('_', ' ')}")
    question = f"Which column holds {meaning}? {doubt.reason[:1].upper()}{doubt.reason[1:]}."
    return Choice(f"columns.{name}", question, tuple(options))


def _column_option(table: TableGuess, name: str, candidate: Candidate) -> Option:
    """Return the option that gives a field the column, and takes it from any other field."""
    examples = f" ({', '.join(candidate.examples)})" if candidate.examples else ""
    others = [field for field, heading in table.columns.items() if heading == candidate.heading]
    columns = dict.fromkeys(others, "") | {name: candidate.heading}
    return Option(f'"{candidate.heading}"{examples}', {"columns": columns, "fixed": {name: None}})


def _with_code_in_brackets(table: TableGuess) -> TableGuess:
    """Read "[MUG-B] Blue mug" as MUG-B, as other files will have it."""
    headings = table.headings_of("sku")
    if len(headings) != 1 or table.sample.profile(headings[0]).matching_share(r"^\[\S+\] ") < 0.9:
        return table
    texts = table.sample.profile(headings[0]).texts
    if texts.str.extract(_CODE_IN_BRACKETS)[0].dropna().duplicated().any():
        return table
    return table.with_settings(
        {"sku_pattern": _CODE_IN_BRACKETS}, "the sku is the code in brackets"
    )


def _with_date_at_weeks_end(table: TableGuess) -> TableGuess:
    if any(snake_case(each).startswith(("week_end", "w_e_")) for each in table.headings_of("date")):
        return table.with_settings({"week_ending": True}, "each date ends its week")
    return table
