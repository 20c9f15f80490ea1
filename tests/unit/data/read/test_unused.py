"""A column that looks meant for a field is never left unread in silence."""

import pytest

from backstock import flows
from backstock.flows.console import show_check
from exports import TWO_PRODUCTS, unread_warnings, with_cure
from shops import COSTS, warned, week


def test_a_near_heading_is_warned_of_with_a_cure_that_works(shop):
    products = "sku,unit cost,Lead time (weeks),pack size,min_ordr\nA,2,9,12,100\nB,2,9,12,100\n"
    message = unread_warnings(shop.read(TWO_PRODUCTS, rest=COSTS, products=products))
    assert 'columns = { lead_time = "Lead time (weeks)", min_order = "min_ordr" }' in message
    cured = with_cure(shop, "products", message)
    assert cured.catalog.products[["lead_time", "min_order"]].to_numpy().tolist() == [[9, 100]] * 2
    assert not unread_warnings(cured)


def test_other_columns_are_listed_by_check_without_a_warning(shop, capsys):
    extra = [
        "Colour",
        "min_order_value",
        "price_zone",
        "Min order (EUR)",
        "min_stock",
        "Tax category",
    ]
    products = f"sku,pack_size,{','.join(extra)},MOQ\nA,6,{'1,' * len(extra)}\n"
    wide = f"sku,Name,{week(0)},{week(1)}\nA,Apple,1,2\n"
    shop.write(wide, 'wide = "units"', COSTS, products=products)
    summary = flows.check(shop.file)
    assert [read.unused for read in summary.sources] == [("Name",), (*extra, "MOQ")]
    assert not warned(summary, "is not read")
    show_check(summary)
    assert "Not used: Colour, min_order_value" in capsys.readouterr().out


def test_a_column_can_be_ignored_on_purpose(shop):
    sales = TWO_PRODUCTS.replace("\n", ",3\n").replace("units,3", "units,Stock")
    assert 'ignore = ["Stock"]' in unread_warnings(shop.read(sales))
    assert not unread_warnings(shop.read(sales, 'ignore = ["Stock"]'))
    assert (
        shop.read(sales.replace("Stock", "price"), 'ignore = ["Price"]').observations.price is None
    )


@pytest.mark.parametrize("heading", ["received date", "Date Received", "recieved", "Delivery date"])
def test_delivered_orders_never_count_as_open_for_want_of_a_heading(shop, heading):
    orders = f"sku,quantity,due,{heading}\nA,50,{week(1)},{week(1)}\nA,20,{week(4)},\n"
    message = shop.refusal(TWO_PRODUCTS, purchase_orders=orders)
    assert f'"{heading}" is not read' in message
    cured = with_cure(shop, "purchase_orders", message).inventory.orders
    assert cured.quantity[cured.received.isna()].tolist() == [20]


def test_other_signs_of_delivery(shop):
    def orders(heading, cell):
        return f"sku,quantity,ordered,{heading}\nA,50,{week(1)},{cell}\n"

    assert "received_quantity" in shop.refusal(
        TWO_PRODUCTS, purchase_orders=orders("Qty received", 50)
    )
    assert (
        len(shop.read(TWO_PRODUCTS, purchase_orders=orders("Status", "Open")).inventory.orders) == 1
    )
    assert (
        len(shop.read(TWO_PRODUCTS, purchase_orders=orders("received date", "")).inventory.orders)
        == 1
    )
    either = unread_warnings(
        shop.read(TWO_PRODUCTS, purchase_orders=orders("Delivery date", week(4)))
    )
    assert 'received = "Delivery date"' in either
    assert 'due = "Delivery date"' in either
