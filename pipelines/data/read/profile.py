"""What the sampled cells of one column hold: numbers, money, dates, flags or other text."""

from functools import cached_property

import numpy as np
import pandas as pd

from .values.dates import is_date
from .values.notation import infer_decimal_mark
from .values.numbers import BLANKS, FLAGS, read_numbers, tidy_numbers

_MOST = 0.9
"""A column is of a kind if this share of its filled cells is: reports have notes and totals."""
_MONEY_SIGN = r"(?i)[$€£¥₹₩₽₺₪฿元]|\b(usd|eur|gbp|chf|cad|aud|sek|nok|dkk|pln|czk|kr)\b|zł|kč"
_MANY = 0.3
_SMALLEST_LONG_CODE = 1e6
_MAX_DATES_TRIED = 60
_MAX_EXAMPLE_CHARACTERS = 30


class ColumnProfile:
    """The kind of one column's cells. Each measure is worked out when it is first asked for.

    `decimal_mark` is used where the column's own numbers do not tell theirs.
    """

    def __init__(self, cells: pd.Series, decimal_mark: str, *, is_personal: bool = False) -> None:
        self.is_personal = is_personal
        """Whether it holds people's names, addresses or notes, which must never be shown."""
        self._decimal_mark = decimal_mark
        codes, texts = pd.factorize(cells.mask(cells.str.lower().isin(BLANKS)))
        self.codes: np.ndarray = codes
        """For each row: its position in `texts`, or -1 where it is blank."""
        self.texts = pd.Series(texts, dtype="str")
        """The distinct texts that are not blank, by their first row."""
        self.filled: np.ndarray = codes >= 0
        self.counts: np.ndarray = np.bincount(codes[self.filled], minlength=len(texts))
        """The number of rows that hold each of `texts`."""

    @property
    def filled_share(self) -> float:
        return float(self.filled.mean()) if len(self.filled) else 0.0

    @property
    def distinct_count(self) -> int:
        return len(self.texts)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Each row's number; NaN where the cell is blank or no number."""
        return np.append(self._values, np.nan)[self.codes]

    @cached_property
    def is_numbers(self) -> bool:
        return self._share(~np.isnan(self._values)) >= _MOST

    @cached_property
    def whole_share(self) -> float:
        """The share of the filled cells that are whole numbers."""
        return self._share(self._values % 1 == 0)

    @property
    def is_whole_numbers(self) -> bool:
        return self.is_numbers and not (self._values % 1 > 0).any()

    @cached_property
    def has_money_signs(self) -> bool:
        return self.is_numbers and self.matching_share(_MONEY_SIGN) > 0.5

    @cached_property
    def has_cents(self) -> bool:
        """Whether many of the numbers but 0 have a fraction, as sums of money and weights do."""
        return self._share(self._values % 1 > 0) > _MANY * self._share(np.abs(self._values) > 0)

    @cached_property
    def typical_size(self) -> float:
        """The median size of the numbers but 0; 0 if there are none."""
        sizes = np.abs(self.numbers)
        return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0

    @cached_property
    def is_serial_numbers(self) -> bool:
        """Whether the cells are years, long codes or rising row numbers, and so measure nothing."""
        values = self.numbers[~np.isnan(self.numbers)]
        if not self.is_whole_numbers or self.has_money_signs:
            return False
        steps = np.diff(values)
        counts_rows = len(steps) >= 4 and (steps >= 0).all() and (steps == 1).mean() > 0.3
        are_years = values.min() >= 1990 and values.max() <= 2100
        return bool(counts_rows or are_years or values.min() >= _SMALLEST_LONG_CODE)

    @cached_property
    def is_dates(self) -> bool:
        """Whether most cells can be read as dates, as numbers such as 20260131 or 46000 can."""
        return self.date_share >= _MOST

    @cached_property
    def date_share(self) -> float:
        """The share of the filled cells that can be read as dates, from some of their texts."""
        if self.texts.empty:
            return 0.0
        tried = slice(None, None, -(-len(self.texts) // _MAX_DATES_TRIED))
        return float(np.average(is_date(self.texts[tried].tolist()), weights=self.counts[tried]))

    @cached_property
    def is_flags(self) -> bool:
        """Whether every filled cell is 0 or 1, or a word for yes or no."""
        is_word = self.texts.str.lower().isin(FLAGS).to_numpy()
        return self._share(is_word | np.isin(self._values, (0, 1))) == 1

    @property
    def is_shares(self) -> bool:
        """Whether the cells are flags, or numbers from 0 to 1."""
        return self.is_flags or self._share((self._values >= 0) & (self._values <= 1)) == 1

    @property
    def is_text(self) -> bool:
        """Whether the cells are neither numbers, dates, times of day nor flags."""
        if self.is_numbers or self.is_flags or self.is_dates:
            return False
        return self.matching_share(r"^\d\d?:\d\d") < _MOST

    def determines(self, other: "ColumnProfile") -> float:
        """Return how far rows that are alike in this column are alike in the other, from 0 to 1.

        It is the share of a text's repeats that come with its commonest partner; 1 without repeats.
        """
        both = self.filled & other.filled
        pairs = pd.DataFrame({"own": self.codes[both], "other": other.codes[both]})
        commonest = pairs.value_counts().groupby("own").max()
        repeats = len(pairs) - len(commonest)
        return float((commonest - 1).sum() / repeats) if repeats else 1.0

    @property
    def repeat_count(self) -> int:
        """The number of filled cells whose text an earlier one has."""
        return int(self.counts.sum()) - self.distinct_count

    def matching_share(self, pattern: str) -> float:
        """Return the share of the filled cells in which the pattern is found."""
        return self._share(self.texts.str.count(pattern).to_numpy() > 0)

    def examples(self, count: int = 3) -> tuple[str, ...]:
        """Return the first few distinct texts, cut short; none of a personal column."""
        if self.is_personal:
            return ()
        return tuple(text[:_MAX_EXAMPLE_CHARACTERS] for text in self.texts[:count])

    @cached_property
    def _values(self) -> np.ndarray:
        """The number that each of `texts` is, or NaN."""
        tidied = tidy_numbers(self.texts)
        return read_numbers(tidied, infer_decimal_mark([tidied]) or self._decimal_mark)

    def _share(self, is_chosen: np.ndarray) -> float:
        """Return the share of the filled cells whose text is chosen; 0 if none is filled."""
        return float(self.counts[is_chosen].sum() / max(self.counts.sum(), 1))
