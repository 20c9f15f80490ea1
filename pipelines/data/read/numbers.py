"""Parse numbers as people write them: with currencies, thousands and either decimal mark."""

import numpy as np
import pandas as pd

BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "null", "none", "\\n")
"""Texts that mean "no value", in lower case."""

_YES = ("true", "t", "yes", "y", "x", "wahr", "ja")
_NO = ("false", "f", "no", "n", "falsch", "nein")
FLAGS = dict.fromkeys(_YES, "1") | dict.fromkeys(_NO, "0")
"""The number that each word for yes or no stands for."""

_CURRENCY = (
    r"(?:[a-z]{0,2}\$|[€£¥₹₩₽₺₪฿]|usd|eur|gbp|chf|cad|aud|jpy|cny|inr|sek|nok|dkk|pln|czk|huf"
    r"|kr\.?|zł|kč|ft)"
)
_GROUPING = "[ \u00a0\u202f\u2009'\u2019]"


def are_plain_numbers(texts: pd.Series) -> bool:
    """Tell whether each text is blank, a whole number, or a decimal that cannot be thousands."""
    return bool(texts.str.fullmatch(r"(-?\d+(\.(\d{1,2}|\d{4,}))?)?").all())


def read_plain_numbers(texts: pd.Series) -> np.ndarray:
    """Parse texts that are plain numbers. This is the fast path, which most columns take."""
    return texts.mask(texts == "").astype(float).to_numpy()


def tidy_values(texts: pd.Series, flags: bool) -> pd.Series:
    """Tidy a field's texts. Only `flags` may be words or percentages."""
    texts = tidy_numbers(texts)
    return texts.replace(FLAGS) if flags else texts.str.replace("%", "?")


def tidy_numbers(texts: pd.Series) -> pd.Series:
    """Drop currency signs and grouping spaces, and put a minus in front. Blanks become ""."""
    texts = texts.str.strip().str.lower().str.replace("\N{MINUS SIGN}", "-")
    texts = texts.mask(texts.isin(BLANKS), "")
    for pattern, replacement in (
        (r"^\((.+)\)$", r"-\1"),  # (12)
        (rf"^([-+]?){_CURRENCY}{_GROUPING}*(.+)$", r"\1\2"),  # $12
        (rf"^(.*\d){_GROUPING}*{_CURRENCY}$", r"\1"),  # 12 eur
        (rf"{_GROUPING}(\d{{3}})\b", r"\1"),  # 12 000
        (rf"{_GROUPING}+%$", "%"),  # 12 %
        (r"^(.*\d)-$", r"-\1"),  # 12-
    ):
        texts = texts.str.replace(pattern, replacement, regex=True)
    return texts


def read_numbers(texts: pd.Series, decimal_mark: str) -> np.ndarray:
    """Parse tidied texts as floats; NaN where one is no number under this decimal mark."""
    group_mark = "," if decimal_mark == "." else "."
    integer = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group_mark}]\d{{2,3}})*[{group_mark}]\d{{3}})"
    mantissa = rf"(?:{integer}(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+)"
    is_number = texts.str.fullmatch(rf"[-+]?{mantissa}(?:e[-+]?\d{{1,3}})?%?")
    digits = texts.where(is_number).str.replace(group_mark, "").str.replace(",", ".")
    values = digits.str.rstrip("%").astype(float).to_numpy()
    return np.where(texts.str.endswith("%"), values / 100, values)
