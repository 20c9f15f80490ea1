"""What retailers' exports call our fields."""

import re
from collections.abc import Collection, Sequence

_CODE = r"(_(id|code|no|nr|nbr|num|number|key))?"
_PER_UNIT = (
    r"(in_)?(?!min|max|old|key)[a-z]{3}|per_(unit|item|piece)|each|gross|paid|main"
    r"|(incl?|excl?|ex)_(vat|tax)"
)
_IN_UNIT = r"(_(in_)?((working|business|calendar)_)?(days?|weeks?|wks|months?|hours))?"
_NAMES = {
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
_ANY = re.compile("|".join(pattern for patterns in _NAMES.values() for pattern in patterns))


def snake_case(heading: str) -> str:
    """Without a unit in brackets: "UnitPrice (EUR)" is unit_price."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading.strip())
    spaced = re.sub(r"\((days|weeks|months)\)", r"_\1", spaced, flags=re.IGNORECASE)
    return re.sub(r"[\W_]+", "_", re.sub(r"\(.*?\)|\[.*?\]", "", spaced)).strip("_").lower()


def match_columns(headings: Sequence[str], fields: Collection[str]) -> dict[str, str]:
    """For each field that has one, its likeliest heading. No heading serves twice."""
    free = {heading: snake_case(heading) for heading in headings}
    found = {}
    for field in (*_NAMES, *(field for field in fields if field not in _NAMES)):
        if field in fields:
            patterns = [field, *_NAMES.get(field, ())]
            hits = (
                h for pattern in patterns for h, name in free.items() if re.fullmatch(pattern, name)
            )
            if (heading := next(hits, None)) is not None:
                found[field] = heading
                del free[heading]
    return {field: found[field] for field in fields if field in found}


def is_known(heading: str) -> bool:
    return len(heading) < 60 and _ANY.fullmatch(snake_case(heading)) is not None
