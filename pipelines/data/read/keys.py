"""Reconcile skus and locations that one file spells a little differently from another."""

import numpy as np
import pandas as pd

from ..catalog import KEY, is_among
from .cells import Cells
from .spellings import RowPlaces

SCIENTIFIC = r"\d([.,]\d+)?[Ee]\+\d{2,3}|\d[.,]\d+[Ee][1-9]\d"
"""A long number as a spreadsheet shows it. 12E5, without a point or a sign, is a real code."""
_ZERO_PADDED = r"[1-9]\d{5}0{6,}"
"""Such a number once it is written out in full again: only six digits are left."""
_LONG_CODE = r"\d{12,}"
_ROUNDING_CURE = (
    "Export the file again, and do not save it from a spreadsheet unless the column is text."
)
_MAX_LISTED = 5
"""The most examples that one message gives."""


def check_rounding(table: Cells, field: str, values: pd.Categorical) -> None:
    """Refuse codes that have lost digits, since different products would merge into one."""
    names = values.categories
    rounded = np.asarray(names.str.fullmatch(SCIENTIFIC))
    if field in table and pd.api.types.is_float_dtype(table.column(field)):
        exact_bits = int(np.finfo(table.column(field).dtype).nmant) + 1
        rounded = rounded | (np.abs(pd.to_numeric(names, errors="coerce")) >= 2.0**exact_bits)
    if rounded.any():
        cause = "{} is a long code that a spreadsheet or a number type has rounded"
        table.refuse(rounded[values.codes], field, cause, _ROUNDING_CURE)
    padded = np.asarray(names.str.fullmatch(_ZERO_PADDED))
    if 2 * padded.sum() > names.str.fullmatch(_LONG_CODE).sum():
        row = padded[values.codes].argmax()
        table.reader.notes.append(
            f'{table.place(row)}: the {field} "{values[row]}" ends in zeros, as most long codes '
            "there do. If a spreadsheet has rounded them, different ones have merged. "
            f"{_ROUNDING_CURE}"
        )


def record_sold_keys(table: Cells, keys: pd.DataFrame) -> None:
    """Record the keys of a table of sales. Two spellings there stay apart, with a warning."""
    for field in KEY:
        spellings = table.reader.spellings[field]
        values = keys[field].array
        # The last write to an element wins, so writing backwards leaves each value's first row.
        first_rows = np.zeros(len(values.categories), int)
        first_rows[values.codes[::-1]] = np.arange(len(values))[::-1]
        places = RowPlaces(table.sheet.files, table.row_ids[first_rows])
        groups = spellings.add_sales(values.categories, places)
        if not groups:
            continue
        shown = [
            " and ".join(f'"{value}" ({spellings.place(value)})' for value in group[:_MAX_LISTED])
            for group in groups[:_MAX_LISTED]
        ]
        table.reader.notes.append(
            f"The sales have {field}s that differ only in case, spaces or zeros, and count "
            f"apart: {_join_examples(shown, len(groups))}. If they are the same, spell them alike."
        )


def respell_keys(table: Cells, keys: pd.DataFrame) -> pd.DataFrame:
    """Return the keys of a table without sales as the sales spell them, or an earlier table."""
    for field in reversed(KEY):
        values = keys[field].array
        respellings = _find_respellings(table, field, values)
        if respellings:
            respellings = _without_collisions(table, field, keys, respellings)
        values = _respelled_aloud(table, field, values, respellings)
        keys = keys.assign(**{field: values})
        table.reader.spellings[field].add_unsold(values.categories)
    if table.table.role == "stock":
        _warn_of_unsold_locations(table, keys)
    if table.table.role != "bundles":
        _warn_if_no_sku_is_sold(table, keys)
    return keys


def respell_skus(table: Cells, column: str) -> pd.Categorical:
    """Return a further column of skus, such as the bundles, as the other tables spell them."""
    values = table.text(column)
    check_rounding(table, column, values)
    values = _respelled_aloud(table, column, values, _find_respellings(table, column, values))
    table.reader.spellings["sku"].add_unsold(values.categories)
    return values


def respell_locations(table: Cells, names: list[str]) -> list[str]:
    """Return the locations that `location_columns` names, as the sales spell them."""
    spellings = table.reader.spellings["location"]
    near_matches = spellings.near_matches(pd.Index(names, dtype="str"))
    locations = list(names)
    for position, name in enumerate(names):
        candidates = near_matches.get(name, [])
        if len(candidates) == 1 and candidates[0] not in locations:
            locations[position] = candidates[0]
            table.reader.notes.append(
                f'{table.name}: "{name}" in location_columns is read as "{candidates[0]}", as the '
                "sales spell it."
            )
        elif name not in spellings.sold.index:
            table.reader.notes.append(
                f'{table.name}: no sales have the location "{name}" of location_columns, so its '
                f'stock counts for none of theirs, such as "{spellings.sold.index[0]}".'
            )
    spellings.add_unsold(pd.Index(locations, dtype="str"))
    return locations


def _respelled_aloud(
    table: Cells, field: str, values: pd.Categorical, respellings: dict[str, str]
) -> pd.Categorical:
    """Return the values with the `respellings`, and warn of those."""
    if not respellings:
        return values
    remarks = {value: f'"{value}" as "{known}"' for value, known in respellings.items()}
    table.reader.notes.append(
        f"{_examples_with_rows(table, values, remarks)}: the {field} is read as the "
        "other files spell it. If it is another one, give it another code."
    )
    return _respelled(values, respellings)


def _find_respellings(table: Cells, field: str, values: pd.Categorical) -> dict[str, str]:
    """Return the known spelling of each value that is near to one. Refuse any near to several."""
    spellings = table.reader.spellings["location" if field == "location" else "sku"]
    near_matches = spellings.near_matches(values.categories)
    for value, candidates in near_matches.items():
        if len(candidates) > 1:
            options = " or ".join(f'"{candidate}"' for candidate in candidates[:_MAX_LISTED])
            table.refuse(
                np.asarray(values == value),
                field,
                f"{{}} may be {options}, which the other files tell apart",
                "Spell it as they do.",
            )
    return {value: candidates[0] for value, candidates in near_matches.items()}


def _without_collisions(
    table: Cells, field: str, keys: pd.DataFrame, respellings: dict[str, str]
) -> dict[str, str]:
    """Return the respellings that do not merge two rows of a table that has a row per series.

    There, two spellings of one series may be two series. They stay apart if one of them is the
    known spelling, and are refused if neither is.
    """
    if "quantity" in table or "bundle" in table or ("date" in table and "units" in table):
        return respellings
    series = keys.reset_index(drop=True).drop_duplicates()
    merged = series.assign(**{field: _respelled(series[field].array, respellings)})
    collides = merged.duplicated(keep=False).to_numpy()
    if not collides.any():
        return respellings
    colliding = series[field][collides].astype("str")
    exact = set(colliding[~colliding.isin(respellings)])
    inexact = list(colliding[colliding.isin(respellings)].unique())
    for value in inexact:
        known = respellings[value]
        if known not in exact:
            rival = next(
                other for other in inexact if other != value and respellings[other] == known
            )
            table.refuse(
                np.asarray(keys[field] == value),
                field,
                f'{{}} and "{rival}" may both be the "{known}" of the other files',
                "Spell the right one as they do.",
            )
    kept_apart = {value: f'"{value}" beside "{respellings[value]}"' for value in inexact}
    table.reader.notes.append(
        f"{_examples_with_rows(table, keys[field].array, kept_apart)}: the file has both "
        f"spellings, so each is a {field} of its own. If they are the same, keep one row."
    )
    return {value: known for value, known in respellings.items() if value not in kept_apart}


def _respelled(values: pd.Categorical, respellings: dict[str, str]) -> pd.Categorical:
    names = [respellings.get(name, name) for name in values.categories.tolist()]
    merged_codes, categories = pd.factorize(pd.Index(names, dtype="str"))
    return pd.Categorical.from_codes(merged_codes[values.codes], categories)


def _warn_of_unsold_locations(table: Cells, keys: pd.DataFrame) -> None:
    """Warn of stock at locations that have no sales."""
    sold = table.reader.spellings["location"].sold.index
    is_unsold = (~keys.location.isin(sold) & (keys.location != "")).to_numpy()
    if len(sold) and is_unsold.any():
        remarks = {location: f'"{location}"' for location in keys.location[is_unsold].unique()}
        table.reader.notes.append(
            f"{_examples_with_rows(table, keys.location.array, remarks)}: no sales have this "
            f'location, so its stock counts for none of theirs, such as "{sold[0]}".'
        )


def _warn_if_no_sku_is_sold(table: Cells, keys: pd.DataFrame) -> None:
    """Warn if the table shares no sku with the sales, which new products do not explain."""
    skus = keys.sku.cat.categories
    sold = table.reader.spellings["sku"].sold.index
    if len(table) and len(sold) and not is_among(skus, sold).any():
        table.reader.notes.append(
            f'{table.name}: none of its skus is in the sales. It has "{keys.sku.iloc[0]}" '
            f'({table.place(0)}), and they have "{sold[0]}". If another column holds those codes, '
            'name it with columns = { sku = "..." }.'
        )


def _examples_with_rows(table: Cells, values: pd.Categorical, remarks: dict[str, str]) -> str:
    """List the remarks on the first few values, each after the first row that holds its value."""
    shown = [
        f"{table.place(np.asarray(values == value).argmax())}, {remarks[value]}"
        for value in list(remarks)[:_MAX_LISTED]
    ]
    return _join_examples(shown, len(remarks))


def _join_examples(shown: list[str], total: int) -> str:
    text = "; ".join(shown)
    if total > len(shown):
        text += f"; and {total - len(shown):,} more"
    return text
