"""Choose the one table each of stock, products, purchase orders and bundles that a config has."""

from dataclasses import replace

import pandas as pd

from ..catalog import KEY
from .choice import Choice, Option
from .exports import Exports
from .file_names import shared_pattern, topic_of
from .matching_locations import mentions, sold_locations
from .table_guess import TableGuess

_LISTS = ("products", "stock", "purchase_orders", "bundles")


def choose_lists(exports: Exports, tables: list[TableGuess]) -> list[TableGuess]:
    """Return the tables of those roles. Of several in one role, all but one are left out."""
    locations = sold_locations(exports, tables)
    chosen = []
    for role in _LISTS:
        own = sorted((each for each in tables if each.role == role), key=_merit, reverse=True)
        rivals = [table for table in own if not table.left_out]
        if len(rivals) > 1:
            rivals = _as_parts(exports, rivals, locations) or _one_of(rivals)
        chosen += [*rivals, *(table for table in own if table.left_out)]
    return chosen


def _as_parts(exports: Exports, rivals: list[TableGuess], locations: list[str]) -> list[TableGuess]:
    """Return one table for like files that each hold other series; none if they are not such."""
    first = rivals[0]
    paths = sorted(table.sample.path for table in rivals)
    pattern = shared_pattern(paths)
    is_like = all(each.sample.headings == first.sample.headings for each in rivals)
    if not is_like or first.lacking or paths != exports.paths(pattern):
        return []
    key = first.headings_of(*KEY)
    series = pd.concat(each.sample.rows[key].drop_duplicates() for each in rivals)
    is_by_location = first.role == "stock" and all(
        any(mentions(each.title, location) for location in locations) for each in rivals
    )
    if series.duplicated().any() and not is_by_location:
        return []
    whole = replace(first, sample=exports.sample(pattern, first.sample.sheet))
    settings = {"path": pattern, "lines": True} if is_by_location else {"path": pattern}
    return [whole.with_settings(settings, f"{len(paths)} files alike")]


def _merit(table: TableGuess) -> tuple[bool, bool, int, str]:
    """Rank by being whole, being named for the role and being full; then the later name wins."""
    is_named = topic_of(table.title) == table.role
    return not table.lacking, is_named, len(table.columns), table.name


def _one_of(rivals: list[TableGuess]) -> list[TableGuess]:
    kind = rivals[0].role.replace("_", " ")
    options = tuple(Option(each.name, {}) for each in rivals)
    question = f"{len(rivals)} files hold {kind}, and only one can be read. Which?"
    choice = Choice("path", question, options)
    is_plain = rivals[0].role == "products" and _merit(rivals[0])[:3] > _merit(rivals[1])[:3]
    first = rivals[0] if is_plain or _are_one_systems_views(rivals) else rivals[0].decide(choice)
    winner = options.index(rivals[0].answer(choice))
    cause = f"{rivals[winner].name} holds the {kind}"
    return [
        each if number == winner else each.leave_out(cause)
        for number, each in enumerate([first, *rivals[1:]])
    ]


def _are_one_systems_views(rivals: list[TableGuess]) -> bool:
    """Tell whether they are different exports of one shop system, and so of the same data."""
    presets = [each.preset for each in rivals if each.preset]
    systems = {preset.system for preset in presets}
    return len(systems) == 1 and len({preset.export for preset in presets}) == len(rivals)


def with_rows_added_up(table: TableGuess) -> TableGuess:
    """Let the stock's rows add up, if a series has several that differ."""
    if table.role != "stock" or table.left_out or "lines" in table.settings:
        return table
    rows = table.sample.rows.drop_duplicates()
    has_sku = (rows[table.headings_of("sku")] != "").any(axis=1)
    if not has_sku.any() or not rows[has_sku].duplicated(table.headings_of(*KEY)).any():
        return table
    options = (
        Option("they are lots or bins, and add up", {"lines": True}),
        Option("I will mend the file", {}),
    )
    return table.decide(Choice("lines", "A product has several rows. What are they?", options))


def without_incomplete(table: TableGuess) -> TableGuess:
    """Leave out a table for whose required field no column was found. Its choice stays open."""
    if table.left_out or not table.lacking:
        return table
    return replace(table, left_out=f"no column is known to hold its {table.lacking[0]}")
