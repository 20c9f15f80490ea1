"""Tell which field a heading names."""

import re
from collections.abc import Collection, Sequence

from ...core.spelling import is_misspelling
from .headings import snake_case

_CODE = r"(_(id|code|no|nr|nbr|num|number|key))?"
_PER_UNIT = (
    r"(in_)?(?!min|max|old|key)[a-z]{3}|per_(unit|item|piece)|each|gross|paid|main"
    r"|(incl?|excl?|ex)_(vat|tax)"
)
_IN_UNIT = r"(_(in_)?((working|business|calendar)_)?(days?|weeks?|wks|months?|hours))?"
_SYNONYMS = {
    # field: patterns for a heading in snake case, the most telling first
    "sku": [
        rf"sku{_CODE}|unique_id|stock_code|asin|ean|upc|gtin|barcode|artikel(nummer|_?nr)?",
        r"(item|product|article|material|part|variant)_(id|code|no|nr|nbr|num|number|key|sku)",
        r"item|product|article|material|part",
        r"(item|product)_(name|description)",
    ],
    "location": [
        rf"(location|store|shop|warehouse|branch|site|outlet|depot|filiale){_CODE}",
        r"(location|store|shop|warehouse|branch)_name",
    ],
    "channel": [r"((sales|order)_)?channel(_name)?|(vertriebs)?kanal"],
    "ordered": [r"ordered(_(on|at|date))?|(po|order)_date|date_ordered|(po|order)_(sent|placed).*"],
    "due": [
        r"eta|(date_)?due(_(on|date))?|(expected|promised|scheduled)(_(delivery|arrival))?(_date)?"
    ],
    "received": [
        r"(date_)?(received|delivered)(_(on|at|date))?|(receipt|arrival)_date|delivered_.*_date",
        r"(goods_)?(received|receipt|rcvd|recd|recv)_(on|date|dt)|goods_received|grn_date",
        r"actual_(delivery|arrival|receipt)(_date)?|delivery_date",
    ],
    "date": [
        r"date|day|week|month|period|ds|datum|timestamp|datetime|woche|monat|fecha",
        r"(sales?|invoice|order|transaction|business|snapshot|stock)_(date|time|day)|(week|month|period)_.*",
        r"(.*_)?(date|at)",
    ],
    "received_quantity": [
        r"(received|delivered)_(qty|quantity|units)|(qty|quantity|units)_(received|delivered)"
    ],
    "on_hand": [
        r"((qty|quantity|units|stock)_)?on_?hand(_(qty|quantity|units))?|soh|(lager)?bestand",
        r"(end|ending|closing|current)_(inventory|stock)",
        r"(stock|inventory)(_(qty|quantity|level|units))?|(qty|quantity|units)_in_stock",
    ],
    "in_stock": [r"(is_)?in_?stock(_(flag|share|rate))?|availability|available"],
    "units": [
        r"units|(units|qty|quantity)_sold|(sales|sold)_(units|qty|quantity)|unit_sales",
        r"qty|quantity|sold|menge|absatz|pieces|pcs|cantidad",
        r"sales|demand|y",
    ],
    "quantity": [
        r"(order(ed)?_)?(qty|quantity|units)(_ordered)?|menge",
        r"(line|item|line_item|po)_(qty|quantity)",
    ],
    "unit_cost": [r"(unit_)?cost(_price|_per_unit)?|(purchase|buy|buying)_price|einkaufspreis"],
    "competitor_price": [r"(competitor|comp|rival)_price"],
    "price": [
        r"((unit|sell|selling|sales?|retail|shelf|avg|average)_)?price|(verkaufs)?preis|precio",
        rf"(unit|sell|selling|retail|list)_price_.*|price_({_PER_UNIT})|list_price",
    ],
    "views_in_stock": [r"(page_|glance_)?views_in_stock|in_stock_(page_|glance_)?views"],
    "views": [r"((page|glance|total)_?)?views"],
    "promo": [r"((is|on)_?)?promo(tion)?(_flag)?|deal"],
    "category": [
        r"(product_)?category(_name)?|department|dept|kategorie|warengruppe",
        r"(?!tax_|vat_)(.*_)?category(_.*)?|(product_)?(group|family)|division",
    ],
    "brand": [r"brand(_name)?|marke"],
    "supplier": [rf"(supplier|vendor|lieferant)({_CODE}|_name)"],
    "pack_size": [
        r"(case_)?pack(_size)?|case_(size|qty)|units_per_(case|pack)|pack_(qty|quantity)"
    ],
    "min_order": [r"moq|min(imum)?_order(_(qty|quantity))?"],
    "shipping_cost": [r"(shipping|fulfill?ment)_cost(_per_unit)?"],
    "max_stock": [r"max(imum)?_stock"],
    "max_order": [r"max(imum)?_order(_(qty|quantity))?"],
    "lead_time": [rf"((supplier|vendor)_)?lead_?time{_IN_UNIT}", rf"(lt|lead){_IN_UNIT}(?<!lead)"],
    "review_period": [rf"review_(period|cycle){_IN_UNIT}"],
    "discontinued": [r"(is_)?(discontinued|delisted)"],
    **{f"due_{k}": [rf"due_{k}|in_transit_[wd]?_?{k}"] for k in range(1, 13)},
}
_ANY_SYNONYM = re.compile(
    "|".join(pattern for patterns in _SYNONYMS.values() for pattern in patterns)
)
_LONGEST_HEADING = 59

_COUNT_FIELDS = (
    "units",
    "on_hand",
    "quantity",
    "received_quantity",
    "min_order",
    "max_order",
    "max_stock",
    "pack_size",
)
_MONEY = r"[$€£¥]|\b(usd|eur|gbp|chf|cad|aud)\b"
_NOT_PER_UNIT = r"\b(value|amount|total|cases?|packs?|pallets?|cartons?|dozens?|kg)\b"


def is_known_heading(heading: str) -> bool:
    """Tell whether the heading is a synonym of any field."""
    if len(heading) > _LONGEST_HEADING:
        return False
    return _ANY_SYNONYM.fullmatch(snake_case(heading)) is not None


def match_columns(headings: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """Return the likeliest heading for each field that has a synonym among them.

    No heading serves twice: the fields choose in the order of `_SYNONYMS`.
    """
    free = {heading: snake_case(heading) for heading in headings}
    in_turn = [field for field in _SYNONYMS if field in fields]
    in_turn += [field for field in fields if field not in _SYNONYMS]
    matched = {}
    for field in in_turn:
        for pattern in (field, *_SYNONYMS.get(field, ())):
            candidates = [heading for heading, name in free.items() if re.fullmatch(pattern, name)]
            if candidates:
                matched[field] = candidates[0]
                del free[candidates[0]]
                break
    return {field: matched[field] for field in fields if field in matched}


def suggest_columns(headings: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """Return, for each field that has one, the heading that is a synonym or a misspelling of it."""
    suggested = match_columns(headings, fields)
    for heading in headings:
        name = snake_case(heading)
        # "Unit" holds a unit of measure, and is no misspelling of "units".
        if heading in suggested.values() or name == "unit":
            continue
        for field in fields:
            if field not in suggested and is_misspelling(name, field):
                suggested[field] = heading
                break
    return {
        field: heading
        for field, heading in suggested.items()
        if not _is_other_measure(field, heading)
    }


def _is_other_measure(field: str, heading: str) -> bool:
    """Tell whether the heading measures the field in another unit, as "Min order (EUR)" does."""
    if field in _COUNT_FIELDS and re.search(_MONEY, heading.lower()):
        return True
    bracketed = " ".join(re.findall(r"[(\[].*?[)\]]", heading.lower()))
    return field != "pack_size" and re.search(_NOT_PER_UNIT, bracketed) is not None
