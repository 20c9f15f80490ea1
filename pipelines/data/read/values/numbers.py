"""Parse numbers as people write them: with currencies, thousands and either decimal mark."""

# ruff: noqa: RUF001 (Turkish and Cyrillic letters are meant)

import numpy as np
import pandas as pd

_DASHES = ("-", "--", "---", "\N{EN DASH}", "\N{EM DASH}")
BLANKS = ("", *_DASHES, "na", "n/a", "#n/a", "nan", "null", "none", "\\n")
"""Texts that mean "no value", in lower case."""

_YES = (
    "true t yes y x wahr ja vrai oui verdadero sí si verdadeiro sim vero sì waar sant kyllä tosi "
    "prawda tak pravda ano igen da doğru evet истина да 是 はい"
)
_NO = (
    "false f no n falsch nein faux non falso não nao onwaar nee falskt nej nei ei epätosi "
    "fałsz nie nepravda ne nem nu yanlış yanliş hayır hayir ложь нет 否 いいえ"
)
FLAGS = dict.fromkeys(_YES.split(), "1") | dict.fromkeys(_NO.split(), "0")
"""The number that each word for yes or no stands for."""

_CURRENCY = (
    r"(?:[a-z]{0,2}[$¥]|[€£₹₩₽₺₪฿₴₫₱₦元円원]|usd|eur|gbp|chf|cad|aud|nzd|sgd|hkd|jpy|cny|rmb|inr"
    r"|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|rub|uah|try|brl|mxn|ars|clp|cop|zar|aed|krw|euros?"
    r"|(?:kr|fr|rs|zł|zl|kč|kc|ft|tl|lei|руб|р|грн|лв)\.?)"
)
_PLAIN_SIGNS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\N{MINUS SIGN}\N{FULLWIDTH YEN SIGN}\N{FULLWIDTH POUND SIGN}\N{FULLWIDTH WON SIGN}", "-¥£₩"
)
"""The ASCII character for each full-width one, and the usual form of some signs."""
_EN_DASH = "\N{EN DASH}"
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
    if texts.str.contains("[\N{MINUS SIGN}\uff01-\uffe6]").any():
        texts = texts.str.translate(_PLAIN_SIGNS)
    texts = texts.str.strip().str.lower()
    for pattern, replacement in (
        (r"""^(?:'|="(.*)"$)""", r"\1"),  # '12 and ="12", which keep a spreadsheet from converting
        (r"^\((.+)\)$", r"-\1"),  # (12)
        (rf"^([-+]?) ?{_CURRENCY}{_GROUPING}*([-+(.,\d].*)$", r"\1\2"),  # $12
        (rf"^(.*[-{_EN_DASH}\d]){_GROUPING}*{_CURRENCY}$", r"\1"),  # 12 eur
        (r"^\((.+)\)$", r"-\1"),  # $(12)
        (rf"^(.*\d)([.,])[-{_EN_DASH}]+$", r"\1\2"),  # 12,-
        (rf"{_GROUPING}(\d{{3}})\b", r"\1"),  # 12 000
        (rf"{_GROUPING}+%$", "%"),  # 12 %
        (r"^(.*\d)-$", r"-\1"),  # 12-
    ):
        texts = texts.str.replace(pattern, replacement, regex=True)
    return texts.mask(texts.isin(BLANKS), "")


def read_numbers(texts: pd.Series, decimal_mark: str) -> np.ndarray:
    """Parse tidied texts as floats; NaN where one is no number under this decimal mark."""
    group_mark = "," if decimal_mark == "." else "."
    integer = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group_mark}]\d{{2,3}})*[{group_mark}]\d{{3}})"
    mantissa = rf"(?:{integer}(?:[{decimal_mark}]\d*)?|[{decimal_mark}]\d+)"
    is_number = texts.str.fullmatch(rf"[-+]?{mantissa}(?:e[-+]?\d{{1,3}})?%?")
    digits = texts.where(is_number).str.replace(group_mark, "").str.replace(",", ".")
    values = digits.str.rstrip("%").astype(float).to_numpy()
    return np.where(texts.str.endswith("%"), values / 100, values)
