"""The skus or locations met so far, and the search for near matches among them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..catalog import is_among
from .formats.sheet import place_of


class RowPlaces(NamedTuple):
    """Some rows of a sheet: the names of its files, and the rows' ids."""

    files: list[str]
    row_ids: np.ndarray


class Spellings:
    """The values of one key column, sku or location, in the tables read so far.

    Two values are a near match if they have the same loose form (see `loose_forms`).
    """

    def __init__(self) -> None:
        self.sold = loose_forms(pd.Index([], dtype="str"))
        """The loose form of each value in the sales, indexed by the value."""
        self.unsold = self.sold
        """The same for the values that only other tables have."""
        self.totals: set[str] = set()
        """The values in the sales that turned out to be totals of others."""
        self._first_rows: list[tuple[pd.Index, RowPlaces]] = []
        """For each table of sales, its values and the file and row where each first stands."""

    def add_sold(self, values: pd.Index) -> None:
        """Record values that the sales have."""
        new = values[~is_among(values, self.sold.index) & (values != "")]
        self.sold = pd.concat([self.sold, loose_forms(new)])

    def add_sales(self, values: pd.Index, first_rows: RowPlaces) -> list[list[str]]:
        """Record a table of sales, with the file and first row of each value.

        Return each group of near matches in the sales to which this table has added a spelling.
        """
        self.add_sold(values)
        is_earlier = np.zeros(len(self.sold), bool)
        for table_values, _ in self._first_rows:
            is_earlier |= is_among(self.sold.index, table_values)
        # A copy, since the categories carry a large hash table.
        self._first_rows.append((pd.Index(values.array), first_rows))
        is_new = is_among(self.sold.index, values) & ~is_earlier
        forms = self.sold[is_earlier | is_new]
        shared = forms[forms.duplicated(keep=False)]
        shared = shared[is_among(shared, self.sold[is_new])]
        return [list(group.index) for _, group in shared.groupby(shared, sort=False)]

    def add_unsold(self, values: pd.Index) -> None:
        """Record the values of a table without sales."""
        self.unsold = pd.concat([self.unsold, self._unknown_forms(values)])

    def are_sold(self, values: pd.Series) -> np.ndarray:
        """Tell for each value whether the sales have it or a near match, and not as a total."""
        is_known = is_among(values, self.sold.index).copy()
        if not is_known.all():
            is_known[~is_known] = is_among(loose_forms(pd.Index(values[~is_known])), self.sold)
        return np.asarray(is_known & ~values.isin(self.totals).to_numpy())

    def place(self, sold_value: str) -> str:
        """Return the file and number of the first row of sales that has the value."""
        return next(
            place_of(rows.files, rows.row_ids[values.get_loc(sold_value)])
            for values, rows in self._first_rows
            if sold_value in values
        )

    def near_matches(self, values: pd.Index) -> dict[str, list[str]]:
        """Return the near matches of each unknown value that has any: sold ones, else unsold."""
        unknown = self._unknown_forms(values)
        by_form = _values_by_form(self.unsold, unknown) | _values_by_form(self.sold, unknown)
        return {value: by_form[form] for value, form in unknown.items() if form in by_form}

    def _unknown_forms(self, values: pd.Index) -> pd.Series:
        """Return the loose forms of the values that no table has had, indexed by the value."""
        is_known = is_among(values, self.sold.index) | is_among(values, self.unsold.index)
        return loose_forms(values[~is_known & (values != "")])


def _values_by_form(known: pd.Series, forms: pd.Series) -> dict[str, list[str]]:
    """Group the known values by their loose form, for those that have one of `forms`."""
    groups: dict[str, list[str]] = {}
    for value, form in known[is_among(known, forms)].items():
        groups.setdefault(form, []).append(value)
    return groups


def near_label_warnings(field: str, labels: pd.Index) -> list[str]:
    """Return a warning if some of the distinct labels, such as suppliers, are near matches."""
    forms = loose_forms(labels)
    shared = forms[forms.duplicated(keep=False)]
    if shared.empty:
        return []
    first, second = shared.index[shared == shared.iloc[0]][:2]
    more = f" ({shared.nunique():,} such names)" if shared.nunique() > 1 else ""
    return [
        f'The {field} "{first}" and the {field} "{second}" count apart{more}. If they are the '
        "same, spell them alike."
    ]


def loose_forms(values: pd.Index) -> pd.Series:
    """Strip each value of what spreadsheets and typists change: case, spaces, zeros and marks."""
    forms = pd.Series(values, dtype="str")
    is_ascii = forms.str.isascii().all()
    forms = forms.str.lower() if is_ascii else forms.str.normalize("NFKC").str.casefold()
    for pattern, replacement in (
        (r"\s+", ""),
        ("[\u2010-\u2015\u2212]", "-"),  # any dash
        (r'^="(.*)"$', r"\1"),  # ="007", which keeps a cell text
        (r"^'(.)", r"\1"),  # '007, which does too
        (r"(\w)[.,;]$", r"\1"),  # closing punctuation
        (r"^(\d+)[.,]0+$", r"\1"),  # 7.0
        (r"^0+(\d)", r"\1"),  # 007
    ):
        forms = forms.str.replace(pattern, replacement, regex=True)
    return forms.set_axis(values.astype("str"))
