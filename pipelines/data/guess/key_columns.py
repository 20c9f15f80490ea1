"""Guess the columns that say which product a row is of, and where."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..read.keys import SCIENTIFIC
from ..read.language.channel_labels import names_a_channel
from ..read.language.concepts import UNKNOWN
from ..read.language.headings import snake_case
from ..read.profile import ColumnProfile
from .picker import ColumnPicker

_STABLE = 0.8
"""A key stands for one product if it comes with the same name on this share of its repeats."""
_MIN_REPEATS = 3
_MAX_CUSTOMER_PLACES = 20
_OWN_WORDS = (
    r"(?i)(personali[sz]\w*|personnalis\w*|custom( text|i[sz]ation)|engrav\w*|gravur|monogram"
    r"|message|note)\s*[:=]"
)
"""What marks a customer's own words among a line's options."""


def pick_keys(picker: ColumnPicker, *, is_history: bool, is_stock: bool = False) -> None:
    """Pick the location, and the finest stable key of the products: a code before a name."""
    names = _names(picker)
    codes = [each for each in _codes(picker) if _is_stable(picker, each, names, is_history)]
    # A code that a spreadsheet has rounded is the last resort, and reading then refuses it.
    keys = sorted(
        codes + names, key=lambda each: picker.profile(each).matching_share(f"^({SCIENTIFIC})$") > 0
    )
    _pick_location(picker, keys[:1], is_stock)
    if keys:
        _take_key(picker, _finest(picker, keys), names)
    elif is_history:
        _guess_unnamed_sku(picker)
    else:
        texts = picker.unnamed(_may_be_key)
        unique = [each for each in texts if picker.profile(each).is_text]
        if unique:
            picker.take("sku", unique[0])
        picker.doubt("sku", "no heading says product, item or SKU", texts)


def _pick_location(picker: ColumnPicker, key: list[str], is_stock: bool) -> None:
    """Pick a store or a warehouse that every product's row names."""
    has_product = picker.profile(key[0]).filled if key else np.ones(len(picker.sample.rows), bool)
    has_customers = any(picker.mentions(each, "customer") for each in picker.sample.headings)
    named = picker.named("location", _may_be_key)
    # Beside a warehouse, a "Location" is a shelf in it.
    named.sort(
        key=lambda each: each != "location" and not picker.mentions(each, "store", "warehouse")
    )
    for heading in named:
        profile = picker.profile(heading)
        is_vague = not picker.mentions(heading, "store", "warehouse")
        is_of_customers = has_customers and profile.distinct_count > _MAX_CUSTOMER_PLACES
        is_yes_or_no = profile.is_flags and not profile.is_numbers
        is_measure = profile.is_numbers and (
            picker.mentions(heading, "sales", "stock")
            or (is_stock and _may_be_its_stock(picker, key))
        )
        if is_measure and not picker.mentions(heading, "code"):
            continue
        if is_yes_or_no or (is_vague and is_of_customers):
            continue
        if profile.filled[has_product].sum() >= 0.98 * has_product.sum():
            picker.take("location", heading)
            return
        picker.guess.reasons["location"] = f'"{heading}" is often blank, so it is not the location'


def _may_be_its_stock(picker: ColumnPicker, key: list[str]) -> bool:
    """Tell whether numbers under "Warehouse" must be what is there: a list has no other count."""
    is_list = bool(key) and not picker.profile(key[0]).repeat_count
    fields = ("on_hand", "available", "quantity", "price", "unit_cost", "lead_time")
    return is_list and not any(picker.named(field, loosely=True) for field in fields)


def pick_channel(picker: ColumnPicker) -> None:
    """Pick a column whose labels tell online from in store."""

    def fits(profile: ColumnProfile) -> bool:
        return profile.filled_share > 0.98 and names_a_channel(profile.texts[:100])

    picker.take_best("channel", fits)


def _codes(picker: ColumnPicker) -> list[str]:
    """Return the columns that are named for a product's code, or for the product itself."""
    return [
        heading
        for heading in picker.named("sku", _may_be_key, loosely=True)
        if not (picker.naming(heading, "order_id") and picker.is_hint(heading, "sku"))
        and _is_plainly_named(picker, heading, "sku")
    ]


def _names(picker: ColumnPicker) -> list[str]:
    """Return the columns of products' names. Beside an order's number, "Name" is a customer's."""

    def fits(profile: ColumnProfile) -> bool:
        return profile.is_text and profile.matching_share(r"^#\d+$") < 0.5

    named = picker.named("product_name", fits, loosely=True)
    if _memos(picker):
        named = [each for each in named if snake_case(each) != "name"] or _memos(picker)
    return [each for each in named if _is_plainly_named(picker, each, "product_name")]


def _memos(picker: ColumnPicker) -> list[str]:
    """Return the memo of an account book. There it names the goods, and "Name" who bought."""
    headings = {snake_case(heading): heading for heading in picker.sample.headings}
    return [headings["memo"]] if {"memo", "name", "num"} <= headings.keys() else []


def _is_plainly_named(picker: ColumnPicker, heading: str, field: str) -> bool:
    """Tell whether any unknown word only qualifies a name, as in "Seller SKU" and "Pizza name"."""
    if not picker.mentions(heading, UNKNOWN):
        return True
    is_key = picker.mentions(heading, "sku", "barcode", "code", "name", "description")
    return is_key and not picker.is_hint(heading, field)


def _is_stable(picker: ColumnPicker, heading: str, names: list[str], is_history: bool) -> bool:
    """Tell whether a code stands for one product, and numbers neither the lines nor the rows."""
    code = picker.profile(heading)
    is_bare = not picker.mentions(heading, "product", "variant", "barcode")
    if picker.mentions(heading, "sku"):
        return True
    is_constant = code.distinct_count == 1 and picker.mentions(heading, "code") and code.is_numbers
    if is_history and is_bare and (is_constant or _is_of_one_day(picker, code)):
        return False
    # A bare "Name" or "Description" may be of anything, and does not outweigh a product's code.
    others = [
        picker.profile(name)
        for name in names
        if name != heading and (is_bare or picker.mentions(name, "product", "line"))
    ]
    if not others:
        return True
    name = others[0]
    if is_history and code.repeat_count == 0 and name.repeat_count > 2 * name.distinct_count:
        return False
    may_be_coarser = is_bare or code.distinct_count < name.distinct_count
    return not (
        may_be_coarser and code.repeat_count >= _MIN_REPEATS and code.determines(name) < 0.6
    )


def _is_of_one_day(picker: ColumnPicker, code: ColumnProfile) -> bool:
    """Tell whether each of a column's texts comes on one date only, as an order's number does."""
    dates = [picker.profile(heading) for heading in picker.taken("date")[-1:]]
    return any(each.distinct_count > 1 and code.determines(each) > _STABLE for each in dates)


def _finest(picker: ColumnPicker, keys: list[str]) -> str:
    """Return the first key, unless it is the parent of another that is named as a sku."""
    first = picker.profile(keys[0])
    for heading in keys[1:]:
        other = picker.profile(heading)
        is_finer = other.distinct_count > first.distinct_count and other.determines(first) == 1
        if is_finer and picker.mentions(heading, "sku") and other.filled[first.filled].all():
            names = [picker.profile(each) for each in _names(picker)[:1]]
            if any(name.distinct_count > first.distinct_count for name in names):
                return heading
    return keys[0]


def _take_key(picker: ColumnPicker, key: str, names: list[str]) -> None:
    """Take the key, with what tells its variants apart, and with a name for where it is blank."""
    profile = picker.profile(key)
    is_finest = picker.mentions(key, "sku", "barcode", "variant")
    variants = [] if is_finest else _variants(picker, profile)
    reason = f'"{key}" comes in several kinds, told apart by "{variants[0]}"' if variants else ""
    picker.take("sku", key, *variants, reason=reason)
    for name in names:
        name_profile = picker.profile(name)
        if name != key and (name_profile.filled & ~profile.filled).any():
            if not variants and _may_name_products(picker, name, profile):
                picker.guess.sku_fallback = [name, *_variants(picker, name_profile)]
                picker.guess.reasons["sku"] = f'where "{key}" is blank, "{name}" stands for it'
            return


def _may_name_products(picker: ColumnPicker, name: str, key: ColumnProfile) -> bool:
    """Tell whether a name can stand in for the key. A bare "Name" must be seen to go with it."""
    if not picker.is_hint(name, "product_name"):
        return True
    return key.determines(picker.profile(name)) >= _STABLE


def _variants(picker: ColumnPicker, product: ColumnProfile) -> list[str]:
    """Return the columns of size, colour or the like that differ between a product's rows."""
    named = picker.named("variant", _may_be_key) + [
        heading
        for heading in picker.named("variant", _may_be_key, loosely=True)
        if picker.mentions(heading, "value")
    ]
    named = [each for each in named if not picker.profile(each).matching_share(_OWN_WORDS)]
    differing = []
    for heading in picker.free:
        pairs = pd.DataFrame({"product": product.codes, "kind": picker.profile(heading).codes})
        if (
            heading in named
            and pairs[product.filled].drop_duplicates()["product"].duplicated().any()
        ):
            differing.append(heading)
    return differing


def _guess_unnamed_sku(picker: ColumnPicker) -> None:
    """Take a column that behaves as products do, else a category, else one product for the file."""
    amounts = [
        each
        for each in map(picker.profile, picker.free)
        if each.is_numbers and each.distinct_count > 1
    ]

    def recurs(profile: ColumnProfile) -> bool:
        is_label = profile.is_text or (profile.is_whole_numbers and profile.typical_size >= 1000)
        return is_label and profile.distinct_count > 1 and not _is_of_one_day(picker, profile)

    def likeness(heading: str) -> tuple[bool, bool, int]:
        """A product has its price, and is finer than a category."""
        profile = picker.profile(heading)
        has_price = any(
            each is not profile and profile.determines(each) > _STABLE for each in amounts
        )
        return has_price, profile.is_text, profile.distinct_count

    loosely_named = [
        heading
        for field in ("sku", "product_name")
        for heading in picker.named(field, loosely=True)
        if not picker.naming(heading, "order_id") and picker.profile(heading).distinct_count > 1
        if picker.profile(heading).repeat_count and _may_be_key(picker.profile(heading))
        if picker.mentions(heading, "product", "name") or recurs(picker.profile(heading))
    ]
    unnamed = sorted(picker.unnamed(recurs), key=likeness, reverse=True)
    priced = [heading for heading in unnamed if likeness(heading)[0]]
    groups = [
        heading
        for field in ("category", "brand")
        for heading in picker.named(field, lambda profile: profile.distinct_count > 1)
    ]
    candidates = list(dict.fromkeys(loosely_named + priced + groups + unnamed))
    has_a_row_per_date = not pd.Series(picker.groups("location", "date")).duplicated().any()
    if candidates and (loosely_named or groups or not has_a_row_per_date):
        picker.take("sku", candidates[0])
        reason = f'no heading says product, item or SKU, so "{candidates[0]}" stands for it'
        picker.doubt("sku", reason, candidates)
        return
    picker.guess.fixed["sku"] = picker.sample.sheet or Path(picker.sample.path).name.split(".")[0]
    picker.guess.reasons["sku"] = "no column names a product, so the file is of one"
    if not has_a_row_per_date or candidates:
        others = candidates + [each for each in picker.free if picker.profile(each).is_text]
        picker.doubt("sku", "no column names a product, so all rows count as one", others)


def _may_be_key(profile: ColumnProfile) -> bool:
    """Tell whether a column's cells can be codes or names, which amounts cannot."""
    is_amount = profile.has_money_signs or (profile.is_numbers and profile.has_cents)
    return not is_amount or profile.matching_share(r"^\d+\.\d{3,}$") > 0.5
