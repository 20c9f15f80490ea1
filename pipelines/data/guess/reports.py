"""Tell from a sample how a pivot in outline form or a grouped report lays out its labels."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from ..read.language.report_words import (
    BARE_TOTAL,
    GROUP_TOTAL,
    NOTE,
    PIVOT_ROWS,
    group_name,
    saying,
    says,
)
from ..read.values.dates import is_date
from .sample import Sample

GroupField = Literal["sku", "location", "category"]

_STORES = (
    "store|shop|branch|warehouse|outlet|location|depot|filiale|lager|magasin|tienda|negozio|loja"
    "|winkel|mağaza|şube|магазин|склад"
)
_STORE_WORDS = rf"(?i)\b(?:{_STORES})\b|店|仓"
_BY_STORE = rf"(?i)\b(by|per|nach|je|par|por) ({_STORES})"
_PEOPLE_WORDS = r"(?i)customer|client|kund|klant|müşteri|клиент|客户|employee|staff|\brep\b"
_FREE_TEXT = r"(?i).*(memo|descri|note|comment|text|bemerkung|libell).*"
_OF_A_GROUP = ("date", "location", "supplier", "ordered", "due", "received")
_MAX_LABEL_COLUMNS = 6
_MEMOS_PER_PRODUCT = 1.5
_MOST = 0.9


@dataclass(frozen=True)
class ReportLayout:
    """What a report's layout adds to the guess of its columns."""

    carry: list[str]
    """The source's `carry`: the columns whose label stands only once, above or beside its group."""
    columns: dict[GroupField, str]
    """The field that a column of labels holds, where its heading does not tell."""
    may_be_customers: bool = False
    """Whether no title confirms that groups which are taken for locations are such."""


def report_layout(sample: Sample, columns: dict[str, str]) -> ReportLayout:
    """Return the layout, given the heading that each field has been guessed to have so far.

    A `sku` in the result takes the place of that in `columns`. Plain tables get an empty layout.
    """
    rows = data_rows(sample)
    if rows.empty:
        return ReportLayout([], {})
    labels = _label_columns(sample, rows, columns.get("sku"))
    carry = [
        heading
        for heading in labels
        if _heads_groups(sample, rows, heading)
        or _is_outer_level(sample, rows, heading, is_sku=heading == columns.get("sku"))
    ]
    carry += _blank_together(rows, carry, columns)
    found: dict[GroupField, str] = {}
    for heading in labels:
        is_free = (
            _is_unnamed(sample, heading) and heading in carry and heading not in columns.values()
        )
        if says(PIVOT_ROWS, heading) and heading == labels[-1]:
            found["sku"] = heading
        elif is_free:
            is_innermost = heading == labels[-1]
            field = _field_of(sample, rows, heading, columns, is_innermost)
            if field == "sku" or field not in columns:
                found[field] = heading
    return ReportLayout(carry, found, not re.search(_BY_STORE, _titles(sample)))


def filled_down(sample: Sample, carry: list[str]) -> Sample:
    """Return the sample's data rows, with the named ones of the `carry` columns filled down."""
    named = [heading for heading in carry if not _is_unnamed(sample, heading)]
    rows = data_rows(sample).copy()
    rows[named] = sample.rows[named].replace("", None).ffill().fillna("").loc[rows.index]
    return replace(sample, rows=rows, row_count=sample.row_count - len(sample.rows) + len(rows))


def has_copied_rows(sample: Sample) -> bool:
    """Tell whether a row is the same as an earlier one under the same group heading."""
    group = ((sample.rows != "").sum(axis=1) == 1).cumsum()
    return bool(pd.concat([group, sample.rows], axis=1).duplicated().any())


def data_rows(sample: Sample) -> pd.DataFrame:
    """Return the sample's rows without plain totals, headings, notes and repeated headers."""
    rows = sample.rows
    is_filled = rows != ""
    is_data = is_filled.sum(axis=1) > min(1, rows.shape[1] - 1)
    is_data &= (rows == [sample.title(heading) for heading in rows]).sum(axis=1) < 2
    has_gap = ~is_filled.loc[:, is_filled[is_data].mean() > 0.5].all(axis=1)
    for number, heading in enumerate(rows.columns[:_MAX_LABEL_COLUMNS]):
        texts = rows[heading]
        ends_labels = ~is_filled.iloc[:, number + 1 : number + 2].all(axis=1)
        is_total = saying(f"{BARE_TOTAL}|{GROUP_TOTAL}", texts) & (has_gap | ends_labels)
        is_data &= ~is_total & ~(saying(NOTE, texts) & has_gap)
    return rows[is_data]


def _is_unnamed(sample: Sample, heading: str) -> bool:
    return re.fullmatch(r"column \d+", heading) is not None and heading not in sample.repeated


def _label_columns(sample: Sample, rows: pd.DataFrame, sku: str | None) -> list[str]:
    """Return the leading columns that hold labels, up to the first of dates or amounts."""
    labels: list[str] = []
    for heading in sample.headings[:_MAX_LABEL_COLUMNS]:
        texts = rows[heading][rows[heading] != ""].drop_duplicates()
        are_values = len(texts) and (_are_amounts(texts) or is_date(texts.tolist()).mean() >= _MOST)
        is_key = not labels or heading == sku
        if is_date([sample.title(heading)])[0] or (are_values and not is_key):
            break
        if (sample.rows[heading] != "").any():
            labels.append(heading)
    return labels


def _are_amounts(texts: pd.Series) -> bool:
    return bool(texts.str.fullmatch(r"[-+(]?[$€£]?\d[\d\s.,]*\)?").mean() >= _MOST)


def _heads_groups(sample: Sample, rows: pd.DataFrame, heading: str) -> bool:
    """Tell whether the column is blank in the data rows, and filled in rows of its own above."""
    is_above = (sample.rows.loc[: rows.index[0], heading] != "").any()
    return bool(is_above and (rows[heading] == "").all())


def _is_outer_level(sample: Sample, rows: pd.DataFrame, heading: str, *, is_sku: bool) -> bool:
    """Tell whether the column names each group once, in or above its first row, as a pivot does.

    A column that merely has gaps repeats its labels, or begins with a gap. A list of products has
    each sku once too, so there it takes sub-totals, or the same few labels under each.
    """
    is_filled = rows[heading] != ""
    number = sample.headings.index(heading)
    if is_filled.all() or not is_filled.iloc[0] or number + 1 == len(sample.headings):
        return False
    has_outer_label = (rows.iloc[:, :number] != "").any(axis=1)
    labels = pd.DataFrame({"group": has_outer_label.cumsum(), "label": rows[heading]})
    if has_outer_label.all() or labels[is_filled].duplicated().any():
        return False
    if not is_sku:
        return True
    totals = sample.rows[heading].drop(rows.index)
    groups = totals[saying(GROUP_TOTAL, totals)].map(group_name)
    if groups.isin(labels.label.str.lower()).any():
        return True
    inner = pd.DataFrame({"group": is_filled.cumsum(), "label": rows.iloc[:, number + 1]})
    inner = inner[inner.label != ""]
    is_crossed = inner.label.nunique() <= 0.7 * len(inner) and not inner.duplicated().any()
    return is_crossed and (~is_filled).mean() >= 0.25 and not _are_amounts(inner.label)


def _blank_together(rows: pd.DataFrame, carry: list[str], columns: dict[str, str]) -> list[str]:
    """Return the dates, location and supplier that stand only where an outer group begins."""
    if not carry:
        return []
    begins_group = rows[carry[0]] != ""
    headings = [columns[field] for field in _OF_A_GROUP if field in columns]
    return [
        heading
        for heading in headings
        if heading not in carry and begins_group.any() and begins_group.equals(rows[heading] != "")
    ]


def _field_of(
    sample: Sample, rows: pd.DataFrame, heading: str, columns: dict[str, str], is_innermost: bool
) -> GroupField:
    """Tell what a column of labels holds, by how the products fall under them."""
    sku = columns.get("sku")
    labels = sample.rows[heading]
    labels = labels.mask(labels == "").ffill().loc[rows.index].dropna()
    are_stores = labels.drop_duplicates().str.contains(_STORE_WORDS).mean() > 0.5
    are_stores &= not re.search(_PEOPLE_WORDS, _titles(sample))
    if sku is None or sku == heading:
        return "sku" if is_innermost else "location" if are_stores else "category"
    pairs = pd.DataFrame({"label": labels, "sku": rows[sku]}).dropna().drop_duplicates()
    is_same = (pairs.label.str.lower() == pairs.sku.str.lower()).mean() > 0.5
    # A line's description varies and may be blank, but is that of one product.
    described = pairs[pairs.sku != ""]
    is_memo = re.fullmatch(_FREE_TEXT, sku) and described.sku.duplicated().sum() <= len(pairs) / 5
    has_few = len(described) <= _MEMOS_PER_PRODUCT * pairs.label.nunique()
    if is_innermost and not are_stores and (is_same or (is_memo and has_few)):
        return "sku"
    are_crossed = pairs.sku.duplicated().any() and _are_places(sample, rows, labels, columns)
    return "location" if are_stores or are_crossed else "category"


def _titles(sample: Sample) -> str:
    """Return what the report is called: above its header, and by its file and sheet."""
    return " ".join([*sample.titles, sample.path, sample.sheet or ""]).replace("_", " ")


def _are_places(
    sample: Sample, rows: pd.DataFrame, labels: pd.Series, columns: dict[str, str]
) -> bool:
    """Tell stores from customers, whose names must not be read, as groups that share products.

    A title may say which. Otherwise only stores have a row for nearly each product and date.
    """
    titles = _titles(sample)
    if re.search(_PEOPLE_WORDS, titles):
        return False
    if re.search(_BY_STORE, titles):
        return True
    cells = rows[[columns[field] for field in ("sku", "date") if field in columns]]
    is_full = len(rows) >= _MOST * labels.nunique() * len(cells.drop_duplicates())
    return is_full and not pd.concat([labels, cells], axis=1).duplicated().any()
