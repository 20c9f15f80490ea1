"""Flags: short codes on the order lines that a person should look at before ordering."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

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

MAX_EXAMPLES = 5
EXAMPLES_NEEDED = MAX_EXAMPLES + 1
"""A warning takes one more than it shows, to tell whether there are more."""


@dataclass(frozen=True)
class Finding:
    """Something doubtful, and up to three ways in which the buyer learns of it.

    - The `flag` goes on the order line of each of the `series`.
    - The `warning` is shown once for the whole run.
    - Each of the `remarks` is added to the reason on one series' line.

    `findings` makes the usual kind, with a flag and perhaps a warning.
    """

    flag: str
    """A key of FLAG_WORDS."""
    series: np.ndarray
    """The positions in the catalog of the series to flag, in rising order. There may be none."""
    warning: str = ""
    """Blank where another warning has said it, or the line's reason is enough."""
    remarks: tuple[str, ...] = ()
    """Empty, or a sentence for each of `series`, since a warning names only a few rows."""

    @staticmethod
    def warning_only(flag: str, text: str, examples: Iterable[str]) -> "Finding":
        """Return a finding that flags no line, as for a fault too old to bear on tonight."""
        return Finding(flag, series=np.zeros(0, int), warning=with_examples(text, examples))

    def take(self, rows: np.ndarray) -> "Finding":
        """Return the finding for a catalog of only those rows. Its warning stays as it is."""
        # The rows are sought among the series, so a shard's time does not grow with the catalog.
        entry = np.searchsorted(self.series, rows)
        flagged = np.flatnonzero(np.searchsorted(self.series, rows, side="right") > entry)
        remarks = tuple(self.remarks[n] for n in entry[flagged]) if self.remarks else ()
        return replace(self, series=flagged, remarks=remarks)


def findings(
    flag: str, applies: np.ndarray, text: str = "", examples: Iterable[str] = ()
) -> list[Finding]:
    """Return a list of one finding for the series that it `applies` to, or of none.

    The `text`, if any, becomes the warning, with the number of series in place of `{n}` and the
    first few `examples` below it.
    """
    series = np.flatnonzero(applies)
    if len(series) == 0:
        return []
    if text:
        text = text.replace("{n}", f"{len(series):,}", 1)
        text = with_examples(f'{text} Flagged "{flag}".', examples)
    return [Finding(flag, series, warning=text)]


def with_examples(text: str, examples: Iterable[str]) -> str:
    """Return the text, and below it the first few examples."""
    shown = list(islice(examples, EXAMPLES_NEEDED))
    if len(shown) > MAX_EXAMPLES:
        shown[-1] = "..."
    return "\n  ".join([text, *shown])


def warnings_of(reported: Iterable[Finding]) -> list[str]:
    return [finding.warning for finding in reported if finding.warning]


def flag_column(reported: Sequence[Finding], series: int) -> np.ndarray:
    """Return each series' flags, with spaces between them."""
    ranks = {flag: rank for rank, flag in enumerate(FLAG_WORDS)}
    # Series with the same flags share a bit mask, so that each text is built only once.
    bits = np.zeros(series, np.int64)
    for finding in reported:
        bits[finding.series] |= 1 << ranks[finding.flag]
    combinations, combination_of_series = np.unique(bits, return_inverse=True)
    texts = [
        " ".join(flag for flag, rank in ranks.items() if combination >> rank & 1)
        for combination in combinations
    ]
    return np.array(texts, object)[combination_of_series]


def remark_column(reported: Sequence[Finding], series: int) -> np.ndarray:
    """Return the sentences to add to each series' reason."""
    remarks = np.full(series, "", object)
    for finding in reported:
        if finding.remarks:
            remarks[finding.series] += np.array(
                [f" {remark}" for remark in finding.remarks], object
            )
    return remarks


def in_words(flags: str) -> str:
    """Return a line's flags as a buyer reads them."""
    return "; ".join(FLAG_WORDS[flag] for flag in flags.split())
