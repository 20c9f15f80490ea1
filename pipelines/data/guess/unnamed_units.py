"""Guess the units sold where no heading names them: from the cells, or as one for each row."""

from itertools import product

import numpy as np
import pandas as pd

from ..read.profile import ColumnProfile
from .measures import is_measure, is_multiple, is_of_order, is_small_counts, rises_with
from .picker import ColumnPicker, is_counts, is_numbers

_TIME_OF_DAY = r"(^|[ T])(0?[1-9]|1\d|2[0-2]):\d\d"
"""A time that is not at the edge of the day, where a date without one is put."""


def guess_unnamed_units(picker: ColumnPicker, money: list[str]) -> None:
    """Take a column that may count units, or else one unit for each order line, as a doubt."""
    unnamed = picker.unnamed(lambda profile: is_measure(profile) and is_counts(profile))
    whole = [heading for heading in unnamed if is_small_counts(picker.profile(heading))]
    rising = [each for each in whole if any(_is_factor(picker, each, total) for total in money)]
    mostly_ones = [each for each in whole if _is_mostly_ones(picker, picker.profile(each))]
    numbered = [
        each for each in picker.named("sku", is_small_counts) if picker.is_hint(each, "sku")
    ]
    one_each = "no column is known to hold a quantity, so each row counts as one unit"
    counted = [
        each
        for each in picker.free
        if picker.mentions(each, "quantity") and is_counts(picker.profile(each))
    ]
    factors = [each for each in counted if any(_is_factor(picker, each, total) for total in money)]
    if factors:
        picker.take("units", factors[0])
        picker.doubt(
            "units", f'the money rises with "{factors[0]}", so it may count units', counted
        )
    elif rising:
        picker.take("units", rising[0])
        picker.doubt("units", f'the money rises with "{rising[0]}", so it may count units', whole)
    elif len(counted) == 1 and not money and (picker.profile(counted[0]).numbers != 0).all():
        picker.take("units", counted[0])
        picker.doubt("units", f'"{counted[0]}" is the only quantity', counted + whole)
    elif len(mostly_ones) == 1 and not money:
        picker.take("units", mostly_ones[0])
        picker.doubt("units", f'"{mostly_ones[0]}" is mostly 1, so it may count units', whole)
    elif quotient := _units_as_quotient(picker, money):
        picker.doubt("units", quotient, whole)
    elif _has_a_row_per_item(picker):
        picker.guess.fixed["units"] = "1"
        picker.doubt("units", one_each, counted + whole + numbered)
    elif len(whole) == 1:
        picker.take("units", whole[0])
        picker.doubt("units", f'"{whole[0]}" is the only column that may count units', unnamed)
    elif picker.guess.holds("date") and (picker.order_id or _has_times(picker)):
        picker.guess.fixed["units"] = "1"
        varies = f'; but "{money[0]}" varies, so a row may be of several' if money else ""
        picker.doubt("units", one_each + varies, counted + whole + numbered)
    elif money:
        reason = f'"{money[0]}" looks like money, and no heading says units or quantity'
        picker.doubt("units", reason, [*whole, *money])
    else:
        picker.doubt("units", "no heading says units or quantity", [*whole, *unnamed])


def _is_factor(picker: ColumnPicker, units: str, total: str) -> bool:
    """Tell whether a total rises with a count, or is that count times a price on every row."""
    counts = picker.profile(units)
    totals = picker.profile(total).numbers
    prices = map(picker.profile, picker.named("price", is_numbers))
    is_exact = any(np.allclose(counts.numbers * each.numbers, totals, rtol=0.01) for each in prices)
    return counts.distinct_count > 1 and (is_exact or bool(rises_with(picker, total, units)))


def _is_mostly_ones(picker: ColumnPicker, counts: ColumnProfile) -> bool:
    """Tell whether a column is mostly 1 and at times more, and numbers no order's lines."""
    if counts.distinct_count < 2 or not (counts.numbers >= 1).all():
        return False
    orders = picker.order_id.codes if picker.order_id else picker.groups("date")
    is_first = ~pd.Series(orders).duplicated().to_numpy()
    return bool((counts.numbers == 1).mean() > 0.5 and (counts.numbers[is_first] > 1).any())


def _units_as_quotient(picker: ColumnPicker, totals: list[str]) -> str | None:
    """Say so if the rows' totals are various multiples of their prices, and not an order's."""
    for total, price in product(totals, picker.named("price", is_numbers)):
        amounts = picker.profile(total)
        prices = picker.profile(price)
        are_several = (np.abs(amounts.numbers) > 1.5 * prices.numbers).any()
        if are_several and is_multiple(amounts, prices) and not is_of_order(picker, amounts):
            return (
                f'they are only "{total}" over "{price}", and Backstock does not divide columns: '
                "add that as a column"
            )
    return None


def _has_a_row_per_item(picker: ColumnPicker) -> bool:
    """Tell whether the rows are single sales, and a product's amount does not vary with a count."""
    if not picker.guess.holds("date") or picker.named("on_hand", is_counts):
        return False
    has_people = any(picker.mentions(each, "customer", "staff") for each in picker.sample.headings)
    has_repeats = pd.Series(picker.groups("sku", "location", "date")).duplicated().mean() > 0.05
    if not (picker.order_id or _has_times(picker) or has_people or has_repeats):
        return False
    amounts = picker.named("revenue", is_numbers) + picker.named("price", is_numbers)
    if not amounts:
        return not picker.unnamed(is_measure)
    rows = pd.DataFrame({"sku": picker.groups("sku"), "amount": picker.profile(amounts[0]).numbers})
    rows = rows[rows.sku.duplicated(keep=False)].dropna()
    ratios = rows.amount.abs() / rows.amount.abs().groupby(rows.sku).transform("median")
    return bool(ratios.between(0.7, 1.4).sum() >= 0.9 * len(ratios))


def _has_times(picker: ColumnPicker) -> bool:
    profiles = map(picker.profile, picker.sample.headings)
    return any(each.matching_share(_TIME_OF_DAY) > 0.5 for each in profiles)
