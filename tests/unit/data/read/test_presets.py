"""Each export is told from all others by its headings, and expands to valid config keys."""

import random
from typing import get_args

import pytest

from backstock.pipelines.core.source_schema import HistorySource, Source, StockSource
from backstock.pipelines.data.read.presets import Role, find_presets, with_preset_rules
from backstock.pipelines.data.read.presets.header import Header
from backstock.pipelines.data.read.presets.schema import exports
from system_exports import FOLDERS, REFUSED, SHOPIFY_ORDERS

SCHEMAS = {"history": HistorySource, "stock": StockSource}
FILES = [(folder.system, file) for folder in FOLDERS.values() for file in folder.files.values()]
ORDERS = SHOPIFY_ORDERS.headings
AMAZON_ORDERS = ["amazon-order-id", "purchase-date", "sku", "quantity", "item-price"]
SQUARE_SALES = ["Date", "Item", "Qty", "Price Point Name", "SKU", "Location", "Channel"]


def named(headings):
    return {(preset.system, preset.export) for preset in find_presets(headings)}


def settings(headings, role):
    [preset] = [each for each in find_presets(headings) if each.role == role]
    return preset.settings(headings)


def implied(headings, role="history", **keys):
    source = SCHEMAS.get(role, Source)(path="x", **keys)
    return with_preset_rules(source, headings, role, varies=lambda _: True)


def test_every_export_has_a_sample():
    sampled = {(system, file.export) for system, file in FILES + REFUSED}
    assert sampled == {(export.system, export.export) for export in exports()}


def test_a_file_fits_its_own_export_and_no_other():
    for system, file in FILES + REFUSED:
        fitting = {
            (export.system, export.export)
            for export in exports()
            for signature in export.signatures
            if Header(export, file.headings).fits(signature, export.unless)
        }
        assert fitting == {(system, file.export)}


def test_case_spaces_order_and_further_columns_do_not_matter():
    shuffler = random.Random(0)
    for system, file in FILES:
        headings = [f" {heading.upper().replace('-', ' ')} " for heading in file.headings]
        shuffler.shuffle(headings)
        assert named(["Our remark", *headings]) == {(system, file.export)}


def test_any_subset_of_columns_gives_valid_keys_that_name_only_those():
    chooser = random.Random(0)
    for _, file in FILES:
        for share in (1, 0.9, 0.8, 0.7):
            headings = [heading for heading in file.headings if chooser.random() < share]
            for preset in find_presets(headings):
                keys = preset.settings(headings)
                source = SCHEMAS.get(preset.role, Source)(path="x", **keys)
                used = [each for field in source.columns for each in source.headings_of(field)]
                used += [each for key in ("carry", "drop", "refunds") for each in keys.get(key, [])]
                assert set(used) <= set(headings)


def test_every_key_of_every_layer_is_one_of_its_source():
    for export in exports():
        for role in get_args(Role):
            for layer in export.layers(role):
                assert layer.keys.keys() <= SCHEMAS.get(role, Source).model_fields.keys()


@pytest.mark.parametrize(
    "header",
    [
        "",
        "sku,location,date,units,price",
        "Order Date,Order Number,Order Status,SKU,Item Name,Quantity,Item Cost",
        "Order ID,Product,Quantity Ordered,Price Each,Order Date",
        "product_id,location_id,quantity,reserved_quantity",
        "Product,Location,Quantity,Available Quantity",
        "Date,Product,From,To,Quantity",
        "Date,Item,Qty,SKU,Net Sales,Location",
        "order_id,purchase_date,sku,quantity,item_price",
        "Vendor,Product,Quantity,Order Date,Expected Arrival",
        "Item Code,Warehouse,Qty,Date,Rate",
        "Handle,SKU,Name,Category,Price,Cost,In stock [Shop]",
        "ID,Type,SKU,Name,Price,Stock",
        "Date,Référence interne,Nom,Prix de vente,Quantité",
    ],
)
def test_a_generic_file_is_not_claimed(header):
    assert find_presets(header.split(",")) == []


def test_headings_may_be_translated_part_by_part():
    headings = ["Date de la commande", "Lignes de la commande/Article", "order_line/Quantité"]
    columns = settings(headings, "history")["columns"]
    assert [columns["date"], columns["sku"], columns["units"]] == headings
    french = ["Type", "UGS", "Nom", "Publié", "Stock", "Tarif régulier"]
    assert settings(french, "products")["columns"] == {"sku": "UGS", "price": "Tarif régulier"}


def test_a_repeated_heading_is_named_by_its_place():
    assert settings([*AMAZON_ORDERS, "SKU"], "history")["columns"]["sku"] == "column 3"


def test_stock_on_hand_is_less_what_is_committed_where_available_is_missing():
    headings = ["Handle", "SKU", "Location", "Unavailable", "Committed", "On hand"]
    columns = settings(headings, "stock")["columns"]
    assert (columns["on_hand"], columns["committed"]) == ("On hand", ["Committed", "Unavailable"])


def test_a_written_source_gets_the_row_rules_and_keeps_its_skus():
    source, sentences = implied(ORDERS, columns={"sku": "Lineitem sku"})
    assert source.drop["Cancelled at"] == ["*"]
    assert "Cancelled at" in source.carry
    assert source.sku_fallback is None
    assert source.columns == {"sku": "Lineitem sku", "location": ""}
    assert len(sentences) == 1


def test_what_a_source_states_stays():
    stated = {"columns": {"location": "Location"}, "carry": [], "drop": {}}
    assert implied(ORDERS, **stated) == (HistorySource(path="x", **stated), [])
    assert implied(SQUARE_SALES, online=["Web"])[0].columns == {}
    assert implied(SQUARE_SALES)[0].columns == {"channel": ""}
    assert implied(ORDERS, "stock") == (StockSource(path="x"), [])


def test_a_cancellation_is_not_carried_down_without_a_column_that_starts_each_order():
    source, _ = implied(ORDERS, ignore=["financial status", "Currency"])
    assert source.carry is None
    assert "Financial Status" not in source.drop


def test_no_implied_rule_alters_a_sku():
    headings = ["Handle", "Title", "Option1 Value", "SKU", "Location", "Available"]
    source, _ = implied(headings, "stock", columns={"sku": ["Title", "Option1 Value"]})
    assert (source.carry, source.blanks) == (None, None)


def test_a_line_total_that_is_mapped_as_price_becomes_revenue():
    source, [sentence] = implied(AMAZON_ORDERS, columns={"price": "Item Price"})
    assert source.columns == {"price": "", "revenue": "item-price"}
    assert '"item-price" is a line\'s total' in sentence


def test_closed_orders_stay_where_their_receipts_are_known():
    headings = [
        "Date",
        "Required By",
        "Purchase Order",
        "Status",
        "Item Code",
        "Qty",
        "Received Qty",
    ]
    assert "Closed" in implied(headings, "purchase_orders")[0].drop["Status"]
    assert implied([*headings, "Received"], "purchase_orders")[0].drop is None
