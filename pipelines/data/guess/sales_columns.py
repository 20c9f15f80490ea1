"""Guess a history's columns of units and of money, which are easily taken for each other."""

from ..read.language.concepts import UNKNOWN, meaning_of
from ..read.profile import ColumnProfile
from .arithmetic import LineSum, find_line_sums
from .measures import MAX_PLAIN_SALES, is_measure, is_multiple, is_of_order, rises_with
from .picker import ColumnPicker, is_counts, is_numbers
from .unnamed_units import guess_unnamed_units

_MONEY_WORDS = ("sales", "amount", "value")
"""Concepts that head units in some files and money in others."""
_OTHER_MEASURES = (
    "price",
    "cost",
    "discount",
    "tax",
    "percent",
    "stock",
    "on_hand",
    "revenue",
    "total",
)


def pick_sales(picker: ColumnPicker) -> None:
    """Pick the units, the price or the revenue, and the cost. The sku and the date come first."""
    line_sum = _best_line_sum(picker)
    if line_sum:
        _take_line_sum(picker, line_sum)
    else:
        _pick_units(picker)
        _pick_price(picker)
    _pick_cost(picker)


def _best_line_sum(picker: ColumnPicker) -> LineSum | None:
    """Return the best-named columns that multiply. Named units rule out unnamed ones."""
    unnamed = picker.unnamed(is_measure)
    named = picker.named("units", is_counts, loosely=True)
    units = [each for each in named if picker.is_sure(each, "units")]
    if not units:
        others = [each for each in picker.free if not picker.mentions(each, *_OTHER_MEASURES)]
        whole = [
            each for each in dict.fromkeys(named + others) if picker.profile(each).is_whole_numbers
        ]
        whole = [each for each in whole if is_measure(picker.profile(each))]
        # Where both factors are whole, the smaller one counts the units.
        units = sorted(whole, key=lambda each: picker.profile(each).typical_size)
        units = [each for each in units if not picker.profile(each).has_money_signs]
    prices = picker.named("price", is_numbers, loosely=True) + unnamed
    totals = picker.named("revenue", is_numbers, loosely=True) + unnamed
    totals += [each for each in prices if each not in totals]
    adjustments = [
        heading
        for field in ("discount", "tax")
        for heading in picker.named(field, is_numbers, loosely=True)
    ]
    return next(find_line_sums(picker.sample, units, prices, totals, adjustments), None)


def _take_line_sum(picker: ColumnPicker, line_sum: LineSum) -> None:
    units, price, total = line_sum
    reason = f'"{units}" times "{price}" gives "{total}"'
    picker.take("units", units, reason=reason)
    picker.take("price", price)
    is_named = picker.naming(units, "units") or picker.naming(price, "price")
    if picker.profile(price).is_whole_numbers and not is_named:
        picker.doubt("units", f"{reason}, and either may be the units", [price])


def _pick_units(picker: ColumnPicker) -> None:
    named = picker.named("units", is_counts, loosely=True)
    money = [heading for heading in named if _is_money(picker, heading)]
    usable = [
        heading
        for heading in named
        if picker.mentions(heading, "quantity", "units", "sold", "sales", "demand")
        or is_measure(picker.profile(heading))
        if heading not in money
    ]
    if usable:
        _take_named_units(picker, usable)
        return
    unreadable = [
        heading
        for heading in picker.named("units", _is_like_counts)
        if picker.is_sure(heading, "units") and picker.mentions(heading, "quantity")
    ]
    if unreadable:
        picker.take("units", unreadable[0])
    else:
        guess_unnamed_units(picker, money + picker.named("revenue", is_numbers))


def _take_named_units(picker: ColumnPicker, usable: list[str]) -> None:
    best = usable[0]
    profile = picker.profile(best)
    picker.take("units", best)
    smaller_sales = [
        heading
        for heading in usable
        if picker.mentions(heading, "sales") and picker.profile(heading).is_whole_numbers
        if 0 < picker.profile(heading).typical_size < profile.typical_size
    ]
    if smaller_sales and not picker.mentions(best, "sales", "sold"):
        picker.doubt("units", f'"{best}" may be the stock, as the sales are smaller', smaller_sales)
    elif picker.is_sure(best, "units"):
        return
    elif not picker.mentions(best, "sales", "quantity", "units", "sold"):
        picker.doubt("units", f'"{best}" may not be the units sold', usable)
    elif picker.mentions(best, "quantity", "units", "sold"):
        if len(usable) > 1 and picker.naming(usable[1], "units") == picker.naming(best, "units"):
            picker.doubt("units", "several columns may be the units sold", usable)
    elif profile.has_cents or profile.typical_size > MAX_PLAIN_SALES:
        picker.doubt("units", f'"{best}" is taken for units, but may be money', usable)


def _is_money(picker: ColumnPicker, heading: str) -> bool:
    """Tell whether a column that may be named for units holds money.

    Fractions are money too, unless a price shows that they are no multiples of it: then the goods
    sell by weight. So they may if the sales are small and not written in cents.
    """
    if picker.is_sure(heading, "units") or not picker.mentions(heading, *_MONEY_WORDS):
        return False
    profile = picker.profile(heading)
    prices = picker.named("price", is_numbers)
    if any(is_multiple(profile, picker.profile(price)) for price in prices):
        return True
    if profile.has_cents:
        is_like_weights = profile.typical_size < 5 and profile.matching_share(r"[.,]\d\d$") < 0.5
        return not ((prices or is_like_weights) and picker.mentions(heading, "sales"))
    is_written_as_money = profile.matching_share(r"[.,]\d\d$") > 0.9 and profile.typical_size >= 5
    if picker.mentions(heading, "sales"):
        return is_written_as_money
    return is_written_as_money or (profile.typical_size > 20 and not prices)


def _pick_price(picker: ColumnPicker) -> None:
    """Take a price, else a line's total. A heading of either kind may hold the other."""
    prices = [
        heading
        for heading in picker.named("price", is_numbers, loosely=True)
        if picker.mentions(heading, "price") or not picker.mentions(heading, UNKNOWN)
    ]
    totals = [heading for heading in prices if _moves_with_units(picker, heading)]
    per_unit = [heading for heading in prices if heading not in totals]
    has_units = picker.guess.holds("units")
    amounts = picker.named("revenue", is_numbers, loosely=True) if has_units else []
    lines = [heading for heading in amounts if _is_line_total(picker, heading)]
    # What was paid counts before a list price.
    if per_unit and not (lines and picker.mentions(per_unit[0], "regular")):
        picker.take("price", per_unit[0])
    elif totals:
        reason = f'"{totals[0]}" rises with the units, so it is the total of a line'
        picker.take("revenue", totals[0], reason=reason)
    elif lines:
        picker.take("revenue", lines[0])
    elif steady := [heading for heading in amounts if _is_steady_amount(picker, heading)]:
        reason = f'"{steady[0]}" is the same whatever the units, so it is the price of one'
        picker.take("price", steady[0], reason=reason)


def _is_steady_amount(picker: ColumnPicker, heading: str) -> bool:
    """Tell whether a bare "Amount" or "Value" goes with the product, as a price does."""
    is_bare = meaning_of(picker.sample.title(heading)).readings in (({"amount"},), ({"value"},))
    if not (is_bare and picker.taken("sku")) or _moves_with_units(picker, heading) is not False:
        return False
    return picker.profile(picker.taken("sku")[0]).determines(picker.profile(heading)) > 0.7


def _is_line_total(picker: ColumnPicker, heading: str) -> bool:
    """Tell a line's total from an order's, which its lines repeat or leave blank."""
    profile = picker.profile(heading)
    sold = [picker.profile(each).filled.sum() for each in picker.taken("units")]
    if profile.filled.sum() < 0.8 * max(sold, default=0) or profile.typical_size == 0:
        return False
    if any(
        (profile.numbers == picker.profile(each).numbers).mean() > 0.7
        for each in picker.taken("units")
    ):
        return False
    if is_of_order(picker, profile):
        return False
    moves = _moves_with_units(picker, heading)
    is_plainly_named = not picker.mentions(heading, UNKNOWN)
    return is_plainly_named if moves is None else moves


def _pick_cost(picker: ColumnPicker) -> None:
    """Take a cost per unit, unless it is what the customer paid.

    It is, if it multiplies into the revenue, or if order lines have no other price.
    """
    for heading in picker.named("unit_cost", is_numbers):
        moves = _moves_with_units(picker, heading)
        says_per_unit = picker.mentions(heading, "unit", "each", "price")
        if moves or (moves is None and not says_per_unit and picker.guess.holds("revenue")):
            continue
        units = picker.taken("units")
        if any(find_line_sums(picker.sample, units, [heading], picker.taken("revenue"), [])):
            return
        has_price = picker.guess.holds("price") or picker.guess.holds("revenue")
        is_own_name = picker.is_own_name(heading, "unit_cost")
        if has_price or is_own_name or picker.order_id is None or picker.mentions(heading, "price"):
            picker.take("unit_cost", heading)
        return


def _moves_with_units(picker: ColumnPicker, heading: str) -> bool | None:
    if not picker.taken("units"):
        return None
    return rises_with(picker, heading, picker.taken("units")[0])


def _is_like_counts(profile: ColumnProfile) -> bool:
    """Tell whether the cells are counts with a word, such as "12 pcs", or a line for each item."""
    return (
        profile.matching_share(r"^\D{0,2}\d[\d.,\r\n]*\D{0,12}$") > 0.5
        and not profile.has_money_signs
    )
