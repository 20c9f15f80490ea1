"""A column as codes and distinct texts, so that each text is worked on only once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd


class Texts(NamedTuple):
    """A code per cell, and each code's trimmed text. A missing cell has the code 0, which is ""."""

    codes: np.ndarray
    texts: pd.Series

    @staticmethod
    def of(cells: pd.Series) -> "Texts":
        """Factorize a column of any type. The codes above 0 go by their first row."""
        codes, texts = _distinct_texts(cells)
        texts = pd.concat([pd.Series([""], dtype="str"), texts], ignore_index=True)
        codes += 1
        return Texts(codes, texts.str.strip())

    def where(self, is_chosen: pd.Series | np.ndarray) -> np.ndarray:
        """Flag each cell whose text `is_chosen`."""
        return by_cell(np.asarray(is_chosen, bool), self.codes)

    @property
    def is_blank(self) -> np.ndarray:
        return self.where(self.texts == "")

    def column(self) -> pd.Series:
        """Return the cells as a categorical column."""
        merged_codes, categories = pd.factorize(self.texts)
        return pd.Series(pd.Categorical.from_codes(merged_codes[self.codes], categories))


def by_cell(is_chosen: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Flag each cell whose code is chosen. Mostly none is, which takes no look at the cells."""
    return is_chosen[codes] if is_chosen.any() else np.zeros(len(codes), bool)


def combine(columns: Sequence[Texts], join: Callable[[Sequence[str]], str]) -> Texts:
    """Return a column with `join` of each row's texts, which is called once for rows alike."""
    codes = np.zeros(len(columns[0].codes), np.int64)
    for column in columns:
        codes, _ = pd.factorize(codes * len(column.texts) + column.codes)
    _, first_rows = np.unique(codes, return_index=True)
    parts = [column.texts.iloc[column.codes[first_rows]].tolist() for column in columns]
    joined = ["", *map(join, zip(*parts, strict=True))]
    return Texts(codes + 1, pd.Series(joined, dtype="str"))


def _distinct_texts(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Return a code per cell, which is -1 where it is missing, and each code's text."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes = cells.array.codes
        if _go_by_first_row(codes, len(cells.cat.categories)):
            return codes.astype(np.intp), pd.Series(cells.cat.categories, dtype="str")
        codes, used = pd.factorize(codes)
        if (used >= 0).all():
            return codes, pd.Series(cells.cat.categories[used], dtype="str")
    try:
        codes, values = pd.factorize(cells)
    except TypeError:  # Parquet's lists and structs cannot be hashed.
        codes, values = pd.factorize(cells.map(str))
    is_float = pd.api.types.is_float_dtype(values)
    texts = [
        f"{value:.0f}" if is_float and value % 1 == 0 else str(value) for value in values.tolist()
    ]
    return codes, pd.Series(texts, dtype="str")


def _go_by_first_row(codes: np.ndarray, count: int) -> bool:
    """Tell whether the codes are all of 0 to `count` - 1, as they first come. A parser's are."""
    if len(codes) == 0 or codes.min() < 0:
        return False
    greatest = np.maximum.accumulate(codes)
    return bool(codes[0] == 0 and np.count_nonzero(np.diff(greatest)) == count - 1)
