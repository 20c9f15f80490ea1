"""Flags: short codes on the order lines that a person should look at before ordering."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, islice

import numpy as np

from .sharding import positions_among

FLAG_WORDS = {
    "set_aside": "Set aside: order by hand",
    "no_recent_sales": "No recent sales",
    "outlier": "A freak sale lately",
    "level_change": "Sales changed level at once",
    "missing_rows": "Its location has a gap in the sales",
    "returns": "Returns exceeded sales lately",
    "unusual_order": "Far more than usual",
    "long_stockout": "Long out of stock before this arrives",
    "excess_stock": "Years of stock",
    "unknown_stock": "Stock unknown",
    "old_stock": "Stock count is old",
    "negative_stock": "Stock was negative",
    "past_due": "An order is past due",
    "odd_purchase_order": "A purchase order has an odd date",
    "lead_time": "Deliveries differ from the lead time",
    "short_deliveries": "Raised for short deliveries",
    "new_supplier": "New supplier",
    "below_cost": "Sold below cost",
    "no_cost": "No unit cost",
    "no_price": "No price",
    "not_in_products": "Not in the product file",
    "new": "New: forecast from its category",
    "never_sold": "Never on sale",
    "online_loss": "Online sales lose money",
    "price_after_promotion": "No price planned after its promotion",
    "price_outside_limits": "Price outside its limits",
    "no_price_trial": "No other price to try",
}
"""Each code in a buyer's words, in the order in which a line lists them. Codes are public."""

_EXAMPLES = 5


@dataclass(frozen=True)
class Finding:
    """A flag, the series that get it, and the warning that tells of them."""

    flag: str
    series: np.ndarray
    """Positions in the catalog."""
    warning: str
    """Blank where another warning has said it, or the line's reason is enough."""
    remarks: tuple[str, ...] = ()
    """If any: a sentence for each series' reason, since the warning names only a few rows."""

    def take(self, rows: np.ndarray) -> "Finding":
        """Return the finding for a catalog of only those rows. Its warning stays as it is."""
        position = positions_among(rows, self.series)
        kept = position >= 0
        return replace(self, series=position[kept], remarks=tuple(compress(self.remarks, kept)))


def findings(
    flag: str, applies: np.ndarray, text: str = "", examples: Iterable[str] = ()
) -> list[Finding]:
    """One finding, or none if it `applies` to no series.

    `{n}` in the text stands for the number of series. The first few `examples` are listed below it.
    """
    series = np.flatnonzero(applies)
    if len(series) == 0:
        return []
    if text:
        text = text.replace("{n}", f"{len(series):,}", 1)
        text = with_examples(f'{text} Flagged "{flag}".', examples)
    return [Finding(flag, series, text)]


def with_examples(text: str, examples: Iterable[str]) -> str:
    """The text, and below it the first few examples."""
    shown = list(islice(examples, _EXAMPLES + 1))
    if len(shown) > _EXAMPLES:
        shown[-1] = "..."
    return "\n  ".join([text, *shown])


def warnings_of(found: Iterable[Finding]) -> list[str]:
    return [each.warning for each in found if each.warning]


def flag_column(found: Sequence[Finding], series: int) -> np.ndarray:
    """For each series, its codes with spaces between them."""
    ranks = {flag: rank for rank, flag in enumerate(FLAG_WORDS)}
    bits = np.zeros(series, np.int64)
    for each in found:
        bits[each.series] |= 1 << ranks[each.flag]
    combinations, which = np.unique(bits, return_inverse=True)
    texts = [
        " ".join(flag for flag, rank in ranks.items() if combination >> rank & 1)
        for combination in combinations
    ]
    return np.array(texts, object)[which]


def remark_column(found: Sequence[Finding], series: int) -> np.ndarray:
    """For each series, the sentences to add to its reason."""
    remarks = np.full(series, "", object)
    for each in found:
        if each.remarks:
            remarks[each.series] += np.array([f" {remark}" for remark in each.remarks], object)
    return remarks


def in_words(flags: str) -> str:
    """A line's codes, as a buyer reads them."""
    return "; ".join(FLAG_WORDS[flag] for flag in flags.split())
