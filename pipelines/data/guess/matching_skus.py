"""Name the products alike in all tables: by code, by barcode or by name, whichever they share."""

import re

import pandas as pd

from ..read.derived import join_names
from ..read.spellings import loose_forms
from .exports import Exports
from .sales import with_sales_settings
from .table_guess import TableGuess

_BETTER_BY = 2
"""Another column takes the place of the sku's if it matches over this many times as many values."""
_MIN_MATCHED_SHARE = 0.3


def with_matching_skus(exports: Exports, tables: list[TableGuess]) -> list[TableGuess]:
    """Give each table the sku column that matches the largest sales', or else those another."""
    surveys = {table: survey for table in tables if (survey := exports.survey(table))}
    if not surveys or len(tables) == 1:
        return tables
    main = max(surveys, key=lambda table: surveys[table].rows)
    sold = _forms(surveys[main].skus)
    matched = [table if table is main else _matched(exports, table, sold, main) for table in tables]
    others = [each for each in matched if not each.is_sales and not each.left_out]
    listed = set().union(*(_values(each, each.headings_of("sku")[:1]) for each in others))
    if len(surveys) > 1 or not others or listed & sold:
        return matched
    return [_matched(exports, each, listed, others[0]) if each is main else each for each in tables]


def _matched(exports: Exports, table: TableGuess, skus: set[str], other: TableGuess) -> TableGuess:
    """Return the table with the sku column that has the most of the `other` table's `skus`."""
    if table.left_out or table.role == "bundles" or not table.headings_of("sku"):
        return table
    own = table.headings_of("sku")
    parts = other.headings_of("sku")
    if len(parts) > 1 and set(own) < set(parts) <= set(table.sample.headings):
        return _with_sku(exports, table, parts, other)
    if len(own) > 1 and len(parts) > 1:
        return table
    count = len((_values(table, own) | _fallback_values(table)) & skus)
    if count >= len(skus) / _BETTER_BY:
        return table
    taken = table.headings_of(*table.columns)
    matches = {}
    for heading in table.sample.headings:
        profile = table.sample.profile(heading)
        if heading not in taken and not profile.is_personal and not profile.is_flags:
            values = _forms(profile.texts)
            # Small numbers match by chance.
            shared = {value for value in values & skus if not re.fullmatch(r"\d\d?", value)}
            if len(shared) >= _MIN_MATCHED_SHARE * min(len(values), len(skus)):
                matches[heading] = len(shared)
    best = max(matches, key=matches.__getitem__, default=None)
    if best is None or matches[best] <= _BETTER_BY * count:
        return table
    return _with_sku(exports, table, [best], other)


def _with_sku(
    exports: Exports, table: TableGuess, headings: list[str], other: TableGuess
) -> TableGuess:
    sku = headings if len(headings) > 1 else headings[0]
    fallback = table.headings_of("sku") if table.is_sales and len(headings) == 1 else None
    settings = {"columns": {"sku": sku}, "sku_pattern": None, "sku_fallback": fallback}
    reason = f'the products of {other.name} are under "{" and ".join(headings)}"'
    changed = table.without("sku").with_settings(settings, reason)
    return with_sales_settings(exports, changed) if table.is_sales else changed


def _values(table: TableGuess, headings: list[str]) -> set[str]:
    """Return the loose forms of the skus that the sample has in those columns."""
    values: set[str] = set()
    for heading in headings:
        texts = table.sample.profile(heading).texts
        if pattern := table.settings.get("sku_pattern"):
            texts = texts.str.extract(pattern)[0].fillna(texts)
        values |= _forms(texts)
    return values


def _fallback_values(table: TableGuess) -> set[str]:
    """Return the loose forms of the names that stand in for the sample's blank skus."""
    rows = table.sample.rows
    is_blank = (rows[table.headings_of("sku")] == "").all(axis=1)
    names = rows.loc[is_blank, table.settings.get("sku_fallback", [])].drop_duplicates()
    return _forms(pd.Index([*map(join_names, names.to_numpy()), *names.to_numpy().ravel()]))


def _forms(texts: pd.Series | pd.Index) -> set[str]:
    return set(loose_forms(pd.Index(texts, dtype="str")))
