"""Numbers as people write them."""

import numpy as np
import pandas as pd

BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "null", "none", "\\n")
FLAGS = dict.fromkeys(("true", "t", "yes", "y", "x", "wahr", "ja"), "1") | dict.fromkeys(
    ("false", "f", "no", "n", "falsch", "nein"), "0"
)

_CURRENCY = (
    r"(?:[a-z]{0,2}\$|[€£¥₹₩₽₺₪฿]|usd|eur|gbp|chf|cad|aud|jpy|cny|inr|sek|nok|dkk|pln|czk|huf"
    r"|kr\.?|zł|kč|ft)"
)
_SPACES = "[ \u00a0\u202f\u2009'\u2019]"


def tidy_numbers(texts: pd.Series) -> pd.Series:
    """Drop currency signs and grouping spaces, and put a minus in front. Blanks become ""."""
    texts = texts.str.strip().str.lower().str.replace("\N{MINUS SIGN}", "-")
    texts = texts.mask(texts.isin(BLANKS), "")
    for pattern, replacement in (
        (r"^\((.+)\)$", r"-\1"),
        (rf"^([-+]?){_CURRENCY}{_SPACES}*(.+)$", r"\1\2"),
        (rf"^(.*\d){_SPACES}*{_CURRENCY}$", r"\1"),
        (rf"{_SPACES}(\d{{3}})\b", r"\1"),
        (rf"{_SPACES}+%$", "%"),
        (r"^(.*\d)-$", r"-\1"),
    ):
        texts = texts.str.replace(pattern, replacement, regex=True)
    return texts


def read_numbers(texts: pd.Series, decimal: str) -> np.ndarray:
    """Tidied texts as floats; NaN where one is no number under this decimal mark."""
    group = "," if decimal == "." else "."
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}})"
    form = rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d{{1,3}})?%?"
    digits = texts.where(texts.str.fullmatch(form)).str.replace(group, "").str.replace(",", ".")
    values = digits.str.rstrip("%").astype(float).to_numpy()
    return np.where(texts.str.endswith("%"), values / 100, values)
