"""Tell which tables a sheet holds: by its shop system, else by its columns, cells and name."""

import re

import numpy as np

from ..catalog import KEY
from ..read.language.headings import snake_case
from ..read.language.net_counts import is_pending
from ..read.presets import Role, find_presets
from ..read.values.dates import is_date
from ..read.values.numbers import FLAGS
from ..records import FIELDS
from .choice import Choice, Option
from .column_settings import with_columns
from .exports import Exports
from .file_names import Topic, date_in, topic_of
from .picker import ColumnPicker
from .row_rules import with_row_rules
from .sales import has_order_numbers
from .sample import Sample
from .table_guess import Answers, TableGuess, blank_table

_WIDE_FIELD_PATTERNS = {
    "in_stock": r"in_?stock|availab",
    "unit_cost": r"cost|kosten|cout|coste|custo",
    "price": r"price|preis|prix|precio|preco|prezz|prijs|fiyat|价格",
    "promo": r"promo",
    "views": r"views",
}
"""The words in a wide file's name that tell which field its cells hold. The first match counts."""
_CUSTOMER = r"customer|client|kunde|klant|müşteri|客户|buyer|ship_?to|bill_?to"
_LOT = r"(^|_)(lot|lote|lotto|batch|charge|bin|serial|expir\w*|mhd|best_before)(_|$)"
_MAX_PRODUCT_COLUMNS = 200
"""Each becomes a source, for which the file is read again."""
_LISTS: tuple[Topic, ...] = ("stock", "products", "bundles")


def tables_of(exports: Exports, sample: Sample, answers: Answers) -> list[TableGuess]:
    """Return the tables that a sheet holds. A list of products may be the stock too."""
    headings = [sample.title(heading) for heading in sample.headings]
    tables = []
    for preset in find_presets(headings):
        table = blank_table(preset.role, sample, answers, preset)
        tables.append(with_columns(table.with_settings(preset.settings(headings))))
    tables = tables or _tables_by_content(sample, answers)
    # An empty stock file stays, so that the failed export is refused.
    tables = [table for table in tables if table.role != "history" or not sample.is_empty]
    return [with_row_rules(exports, table) for table in tables]


def _tables_by_content(sample: Sample, answers: Answers) -> list[TableGuess]:
    def guess_as(role: Role) -> TableGuess:
        return with_columns(blank_table(role, sample, answers))

    blank = blank_table("history", sample, answers)
    topic = topic_of(blank.title) or topic_of(sample.path)
    dated = np.flatnonzero(is_date([sample.title(heading) for heading in sample.headings]))
    if len(dated) >= 2:
        wide = _wide_field(blank, topic, [sample.headings[each] for each in dated])
        table = blank.with_settings({"wide": wide}, f"a column per date, with {wide} in the cells")
        table = with_columns(table)
        return [] if table.lacking else [table]

    history = guess_as("history")
    if topic in (None, "sales", "products") and (by_product := _product_columns(history)):
        return by_product
    orders = guess_as("purchase_orders")
    if _is_purchase_orders(orders, history, topic):
        return [_orders_or_sales(orders, history, topic)]
    if not history.holds("date") and _is_bundles(bundles := guess_as("bundles"), topic):
        return [bundles]
    stock = guess_as("stock")
    if topic == "stock" and "on_hand" not in history.columns and "units" in history.columns:
        counts = history.columns["units"]
        if stock.lacking or stock.columns.get("on_hand") == counts:
            history = history.without("units").with_settings({"columns": {"on_hand": counts}})
            stock = stock.without("on_hand").with_settings({"columns": {"on_hand": counts}})
    if _is_history(history, topic):
        return [history if history.is_sales else history.without("units")]
    day = date_in(blank.title)
    may_be_sales = topic == "sales" or (topic is None and not _has_count(stock))
    if day and may_be_sales and history.lacking == ["date"]:
        dated_by_name = history.without("date").with_settings({"fixed": {"date": str(day)}})
        return [dated_by_name.with_settings({}, "the date is that in its name")]
    if (
        topic == "sales"
        and {"date", "units"} <= set(history.lacking)
        and "on_hand" in history.columns
    ):
        topic = None  # As "Sale report" may be the name of what is for sale.
    if topic == "sales" and history.lacking and not sample.is_empty:
        return [history]
    if topic in ("sales", "estimates", "returns", "movements") or has_order_numbers(history):
        return []
    return _lists(stock, guess_as("products"), topic)


def _lists(stock: TableGuess, products: TableGuess, topic: Topic | None) -> list[TableGuess]:
    """Return those of the two readings of an undated sheet that it has columns for."""
    tables = []
    has_details = _names_products(products) and bool(set(products.columns) - set(KEY))
    has_candidates = stock.holds("on_hand") or any(len(each.options) > 1 for each in stock.choices)
    may_have_count = topic == "stock" and (has_candidates or not has_details)
    if _names_products(stock) and (_has_count(stock) or may_have_count):
        tables.append(stock)
        # Beside stock, a holding cost is more likely the total than the cost per unit.
        products = products.without("holding_cost")
    if _names_products(products) and set(products.columns) - set(KEY):
        tables.append(products)
    return tables


def _has_count(stock: TableGuess) -> bool:
    return stock.holds("on_hand") and not stock.doubts("on_hand")


def _names_products(table: TableGuess) -> bool:
    return table.holds("sku") and "sku" not in table.settings.get("fixed", {})


def _is_history(table: TableGuess, topic: Topic | None) -> bool:
    """Tell dated rows of sales, stock or prices from a list that merely has a date."""
    if not (table.holds("sku") and table.holds("date")):
        return False
    rows = table.sample.rows
    has_several_dates = len(rows[table.headings_of("date")].drop_duplicates()) > 1
    key = table.headings_of(*KEY) or table.settings.get("sku_fallback")
    repeats_series = not key or bool(rows[key][(rows[key] != "").any(axis=1)].duplicated().any())
    if table.holds("units"):
        is_unsure = table.doubts("units") or "units" in table.settings.get("fixed", {})
        may_be_list = topic in _LISTS and not has_order_numbers(table)
        may_be_list |= topic is None and is_unsure and table.holds("on_hand")
        return not may_be_list or (has_several_dates and repeats_series)
    has_lots = any(re.search(_LOT, snake_case(heading)) for heading in table.sample.headings)
    if has_lots or topic == "sales" or has_order_numbers(table):
        return False
    has_fields = bool(set(table.columns) & set(FIELDS))
    return has_fields and has_several_dates and repeats_series and _names_products(table)


def _is_purchase_orders(orders: TableGuess, history: TableGuess, topic: Topic | None) -> bool:
    """Tell purchase orders from customers' orders, which also have quantities and order dates."""
    if orders.lacking or not _names_products(orders):
        return False
    if topic == "purchase_orders":
        return any(map(orders.holds, ("ordered", "due", "received")))
    sample = orders.sample
    has_customers = any(
        re.match(_CUSTOMER, snake_case(heading)) and sample.profile(heading).filled_share > 0.5
        for heading in sample.headings
    )
    if topic in ("sales", "returns", "stock") or has_customers or orders.doubts("quantity"):
        return False
    is_priced = history.holds("price") or history.holds("revenue")
    if orders.holds("due") or orders.holds("received"):
        return orders.holds("supplier") or not is_priced
    is_awaited = any(map(is_pending, orders.headings_of("quantity")))
    return orders.holds("ordered") and orders.holds("supplier") and (is_awaited or not is_priced)


def _orders_or_sales(orders: TableGuess, history: TableGuess, topic: Topic | None) -> TableGuess:
    """Leave it open whose orders they are, if they have prices and the file's name does not say."""
    if topic == "purchase_orders" or not (history.is_sales and history.holds("price")):
        return orders
    options = (Option("your orders to suppliers", {}), Option("customers' orders, so sales", {}))
    choice = Choice("path", "Whose orders are these?", options)
    return orders.decide(choice) if orders.answer(choice) == options[0] else history


def _product_columns(history: TableGuess) -> list[TableGuess]:
    """Return a table for each product, if a sheet has a row per date and a column per product."""
    sample = history.sample
    dates = history.headings_of("date")
    has_units = history.holds("units") and not history.doubts("units")
    if not dates or has_units or _names_products(history):
        return []
    picker = ColumnPicker(sample, [each for each in sample.headings if each not in dates])
    products = picker.unnamed(lambda profile: profile.is_numbers and not profile.has_money_signs)
    products = [each for each in products if not sample.profile(each).is_serial_numbers]
    is_mostly_products = 2 * len(products) > len(picker.free)
    if not (2 <= len(products) <= _MAX_PRODUCT_COLUMNS and is_mostly_products):
        return []
    key = history.headings_of("location", "date")
    if sample.rows[key].duplicated().mean() > 0.5:
        return []
    columns = {name: each for name, each in history.columns.items() if name in ("location", "date")}
    tables = [
        blank_table("history", sample, history.answers).with_settings(
            {"columns": columns | {"units": heading}, "fixed": {"sku": sample.title(heading)}}
        )
        for heading in products
    ]
    options = (Option("each is a product's units", {}), Option("only one is units sold", {}))
    question = f'What are the {len(products)} columns of numbers, such as "{products[0]}"?'
    choice = Choice("path", question, options)
    return [tables[0].decide(choice), *tables[1:]] if history.answer(choice) == options[0] else []


def _is_bundles(bundles: TableGuess, topic: Topic | None) -> bool:
    if bundles.lacking:
        return False
    return topic == "bundles" or (bundles.holds("quantity") and not bundles.choices)


def _wide_field(table: TableGuess, topic: Topic | None, dated: list[str]) -> str:
    """Guess the field that a wide table holds, from its name and its cells."""
    name = snake_case(table.title)
    named = [field for field, words in _WIDE_FIELD_PATTERNS.items() if re.search(words, name)]
    texts = {text.lower() for text in np.unique(table.sample.rows[dated].to_numpy(str))} - {""}
    if texts and texts <= set(FLAGS) and named != ["promo"]:
        return "in_stock"
    if topic == "sales" and "price" not in named:
        return "units"
    if named:
        return named[0]
    return "on_hand" if topic == "stock" else "units"
