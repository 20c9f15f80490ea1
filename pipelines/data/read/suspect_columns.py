"""Warn where columns that are not read, or read only in part, show the units to be in doubt."""

import json
import re
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .block import Block
from .language.concepts import meaning_of
from .language.net_counts import reads_available, reads_pending, unread_counts
from .language.statuses import is_status_heading, is_unsellable, says_plainly, status_rules
from .language.vocabulary import match_columns, names_surely
from .rows.data_rows import all_cells
from .rows.derived import FEE_NAME, join_names
from .rows.row_rules import matching_any
from .texts import combine
from .unused import columns_setting

if TYPE_CHECKING:
    from .table import SourceTable

_MONTH = r"[^\W\d]{3,}\.?[ /-](19|20)\d\d|(19|20)\d\d[/-]\d\d?|\d\d?[/.-](19|20)\d\d"
_DAY = r"\d+[/.-]\d+[/.-]\d+.*"
_CURRENCY = r"currency( code)?|wahrung|devise|moneda|moeda|valuta|waluta|para birimi|валюта|币种"
_GIFT_CARD = r"(?i).*(gift|gutschein|cadeau).*"


def warn_of_suspect_columns(table: "SourceTable") -> None:
    """Run the checks that suit the table. They read whole columns, so a large one has none."""
    measure = table.ledger.measure
    if measure == "other" or not table.sheet.is_small or getattr(table.source, "wide", None):
        return
    if measure == "sold":
        _refuse_months_among_days(table)
        _warn_of_split_products(table)
        _warn_of_fees(table)
    if table.is_known_export:
        return
    _warn_of_deductions(table)
    _warn_of_pack_sizes(table)
    if measure == "sold":
        _warn_of_currencies(table)
        _warn_of_separate_refunds(table)
    elif measure == "on_hand" and getattr(table.source, "lines", False):
        _warn_of_snapshots(table)


def _unread(table: "SourceTable", field: str) -> int | None:
    """Return the unused column that surely names the field, unless it is ignored."""
    unused = table.overlooked
    return unused.get(match_columns(list(unused), [field]).get(field, "\0"))


def _distinct_rows(table: "SourceTable", **columns: int) -> pd.DataFrame:
    """Return the distinct combinations of the columns' texts, in the rows that are used."""

    def read(block: Block) -> pd.DataFrame:
        texts = {name: block.factorize(position).column() for name, position in columns.items()}
        return pd.DataFrame(texts).drop_duplicates().astype("str")

    return pd.concat(table.each_block(read)).drop_duplicates(ignore_index=True)


def _refuse_months_among_days(table: "SourceTable") -> None:
    """Refuse a month's total among daily rows, which would count on the month's first day."""
    dates = table.examples("date") if "date" in table else pd.Series([], dtype="str")
    if 2 * dates.str.fullmatch(_DAY).sum() > len(dates):
        cause = "{} is a whole month, but other rows have a day"
        cure = 'If it is a total, leave it out with drop = { "..." = ["..."] }.'
        table.refuse_matches(table.position("date"), _MONTH, cause, cure)


def _warn_of_split_products(table: "SourceTable") -> None:
    """Warn of a name that is a sku by `sku_fallback`, though other rows give it a real one."""
    parts = [table.finder.position(each, "a setting") for each in table.source.sku_fallback or []]
    if not parts or "sku" not in table.parts:
        return

    def read(block: Block) -> pd.DataFrame:
        names = combine([block.factorize(part) for part in parts], join_names).column()
        return pd.DataFrame({"name": names, "sku": block.text("sku")}).drop_duplicates()

    pairs = pd.concat(table.each_block(read)).astype("str").drop_duplicates()
    split = pairs[(pairs.name != pairs.sku) & pairs.name.isin(pairs.name[pairs.name == pairs.sku])]
    if len(split):
        name, sku = split.iloc[0]
        table.reader.notes.append(
            f'{table.name}: "{name}" has the sku "{sku}" in some rows and none in others, so it '
            f"counts as two products ({split.name.nunique()} such names). Fill in the skus, or "
            "name the column of names as the sku."
        )


def _warn_of_fees(table: "SourceTable") -> None:
    skus = pd.Series(table.key_cells.text("sku").categories, dtype="str")
    fees = skus[skus.str.fullmatch(FEE_NAME) & ~skus.str.fullmatch(_GIFT_CARD)].tolist()
    if fees:
        listed = json.dumps(fees[:4], ensure_ascii=False)
        table.reader.notes.append(
            f'{table.name}: the sku "{fees[0]}" looks like a fee or a discount, but counts as a '
            f'product. To leave it out, set drop = {{ "..." = {listed} }}.'
        )


def _warn_of_deductions(table: "SourceTable") -> None:
    """Warn of a column of units that are returned, cancelled or damaged, and are not taken off."""
    is_stock = table.role == "stock"
    field = table.count_columns[0] if table.count_columns else None
    if not isinstance(field, str) or reads_available(table) or reads_pending(table):
        return
    if says_plainly(r".*\b(net\w*|refund|shipped|invoiced)\b.*", table.heading_of(field)):
        return
    if any(source.adds for source in table.reader.config.history) and table.role == "history":
        return

    def is_deduction(heading: str) -> bool:
        meaning = meaning_of(heading)
        if is_stock:
            return is_unsellable(heading)
        return meaning.mentions("returned") and meaning.mentions("quantity", "units")

    for position in unread_counts(table, is_deduction):
        if table.examples(position).str.contains("[1-9]").any():
            cure = "add it to the columns of committed" if is_stock else "export the net quantity"
            table.reader.notes.append(
                f'{table.name}: the units under "{table.header[position]}" are not taken off '
                f'"{table.heading_of(field)}". If they should be, {cure}; if not, list the column '
                "under ignore."
            )


def _warn_of_pack_sizes(table: "SourceTable") -> None:
    """Warn of a product with several pack sizes, or of orders that are mostly no whole packs."""
    position = _unread(table, "pack_size")
    if position is None or "uom_size" in table or "uom" in table:
        return
    if "quantity" in table:
        rows = _distinct_rows(table, size=position, units=table.position("quantity"))
        rows = rows.apply(pd.to_numeric, errors="coerce").query("size > 1 and units > 0")
        counts_packs = 2 * (rows.units % rows["size"] > 0).sum() > len(rows)
    else:
        rows = _distinct_rows(table, size=position, sku=table.position("sku"))
        counts_packs = rows[rows["size"] != ""].sku.duplicated().any()
    if counts_packs:
        heading = table.header[position]
        table.reader.notes.append(
            f'{table.name}: the quantities may count packs of the size under "{heading}", but are '
            f"read as units. If so, set {columns_setting(table, {'uom_size': heading})}; if not, "
            "list the column under ignore."
        )


def _warn_of_currencies(table: "SourceTable") -> None:
    if "price" not in table and "revenue" not in table:
        return
    for position in table.unused:
        is_meant = says_plainly(_CURRENCY, table.header[position])
        if is_meant and not table.is_ignored(position):
            codes = [each for each in table.examples(position) if re.fullmatch("[A-Z]{3}", each)]
            if len(codes) > 1:
                table.reader.notes.append(
                    f"{table.name}: prices in {' and '.join(codes[:4])} are read as one currency. "
                    f'Convert them, or list "{table.header[position]}" under ignore if they are.'
                )


def _warn_of_separate_refunds(table: "SourceTable") -> None:
    """Warn if the rows that are dropped as refunded mostly have their sale in another row."""
    order = _unread(table, "order_id")
    for heading, values in (table.source.drop or {}).items():
        refunded = status_rules("type", values).get("refunds", {}).get("type")
        if order is None or not refunded or not is_status_heading(heading):
            continue
        columns = {"order": order, "sku": table.position("sku")}
        used = set(_distinct_rows(table, **columns).itertuples(index=False, name=None))
        has_sale = []
        for cells in map(partial(all_cells, table), range(len(table.sheet.blocks))):
            rows = matching_any(cells, {heading: refunded})
            texts = [cells.factorize(position).column()[rows] for position in columns.values()]
            has_sale += [line in used for line in zip(*texts, strict=True)]
        if 2 * np.count_nonzero(has_sale) > len(has_sale):
            table.reader.notes.append(
                f'{table.name}: rows where "{heading}" is {refunded[0]} are left out, but their '
                "orders' sales stand in other rows, and count. To take them off, list that value "
                "under refunds, and not under drop."
            )


def _warn_of_snapshots(table: "SourceTable") -> None:
    """Warn of stock rows that are added up, though they may be counts of different days."""
    for position in table.unused:
        heading = table.header[position]
        is_plain_date = not meaning_of(heading).mentions("created", "received", "posted")
        if names_surely(heading, "date") and is_plain_date and not table.is_ignored(position):
            keys = {key: table.position(key) for key in ("sku", "location") if key in table}
            if _distinct_rows(table, date=position, **keys).duplicated(list(keys)).any():
                table.reader.notes.append(
                    f'{table.name}: a product\'s rows with different dates under "{heading}" are '
                    "added up. If each is a count of all its stock, export only the last; if not, "
                    "list the column under ignore."
                )
