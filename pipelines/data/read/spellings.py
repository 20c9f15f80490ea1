"""The values of a key column that a reading has met, and which others are near to them."""

import pandas as pd


class Spellings:
    """The skus, or the locations, of the tables read so far."""

    def __init__(self) -> None:
        self.sold = _loose_forms(pd.Index([], dtype="str"))
        """The loose form of each value in the sales, indexed by the value."""
        self.others = self.sold
        """Likewise for the values that only other tables have."""
        self._rows: list[tuple[pd.Index, pd.MultiIndex]] = []

    def add_sold(self, values: pd.Index) -> None:
        values = values.astype(object)
        new = values[~values.isin(self.sold.index) & (values != "")]
        self.sold = pd.concat([self.sold, _loose_forms(new)])

    def add_sales(self, values: pd.Index, rows: pd.MultiIndex) -> pd.Series:
        """Add a table of sales, with the file and first row of each value.

        Returns the part of `sold` whose forms this table has given a further spelling.
        """
        self.add_sold(values)
        earlier = [value for seen, _ in self._rows for value in seen.tolist()]
        self._rows.append((values, rows))
        read = self.sold[self.sold.index.isin(earlier + values.tolist())]
        return read[read.duplicated(keep=False) & read.isin(read[~read.index.isin(earlier)])]

    def add_others(self, values: pd.Index) -> None:
        self.others = pd.concat([self.others, self._unknown(values)])

    def place(self, sold: str) -> str:
        """The first row of sales that has the value."""
        file, number = next(rows[seen.get_loc(sold)] for seen, rows in self._rows if sold in seen)
        return f"{file}, row {number}"

    def near(self, values: pd.Index) -> dict[str, list[str]]:
        """For the unknown values that have any: the sold values of their form, else the others."""
        unknown = self._unknown(values)
        by_form: dict[str, list[str]] = {}
        for known in (self.others, self.sold):
            alike: dict[str, list[str]] = {}
            for value, form in known[known.isin(unknown)].items():
                alike.setdefault(form, []).append(value)
            by_form |= alike
        return {value: by_form[form] for value, form in unknown.items() if form in by_form}

    def _unknown(self, values: pd.Index) -> pd.Series:
        values = values.astype(object)
        is_known = values.isin(self.sold.index) | values.isin(self.others.index) | (values == "")
        return _loose_forms(values[~is_known])


def _loose_forms(values: pd.Index) -> pd.Series:
    """Each value without what spreadsheets and typists change: case, spaces, zeros and marks."""
    forms = pd.Series(values, dtype="str").str.normalize("NFKC").str.casefold()
    for pattern, replacement in (
        (r"\s+", ""),
        ("[\u2010-\u2015\u2212]", "-"),
        (r'^="(.*)"$', r"\1"),
        (r"^'(.)", r"\1"),
        (r"(\w)[.,;]$", r"\1"),
        (r"^(\d+)[.,]0+$", r"\1"),
        (r"^0+(\d)", r"\1"),
    ):
        forms = forms.str.replace(pattern, replacement, regex=True)
    # As objects, since `isin` is many times slower on Arrow's strings.
    return forms.astype(object).set_axis(values.astype(object))
