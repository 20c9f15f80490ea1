"""Guess which column of a sample holds which field. Headings propose; cells confirm or veto."""

from collections.abc import Callable

import numpy as np

from ...core.config_schema import Defaults
from ..catalog import KEY
from ..products import LABELS
from ..read.language.headings import normalize_heading
from ..read.language.statuses import is_status_heading
from ..read.language.vocabulary import suggest_columns
from ..read.profile import ColumnProfile
from ..read.unused import is_informative
from ..read.values.dates import is_date
from .column_guess import ColumnGuess, Role
from .date_column import pick_date
from .key_columns import pick_channel, pick_keys
from .picker import ColumnPicker, Fits, is_counts, is_numbers
from .sales_columns import pick_sales
from .sample import Sample
from .stock_columns import pick_order_columns, pick_past_stock, pick_quantity, pick_stock

_MEASURED = ("views_in_stock", "views", "competitor_price")
_OPTIONAL_FIELDS: dict[Role, tuple[str, ...]] = {
    "history": (
        *("location", "channel", "units", "price", "revenue", "unit_cost", "promo", "uom"),
        *("on_hand", "in_stock", "out_of_stock", *_MEASURED),
    ),
    "wide": ("location", "channel"),
    "stock": ("location", "committed", "on_order"),
    "products": ("location", *LABELS, "discontinued", *Defaults.model_fields),
    "purchase_orders": ("location", "supplier", "received_quantity"),
    "bundles": (),
}
"""The fields that would be read or warned of unasked, if a column were named for them."""
_MAX_UOM_LABELS = 30


def guess_columns(sample: Sample, role: Role) -> ColumnGuess:
    """Guess the column of each field that a table of this role may have."""
    headings = sample.headings
    if role == "wide":
        headings = [
            each for each, dated in zip(headings, is_date(headings), strict=True) if not dated
        ]
    picker = ColumnPicker(sample, headings)
    statuses = [each for each in picker.free if is_status_heading(sample.title(each))]
    _PICKS[role](picker)
    picker.guess.status_columns = [each for each in statuses if each in picker.free]
    _pass_over_the_rest(picker, _OPTIONAL_FIELDS[role])
    columns = picker.guess.columns
    picker.guess.columns = {name: columns[name] for name in (*KEY, *columns) if name in columns}
    return picker.guess


def _pick_history(picker: ColumnPicker) -> None:
    pick_date(picker)
    pick_keys(picker, is_history=True)
    pick_channel(picker)
    for field in _MEASURED:
        picker.take_best(field, is_numbers)
    pick_sales(picker)
    pick_past_stock(picker)
    _pick_promo(picker)
    _pick_uom(picker)


def _pick_wide(picker: ColumnPicker) -> None:
    pick_keys(picker, is_history=False)
    pick_channel(picker)


def _pick_stock(picker: ColumnPicker) -> None:
    pick_keys(picker, is_history=False, is_stock=True)
    pick_stock(picker)
    _pick_uom(picker)


def _pick_purchase_orders(picker: ColumnPicker) -> None:
    pick_keys(picker, is_history=False)
    pick_order_columns(picker)
    _pick_uom(picker)


def _pick_products(picker: ColumnPicker) -> None:
    pick_keys(picker, is_history=False)
    for field in LABELS:
        picker.take_best(field, lambda profile: not profile.has_cents, loosely=field == "category")
    picker.take_best("discontinued", lambda profile: profile.is_flags)
    # In most files a margin is money or a percentage, where ours is a share.
    fits: dict[str, Fits] = {"pack_size": is_counts, "margin": lambda profile: profile.is_shares}
    for field in Defaults.model_fields:
        picker.take_best(field, fits.get(field, is_numbers))


def _pick_bundles(picker: ColumnPicker) -> None:
    """Pick the bundle and its part. Whichever is not named as such is the file's plain sku."""
    picker.take_best("bundle", lambda profile: not profile.is_flags)
    parts = picker.named("component")
    if parts:
        picker.take("sku", parts[0])
    plain = picker.named("sku")
    if plain and picker.guess.holds("bundle") != picker.guess.holds("sku"):
        picker.take("bundle" if parts else "sku", plain[0])
    pick_quantity(picker)
    for field, words in (("bundle", "bundle or kit"), ("sku", "component or SKU")):
        if not picker.guess.holds(field):
            picker.doubt(field, f"no heading says {words}", plain)


def _pick_promo(picker: ColumnPicker) -> None:
    """Pick a promotion's flag or depth, else the discounts that are flags or shares."""

    def is_depth(profile: ColumnProfile) -> bool:
        return profile.is_flags or (profile.is_numbers and not (profile.numbers < 0).any())

    def is_occasional(profile: ColumnProfile) -> bool:
        return profile.is_shares and profile.distinct_count > 1 and not np.all(profile.numbers > 0)

    picker.take_best("promo", is_depth)
    if not picker.guess.holds("promo"):
        picker.take_best("promo", lambda profile: profile.is_flags, loosely=True)
    discounts = [
        heading
        for heading in picker.named("discount", is_occasional)
        if picker.profile(heading).is_flags or not picker.mentions(heading, "amount", "value")
        if not picker.profile(heading).has_money_signs
    ]
    if discounts and not picker.guess.holds("promo"):
        picker.take("promo", discounts[0], reason=f'a "{discounts[0]}" counts as a promotion')


def _pick_uom(picker: ColumnPicker) -> None:
    def fits(profile: ColumnProfile) -> bool:
        are_labels = profile.is_text and profile.matching_share(r"\d{5}") < 0.5
        return are_labels and profile.distinct_count <= _MAX_UOM_LABELS

    picker.take_best("uom", fits)


def _pass_over_the_rest(picker: ColumnPicker, fields: tuple[str, ...]) -> None:
    """Keep the columns that were passed over from being read by their names, or warned of."""
    guess = picker.guess
    taken = {heading for field in guess.columns for heading in picker.taken(field)}
    unread = [heading for heading in picker.sample.headings if heading not in taken]
    missing = [name for name in fields if name not in guess.columns and name not in guess.doubts]
    for heading in unread:
        if (name := normalize_heading(heading)) in missing and heading in picker.free:
            guess.columns[name] = ""
    if guess.holds("price") or guess.holds("revenue"):
        missing = [name for name in missing if name not in ("price", "revenue")]
    missing = [name for name in missing if name not in guess.columns]
    passed_over = [heading for heading in picker.free if heading not in taken]
    guess.ignore = [
        heading
        for name, heading in suggest_columns(passed_over, missing).items()
        if picker.naming(heading, name) and is_informative(name, picker.profile(heading))
    ]


_PICKS: dict[Role, Callable[[ColumnPicker], None]] = {
    "history": _pick_history,
    "wide": _pick_wide,
    "stock": _pick_stock,
    "products": _pick_products,
    "purchase_orders": _pick_purchase_orders,
    "bundles": _pick_bundles,
}
