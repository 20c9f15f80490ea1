"""Tell from a sample how a pivot in outline form or a grouped report lays out its labels."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..read.dates import is_date
from ..read.report_words import BARE_TOTAL, GROUP_TOTAL, NOTE, NUMBER_LIKE, PIVOT_ROWS, says
from .sample import Sample

GroupField = Literal["sku", "location", "category"]

_STORE_WORDS = (
    r"(?i)\b(store|shop|branch|warehouse|outlet|location|depot|filiale|lager|magasin|tienda|negozio"
    r"|loja|winkel|mağaza|şube|магазин|склад)\b|店|仓"
)
_MOST = 0.9


@dataclass(frozen=True)
class ReportLayout:
    """What a report's layout adds to the guess of its columns."""

    carry: list[str]
    """The source's `carry`: the columns whose label stands only once, above or beside its group."""
    columns: dict[GroupField, str]
    """The field that a column of labels holds, where its heading does not tell."""


def report_layout(sample: Sample, columns: dict[str, str]) -> ReportLayout:
    """Return the layout, given the heading that each field has been guessed to have so far.

    A `sku` in the result takes the place of that in `columns`. Plain tables get an empty layout.
    """
    rows = data_rows(sample)
    labels = _label_columns(sample, rows)
    carry = [
        heading
        for heading, inner in zip(labels, [*labels[1:], None], strict=False)
        if _heads_groups(sample, rows, heading) or (inner and _is_outer_level(rows, heading, inner))
    ]
    found: dict[GroupField, str] = {}
    for heading in labels:
        is_unnamed = heading.startswith("column ") and heading not in sample.repeated
        if says(PIVOT_ROWS, heading) or (is_unnamed and heading not in columns.values()):
            is_innermost = heading == labels[-1]
            field = _field_of(sample, rows, heading, columns.get("sku"), is_innermost)
            if field == "sku" or field not in columns:
                found[field] = heading
    return ReportLayout(carry, found)


def data_rows(sample: Sample) -> pd.DataFrame:
    """Return the sample's rows without plain totals, headings, notes and repeated headers."""
    rows = sample.rows
    is_filled = rows != ""
    is_data = is_filled.sum(axis=1) > min(1, rows.shape[1] - 1)
    is_data &= (rows == [sample.title(heading) for heading in rows]).sum(axis=1) < 2
    usual = is_filled.loc[:, is_filled[is_data].mean() > 0.5]
    for heading in rows:
        is_data &= ~rows[heading].str.fullmatch(NOTE) | usual.all(axis=1)
        says_total = rows[heading].str.fullmatch(f"{BARE_TOTAL}|{GROUP_TOTAL}")
        later = rows.columns[rows.columns.get_loc(heading) + 1 :][:1]
        is_data &= ~says_total | (usual.all(axis=1) & is_filled[later].all(axis=1))
    return rows[is_data]


def _label_columns(sample: Sample, rows: pd.DataFrame) -> list[str]:
    """Return the leading columns that hold labels, up to the first of dates or amounts."""
    labels = []
    for heading in sample.headings:
        texts = rows[heading][rows[heading] != ""].drop_duplicates()
        if is_date([sample.title(heading)])[0] or (len(texts) and _are_values(texts) and labels):
            break
        if (sample.rows[heading] != "").any():
            labels.append(heading)
    return labels


def _are_values(texts: pd.Series) -> bool:
    is_amount = texts.str.fullmatch(NUMBER_LIKE) & ~texts.str.contains(r"^[A-Za-z]")
    return bool(np.mean(is_amount | is_date(texts.tolist())) >= _MOST)


def _heads_groups(sample: Sample, rows: pd.DataFrame, heading: str) -> bool:
    """Tell whether the column is blank in the data rows, and filled in rows of its own above."""
    if rows.empty or (rows[heading] != "").any():
        return False
    return bool((sample.rows.loc[: rows.index[0], heading] != "").any())


def _is_outer_level(rows: pd.DataFrame, heading: str, inner: str) -> bool:
    """Tell whether the column names each group once, in its first row, as a pivot does.

    A column that merely has gaps repeats its labels, or begins with a gap.
    """
    labels = rows[heading]
    is_filled = labels != ""
    if rows.empty or is_filled.all() or not is_filled.iloc[0]:
        return False
    outer = rows.columns[: rows.columns.get_loc(heading)]
    group = (rows[outer] != "").any(axis=1).cumsum()
    is_once = not pd.concat([group, labels], axis=1)[is_filled].duplicated().any()
    return is_once and bool((rows.loc[~is_filled, inner:].iloc[:, :3] != "").any(axis=1).all())


def _field_of(
    sample: Sample, rows: pd.DataFrame, heading: str, sku: str | None, is_innermost: bool
) -> GroupField:
    """Tell what a column of labels holds, by how the products in column `sku` fall under them."""
    labels = sample.rows[heading]
    labels = labels.mask(labels == "").ffill().loc[rows.index].dropna()
    are_stores = labels.drop_duplicates().str.contains(_STORE_WORDS).mean() > 0.5
    if sku is None or sku == heading:
        return "sku" if is_innermost else "location" if are_stores else "category"
    pairs = pd.DataFrame({"label": labels, "sku": rows[sku]}).dropna().drop_duplicates()
    if (pairs.label.str.lower() == pairs.sku.str.lower()).mean() > 0.5:
        return "sku"
    return "location" if are_stores else "category"
