"""SKUs and locations that one file spells a little differently from another."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..catalog import KEY
from .spellings import Spellings

if TYPE_CHECKING:
    from .table import Table

_SCIENTIFIC = r"\d([.,]\d+)?[Ee]\+\d{2,3}|\d[.,]\d+[Ee][1-9]\d"
"""A long number as a spreadsheet shows it. 12E5, without a point or a sign, is a real code."""
_ROUNDED = r"[1-9]\d{5}0{6,}"
"""The same once it is formatted as a number again: six digits are left."""
_EXAMPLES = 5
_AS_TEXT = "Export the file again, and do not save it from a spreadsheet unless the column is text."


def check_rounding(table: "Table", field: str, values: pd.Categorical) -> None:
    """Refuse codes that have lost digits, since different products would merge into one."""
    names = values.categories
    rounded = np.asarray(names.str.fullmatch(_SCIENTIFIC))
    if (digits := table.float_digits(field)) is not None:
        rounded = rounded | (np.abs(pd.to_numeric(names, errors="coerce")) >= 2.0**digits)
    if rounded.any():
        cause = "{} is a long code that a spreadsheet or a number type has rounded"
        table.refuse(rounded[values.codes], field, cause, _AS_TEXT)
    padded = np.asarray(names.str.fullmatch(_ROUNDED))
    if 2 * padded.sum() > names.str.fullmatch(r"\d{12,}").sum():
        row = padded[values.codes].argmax()
        table.reading.notes.append(
            f'{table.place(row)}: the {field} "{values[row]}" ends in zeros, as most long codes '
            f"there do. If a spreadsheet has rounded them, different ones have merged. {_AS_TEXT}"
        )


def note_sold(table: "Table", keys: pd.DataFrame) -> None:
    """Record the keys of a table of sales. Two spellings there stay apart, with a warning."""
    for field in KEY:
        spellings = table.reading.spellings[field]
        values = keys[field].array
        first_rows = np.zeros(len(values.categories), int)
        first_rows[values.codes[::-1]] = np.arange(len(values))[::-1]
        twins = spellings.add_sales(values.categories, table.cells.index[first_rows])
        groups = [list(group.index) for _, group in twins.groupby(twins, sort=False)]
        shown = [
            " and ".join(f'"{value}" ({spellings.place(value)})' for value in group[:_EXAMPLES])
            for group in groups[:_EXAMPLES]
        ]
        if groups:
            table.reading.notes.append(
                f"The sales have {field}s that differ only in case, spaces or zeros, and count "
                f"apart: {_listed(shown, len(groups))}. If they are the same, spell them alike."
            )


def respell(table: "Table", keys: pd.DataFrame) -> pd.DataFrame:
    """The keys of a table without sales, as the sales spell them, or else an earlier table."""
    for field in reversed(KEY):
        spellings = table.reading.spellings[field]
        values = keys[field].array
        if matches := _matches(table, field, values, spellings):
            matches = _without_clashes(table, field, keys, matches)
        if matches:
            pairs = [f'"{value}" as "{known}"' for value, known in matches.items()]
            table.reading.notes.append(
                f"{_examples(table, values, list(matches), pairs)}: the {field} is read as the "
                "other files spell it. If it is another one, give it another code."
            )
            values = _renamed(values, matches)
            keys = keys.assign(**{field: values})
        spellings.add_others(values.categories)
    _warn_of_strangers(table, keys)
    return keys


def _warn_of_strangers(table: "Table", keys: pd.DataFrame) -> None:
    """Keys that are near to none in the sales, where a new product does not explain them."""
    places = table.reading.spellings["location"].sold.index
    elsewhere = (~keys.location.isin(places) & (keys.location != "")).to_numpy()
    if table.source is table.reading.config.stock and len(places) and elsewhere.any():
        names = list(keys.location[elsewhere].unique())
        quoted = [f'"{name}"' for name in names]
        table.reading.notes.append(
            f"{_examples(table, keys.location.array, names, quoted)}: no sales have this location, "
            f'so its stock counts for none of theirs, such as "{places[0]}".'
        )
    skus = keys.sku.cat.categories
    sold = table.reading.spellings["sku"].sold.index
    if len(table) and len(sold) and not skus.astype(object).isin(sold).any():
        table.reading.notes.append(
            f'{table.name}: none of its skus is in the sales. It has "{keys.sku.iloc[0]}" '
            f'({table.place(0)}), and they have "{sold[0]}". If another column holds those codes, '
            'name it with columns = { sku = "..." }.'
        )


def _matches(
    table: "Table", field: str, values: pd.Categorical, spellings: Spellings
) -> dict[str, str]:
    """The known spelling of each value that is near to one, and only one."""
    near = spellings.near(values.categories)
    for value, known in near.items():
        if len(known) > 1:
            options = " or ".join(f'"{each}"' for each in known[:_EXAMPLES])
            table.refuse(
                np.asarray(values == value),
                field,
                f"{{}} may be {options}, which the other files tell apart",
                "Spell it as they do.",
            )
    return {value: known[0] for value, known in near.items()}


def _without_clashes(
    table: "Table", field: str, keys: pd.DataFrame, matches: dict[str, str]
) -> dict[str, str]:
    """Where a table has a row per series, two spellings of one series may be two series."""
    if "quantity" in table or ("date" in table and "units" in table):
        return matches
    series = keys.reset_index(drop=True).drop_duplicates()
    merged = series.assign(**{field: _renamed(series[field].array, matches)})
    clashing = merged.duplicated(keep=False).to_numpy()
    if not clashing.any():
        return matches
    spelled = series[field][clashing].astype("str")
    exact = set(spelled[~spelled.isin(matches)])
    near = list(spelled[spelled.isin(matches)].unique())
    for value in near:
        if matches[value] not in exact:
            other = next(each for each in near if each != value and matches[each] == matches[value])
            table.refuse(
                np.asarray(keys[field] == value),
                field,
                f'{{}} and "{other}" may both be the "{matches[value]}" of the other files',
                "Spell the right one as they do.",
            )
    pairs = [f'"{value}" beside "{matches[value]}"' for value in near]
    table.reading.notes.append(
        f"{_examples(table, keys[field].array, near, pairs)}: the file has both spellings, so each "
        f"is a {field} of its own. If they are the same, keep one row."
    )
    apart = set(near)
    return {value: known for value, known in matches.items() if value not in apart}


def _renamed(values: pd.Categorical, matches: dict[str, str]) -> pd.Categorical:
    renamed = pd.Index(
        [matches.get(name, name) for name in values.categories.tolist()], dtype="str"
    )
    codes, names = pd.factorize(renamed)
    return pd.Categorical.from_codes(codes[values.codes], names)


def _examples(table: "Table", values: pd.Categorical, names: list[str], texts: list[str]) -> str:
    """The first few `texts`, each after the first row that holds its name."""
    shown = [
        f"{table.place(np.asarray(values == name).argmax())}, {text}"
        for name, text in zip(names[:_EXAMPLES], texts, strict=False)
    ]
    return _listed(shown, len(names))


def _listed(shown: list[str], count: int) -> str:
    more = [f"and {count - len(shown):,} more"] if count > len(shown) else []
    return "; ".join([*shown, *more])
