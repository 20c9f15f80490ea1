"""Find the columns of units, price and total by the sum that ties them: units x price = total."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .sample import Sample

_MAX_ROWS = 200
_MAX_COLUMNS = 10
"""Of each kind, as the work grows with the cube."""
_MIN_ROWS = 3
_MIN_AGREEMENT = 0.7
_CENT = 0.0101
_COMMON_FACTORS = (0.5, 1.3)
"""The range of a discount or a tax that is the same on every row."""


class LineSum(NamedTuple):
    """The headings of three columns, of which the first two multiply into the third."""

    units: str
    price: str
    total: str


def find_line_sums(
    sample: Sample,
    units: Sequence[str],
    prices: Sequence[str],
    totals: Sequence[str],
    adjustments: Sequence[str],
) -> Iterator[LineSum]:
    """Yield each choice from the candidates for which the sum holds, in the candidates' order.

    `adjustments` are columns of discounts and taxes, as amounts or as rates.
    """
    step = -(-len(sample.rows) // _MAX_ROWS) or 1

    def numbers(heading: str) -> np.ndarray:
        return np.abs(sample.profile(heading).numbers[::step])

    extras = [np.nan_to_num(numbers(heading)) for heading in adjustments[:_MAX_COLUMNS]]
    for headings in product(units[:_MAX_COLUMNS], prices[:_MAX_COLUMNS], totals[:_MAX_COLUMNS]):
        counts, each, total = map(numbers, headings)
        if len(set(headings)) == len(headings) and _multiplies(counts, each, total, extras):
            yield LineSum(*headings)


def _multiplies(
    units: np.ndarray, price: np.ndarray, total: np.ndarray, extras: list[np.ndarray]
) -> bool:
    """Tell whether the sum holds on most rows that can tell. A factor of 0 or 1 tells nothing."""
    telling = (units > 0) & (units != 1) & (price > 0) & (price != 1) & (total > 0)
    if telling.sum() < _MIN_ROWS:
        return False
    gross = units * price
    factor = np.median(total[telling] / gross[telling])
    if not _COMMON_FACTORS[0] <= factor <= _COMMON_FACTORS[1]:
        return False
    expected = [gross]
    for extra, sign in product(extras, (-1, 1)):
        expected += [gross + sign * extra * base for base in (1, units, gross, gross / 100)]
    # With one quantity or one price throughout, any two steady columns have a common factor.
    if min(len(np.unique(each[telling])) for each in (units, price)) > 1:
        expected.append(gross * factor)
    agrees = (np.abs(np.array(expected) - total) <= _CENT * np.maximum(units / 2, 1)).any(axis=0)
    return bool(agrees[telling].mean() >= _MIN_AGREEMENT)
