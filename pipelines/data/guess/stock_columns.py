"""Guess the columns of stock, which may hold counts or flags, and those of purchase orders."""

import numpy as np

from ..read.language.concepts import UNKNOWN
from ..read.language.net_counts import is_pending
from ..read.language.vocabulary import match_columns
from ..read.profile import ColumnProfile
from .date_column import holds_dates
from .picker import ColumnPicker, is_counts

_MIN_ROWS_FOR_FLAGS = 20
"""Fewer counts may all be 0 or 1 by chance."""
_PLACES = ("store", "warehouse", "location", "region")


def pick_past_stock(picker: ColumnPicker) -> None:
    """Pick a history's stock: counts are on hand, flags and shares are in or out of stock."""

    def is_level(profile: ColumnProfile) -> bool:
        return is_counts(profile) and not _is_flags(profile)

    levels = picker.named("on_hand", is_level) + picker.named("available", is_level)
    sells_whole = any(picker.profile(each).is_whole_numbers for each in picker.taken("units"))
    for heading in levels:
        is_money = sells_whole and picker.profile(heading).has_cents  # As an account's balance is.
        if is_money and not picker.is_own_name(heading, "on_hand"):
            continue
        is_share = picker.profile(heading).is_shares and picker.naming(heading, "in_stock")
        is_counted = picker.is_sure(heading, "on_hand") or not is_share
        if picker.is_own_name(heading, "on_hand") or (is_counted and _varies(picker, heading)):
            picker.take("on_hand", heading)
            break
    picker.take_best("in_stock", lambda profile: profile.is_shares)
    if not picker.guess.holds("in_stock"):
        picker.take_best("out_of_stock", lambda profile: profile.is_shares)


def pick_stock(picker: ColumnPicker) -> None:
    """Pick what is on hand, committed and on order. What is available is net of the committed."""
    on_hand = picker.named("on_hand", is_counts)
    available = picker.named("available", is_counts)
    committed = picker.named("committed", is_counts)
    counted = [
        heading
        for heading in picker.named("quantity", is_counts)
        if not picker.mentions(heading, "order", "ordered", "purchase", "amount")
    ]
    gross = [each for each in on_hand if picker.is_sure(each, "on_hand")] or counted + on_hand
    available = [each for each in available if not _is_flags(picker.profile(each))]
    is_own_name = gross[:1] == ["on_hand"]
    if gross and committed and _is_rest(picker, available[:1], gross[0], committed[0]):
        picker.take("on_hand", gross[0])
        picker.take("committed", committed[0])
    elif available and not is_own_name:
        picker.take(
            "on_hand", available[0], reason=f'"{available[0]}" is the stock that can be sold'
        )
    elif gross:
        picker.take("on_hand", gross[0])
    else:
        _doubt_stock(picker)
    for periods in range(1, 13):
        picker.take_best(f"due_{periods}", is_counts, loosely=True)
    if not picker.guess.holds("due_1"):
        picker.take_best("on_order", is_counts)


def pick_order_columns(picker: ColumnPicker) -> None:
    """Pick the dates and the quantities of purchase orders."""
    for field in ("due", "received", "ordered"):
        dated = [each for each in picker.named(field, loosely=True) if holds_dates(picker, each)]
        plain = [each for each in dated if not picker.mentions(each, UNKNOWN)]
        if found := plain or [each for each in dated if not picker.is_hint(each, field)]:
            picker.take(field, found[0])
    for heading in picker.taken("received"):
        if not picker.mentions(heading, "received") and not picker.guess.holds("due"):
            _settle_delivery_date(picker, heading)
    picker.take_best("received_quantity", _is_quantities)
    _take_empty(picker, ["received_quantity", "received", "due"])
    pick_quantity(picker)
    if not picker.guess.holds("received") and not picker.guess.holds("received_quantity"):
        _pick_pending(picker)
        _doubt_received_quantity(picker)
    if not picker.guess.holds("quantity"):
        others = picker.named("units", is_counts, loosely=True) + picker.unnamed(_is_quantities)
        picker.doubt("quantity", "no heading says quantity", others)
    picker.take_best("supplier")


def pick_quantity(picker: ColumnPicker) -> None:
    for heading in picker.named("quantity", is_counts, loosely=True):
        if picker.mentions(heading, "quantity", "units") or _is_quantities(picker.profile(heading)):
            picker.take("quantity", heading)
            return


def _pick_pending(picker: ColumnPicker) -> None:
    """Take what is still to come as the quantity, since nothing else tells what has come."""
    if any(map(is_pending, picker.taken("quantity"))):
        return
    for heading in filter(is_pending, picker.free):
        profile = picker.profile(heading)
        if not profile.distinct_count or not is_counts(profile) or _is_flags(profile):
            continue
        ordered = [np.abs(picker.profile(each).numbers) for each in picker.taken("quantity")]
        if not any((profile.numbers > units).any() for units in ordered):
            picker.take("quantity", heading, reason=f'"{heading}" is what is still to come')
            return


def _doubt_received_quantity(picker: ColumnPicker) -> None:
    """Doubt a further quantity that we do not understand, if it is at most what was ordered."""
    for ordered in (each for each in picker.taken("quantity") if not is_pending(each)):
        units = picker.profile(ordered).numbers
        lesser = [
            heading
            for heading in picker.unnamed(_is_quantities, "quantity", "received", "total")
            if picker.mentions(heading, "quantity", "received")
            and (picker.profile(heading).numbers < units).any()
            and not (picker.profile(heading).numbers > units).any()
        ]
        named = [heading for heading in lesser if picker.mentions(heading, "received")]
        if named:
            picker.take("received_quantity", named[0])
        if lesser:
            reason = f'"{(named or lesser)[0]}" may be what has come'
            picker.doubt("received_quantity", reason, lesser)


def _take_empty(picker: ColumnPicker, fields: list[str]) -> None:
    """Take the columns that open orders leave blank, for the day that one is delivered."""
    empty = [
        heading
        for heading in picker.sample.headings
        if not picker.profile(heading).distinct_count
        and picker.mentions(heading, "received", "due")
        if heading not in picker.guess.columns.values()
    ]
    missing = [field for field in fields if not picker.guess.holds(field)]
    for field, heading in match_columns(empty, missing).items():
        picker.take(field, heading)


def _settle_delivery_date(picker: ColumnPicker, heading: str) -> None:
    """Take a lone "Delivery date" as due if every order has one: open ones have no receipt."""
    if picker.profile(heading).filled.all():
        del picker.guess.columns["received"]
        picker.take(
            "due", heading, reason=f'every order has a "{heading}", so it is when it is due'
        )


def _doubt_stock(picker: ColumnPicker) -> None:
    """Take the stock from unknown headings, such as "Stock Leeds" or "Leeds", as a doubt."""
    loose = [
        heading
        for field in ("on_hand", "available")
        for heading in picker.named(field, _is_quantities, loosely=True)
    ]
    loose = list(dict.fromkeys(loose))
    unnamed = picker.unnamed(_is_quantities, *_PLACES)
    counts = loose or [each for each in unnamed if not picker.profile(each).has_cents]
    # Under a heading that we do not know, a count among other such columns may be anything.
    are_all_counts = bool(loose) or counts == picker.unnamed(lambda _: True, *_PLACES)
    are_whole = all(picker.profile(each).is_whole_numbers for each in counts)
    if len(counts) == 1:
        picker.take("on_hand", counts[0])
        picker.doubt("on_hand", f'"{counts[0]}" may not be the stock on hand', unnamed)
    elif counts and are_all_counts and are_whole and "sku" not in picker.guess.doubts:
        picker.take("on_hand", *counts)
        picker.doubt("on_hand", "several columns may each be a location's, and add up", counts)
    else:
        reason = "several columns may be the stock" if loose else "no heading says stock or on hand"
        picker.doubt("on_hand", reason, loose + unnamed)


def _is_rest(picker: ColumnPicker, available: list[str], on_hand: str, committed: str) -> bool:
    """Tell whether what is available, if it is given, is what is on hand less what is committed."""
    rest = picker.profile(on_hand).numbers - np.nan_to_num(picker.profile(committed).numbers)
    return not any((np.abs(picker.profile(each).numbers - rest) > 0.01).any() for each in available)


def _varies(picker: ColumnPicker, heading: str) -> bool:
    """Tell a stock of each date from today's, which a report repeats on all of a product's rows."""
    series = picker.groups("sku", "location")
    series_count = len(np.unique(series))
    pairs = np.unique(np.column_stack([series, picker.profile(heading).codes]), axis=0)
    return len(pairs) > series_count or len(series) < 2 * series_count


def _is_flags(profile: ColumnProfile) -> bool:
    return profile.is_flags and (
        not profile.is_numbers or profile.repeat_count >= _MIN_ROWS_FOR_FLAGS
    )


def _is_quantities(profile: ColumnProfile) -> bool:
    is_plain = profile.is_numbers and not (profile.has_money_signs or profile.is_serial_numbers)
    return is_plain or profile.distinct_count == 0
