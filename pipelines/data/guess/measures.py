"""Tests of a column of numbers, by which units and money are told apart."""

import numpy as np

from ..read.line_totals import moves_with_units
from ..read.profile import ColumnProfile
from .picker import ColumnPicker

MAX_PLAIN_SALES = 500
"""Whole "Sales" that are typically larger may well be money."""


def is_measure(profile: ColumnProfile) -> bool:
    """Tell whether a column's numbers may count or price something."""
    is_constant = profile.typical_size == 0
    return profile.is_numbers and not (is_constant or profile.is_serial_numbers)


def is_small_counts(profile: ColumnProfile) -> bool:
    return profile.is_whole_numbers and profile.typical_size <= MAX_PLAIN_SALES


def is_multiple(total: ColumnProfile, price: ColumnProfile) -> bool:
    telling = (price.numbers > 1) & (np.abs(total.numbers) > 0)
    ratios = total.numbers[telling] / price.numbers[telling]
    return len(ratios) > 0 and bool((np.abs(ratios - ratios.round()) < 0.002).mean() > 0.8)


def is_of_order(picker: ColumnPicker, amounts: ColumnProfile) -> bool:
    """Tell whether the lines of an order all have the same amount."""
    order_id = picker.order_id
    return bool(order_id and order_id.repeat_count >= 2 and order_id.determines(amounts) > 0.9)


def rises_with(picker: ColumnPicker, total: str, units: str) -> bool | None:
    """Return `moves_with_units` of two columns, within each product."""
    amounts = picker.profile(total).numbers
    counts = picker.profile(units).numbers
    return moves_with_units(amounts, counts, picker.groups("sku"))
