"""Name the products alike in all tables: by code, by barcode or by name, whichever they share."""

import re
from collections.abc import Sequence

import pandas as pd

from ..read.rows.derived import join_names
from ..read.spellings import loose_forms
from .exports import Exports
from .file_names import topic_of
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
    all_sold = set().union(sold, *(_skus(each) for each in matched if each.is_sales))
    matched = [_without_other_list(table, all_sold) for table in matched]
    if not any(each.is_sales and "sku_fallback" in each.settings for each in matched):
        matched = [_without_idle_fallback(table, all_sold) for table in matched]
    others = [each for each in matched if not each.is_sales and not each.left_out]
    listed = set().union(*map(_skus, others))
    if len(surveys) > 1 or not others or listed & sold:
        return matched
    return [
        _matched(exports, each, listed, others[0]) if each is main else each for each in matched
    ]


def _without_other_list(table: TableGuess, sold: set[str]) -> TableGuess:
    """Leave out a list, such as that of the suppliers, which only seemed to be of products."""
    if table.role != "products" or table.preset or topic_of(table.title) in ("products", "stock"):
        return table
    is_other = table.sample.is_whole and not _skus(table) & sold
    return table.leave_out("it names none of the products sold") if is_other else table


def _without_idle_fallback(table: TableGuess, sold: set[str]) -> TableGuess:
    """Let no name stand for a list's blank sku, if the sales know its products only by sku."""
    if table.role not in ("stock", "products") or "sku_fallback" not in table.settings:
        return table
    by_sku = table.with_settings({"sku_fallback": None})
    skus = _skus(by_sku)
    return by_sku if skus & sold and not (_skus(table) - skus) & sold else table


def _matched(exports: Exports, table: TableGuess, skus: set[str], other: TableGuess) -> TableGuess:
    """Return the table with the sku column that has the most of the `other` table's `skus`."""
    if table.left_out or table.role == "bundles" or not table.headings_of("sku"):
        return table
    count = len(_skus(table) & skus)
    if count >= len(skus) / _BETTER_BY:
        return table
    matches = {}
    for headings in _possible_keys(table, other):
        values = _forms(_joined(table, headings).drop_duplicates())
        # Small numbers match by chance.
        shared = {value for value in values & skus if not re.fullmatch(r"\d{0,2}", value)}
        if len(shared) >= _MIN_MATCHED_SHARE * min(len(values), len(skus)):
            matches[headings] = len(shared)
    best = max(matches, key=matches.__getitem__, default=None)
    if best is None or matches[best] <= _BETTER_BY * count:
        return table
    return _with_sku(exports, table, list(best), other)


def _possible_keys(table: TableGuess, other: TableGuess) -> list[tuple[str, ...]]:
    """Return each column that is free to be the sku, and each set of them that makes a name."""
    sample = table.sample
    taken = table.headings_of(*table.columns.keys() - {"sku"})
    single = [
        (heading,)
        for heading in sample.headings
        if heading not in taken and not sample.profile(heading).is_personal
    ]
    joined = [table.settings.get("sku_fallback", []), other.headings_of("sku")]
    return single + [tuple(each) for each in joined if each and set(each) <= set(sample.headings)]


def _with_sku(
    exports: Exports, table: TableGuess, headings: list[str], other: TableGuess
) -> TableGuess:
    sku = headings if len(headings) > 1 else headings[0]
    own = table.headings_of("sku")
    fallback = own if own != headings and (table.is_sales or table.role == "stock") else None
    settings = {"columns": {"sku": sku}, "sku_pattern": None, "sku_fallback": fallback}
    reason = f'the products of {other.name} are under "{" and ".join(headings)}"'
    changed = table.without("sku").with_settings(settings, reason)
    return with_sales_settings(exports, changed) if table.is_sales else changed


def _skus(table: TableGuess) -> set[str]:
    """Return the loose forms of the skus that the table's sample has, as its keys read them."""
    skus = _joined(table, table.headings_of("sku"))
    if pattern := table.settings.get("sku_pattern"):
        skus = skus.str.extract(pattern)[0].fillna(skus)
    skus = skus.mask(skus == "", _joined(table, table.settings.get("sku_fallback", [])))
    return _forms(skus.drop_duplicates()) - {""}


def _joined(table: TableGuess, headings: Sequence[str]) -> pd.Series:
    """Return the key that those columns make in each row of the sample."""
    cells = table.sample.rows[[each for each in headings if each in table.sample.headings]]
    if cells.shape[1] == 1:
        return cells.iloc[:, 0]
    cells = cells.mask(cells.isin(table.settings.get("blanks", [])), "")
    return pd.Series(map(join_names, cells.to_numpy().tolist()), index=cells.index, dtype="str")


def _forms(texts: pd.Series | pd.Index) -> set[str]:
    return set(loose_forms(pd.Index(texts, dtype="str")))
