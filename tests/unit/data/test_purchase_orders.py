"""Reading the purchase-order file's dates and quantities."""

import pytest

from backstock.pipelines.data.provenance import Deliveries
from exports import run_init, with_cure
from shops import COSTS, on_order, reconciled, steady, warned, week, weekly


def test_purchase_orders_with_words_for_dates_and_part_deliveries(shop):
    orders = (
        "sku,quantity,ordered,due,received,received_quantity\n"
        "P0,10,1/1/24,,15-Jan-24,8\nP0,10,Not captured,,22-Jan-24,\nP0,10,1/29/24,,8-Jan-24,\n"
        "P0,10,7/22/24,,open,4\n"
    )
    history = shop.read(weekly(steady()), rest=COSTS, purchase_orders=orders)
    assert history.provenance.deliveries == Deliveries(pairs=2, median_days=14, negative=1)
    assert history.inventory.orders.quantity.tolist() == [10, 10, 6]
    assert history.inventory.orders.fill.iloc[0] == 0.8
    assert warned(history.provenance, '"Not captured" counts as no date')
    assert warned(history.provenance, "row 4: received")
    cancelled = orders.replace("open", "cancelled")
    assert '"cancelled" is not a date' in shop.refusal(weekly(steady()), purchase_orders=cancelled)


def test_received_quantities_without_a_date_of_receipt(shop):
    lines = [
        f"P0,10,{week(3)},10",
        f"P0,10,{week(28)},4",
        f"P1,5,{week(27)},7",
        "P1,5,,5",
        "P2,8,,",
    ]
    orders = "\n".join(["sku,quantity,ordered,received_quantity", *lines])
    history = shop.read(weekly(steady()), rest=COSTS, purchase_orders=orders)
    assert on_order(history) == [6, 0, 8]
    assert warned(history.provenance, "row 6: this order has no date")
    assert reconciled(shop).on_order == 14
    earlier = shop.read(weekly(steady()), rest=COSTS, purchase_orders=orders, as_of=week(29))
    assert on_order(earlier) == [10, 5, 0]
    assert reconciled(shop, week(29)).on_order == 15


def test_init_takes_the_pending_quantity_where_nothing_else_shows_deliveries(shop):
    lines = [f"P0,Acme,{week(1)},10,0", f"P0,Acme,{week(28)},10,6"]
    orders = "\n".join(["SKU,Supplier,Order date,Qty,Outstanding", *lines])
    run_init(shop, {"sales.csv": weekly(steady()), "purchase_orders.csv": orders})
    assert reconciled(shop).on_order == 6


def test_a_pending_quantity_is_never_overlooked_nor_lessened_again(shop):
    orders = f"sku,quantity,ordered,Pending Qty\nP0,10,{week(3)},0\nP0,10,{week(28)},6\n"
    message = shop.refusal(weekly(steady()), purchase_orders=orders)
    assert on_order(with_cure(shop, "purchase_orders", message)) == [6, 0, 0]
    money = f"sku,quantity,ordered,Outstanding\nP0,10,{week(27)},0\nP0,10,{week(28)},250\n"
    assert on_order(shop.read(weekly(steady()), purchase_orders=money))[0] == 20
    for heading in ("received_quantity", "Received Qty"):
        orders = f"sku,Pending Qty,ordered,{heading}\nP0,,{week(3)},10\nP0,6,{week(28)},4\n"
        keys = 'columns = { quantity = "Pending Qty" }'
        assert on_order(shop.read(weekly(steady()), rest=keys, purchase_orders=orders))[0] == 6


@pytest.mark.parametrize("keys", ["", 'drop = { Status = ["Cancelled"] }'])
def test_an_order_that_its_status_closes_is_not_open(shop, keys):
    statuses = ["Received", "Closed", "Partially received", "Open", "Not received", "Cancelled"]
    lines = [f"P0,{2**n},{week(28)},{status},Completed" for n, status in enumerate(statuses)]
    orders = "\n".join(["sku,quantity,ordered,Status,Payment status", *lines])
    history = shop.read(weekly(steady()), rest=keys, purchase_orders=orders)
    assert reconciled(shop).on_order == 28
    assert warned(history.provenance, "row 2: by its status this order is closed")


def test_lines_that_are_no_orders_are_left_out(shop):
    lines = [
        f"P0,30,{week(28)},",
        f"P0,-5,{week(28)},",
        "P1,0,,",
        f"Deliver to the back door,,{week(28)},",
        *[f",0,{week(28)},"] * 5,
        f"Freight,1,{week(28)},",
        f"P1,9,{week(5)},{week(7)}",
        f"P1,9,{week(5)},{week(3)}",
    ]
    orders = "\n".join(["sku,quantity,ordered,received", *lines])
    history = shop.read(weekly(steady()), purchase_orders=orders)
    assert warned(history.provenance, "row 3: the quantity is negative")
    assert reconciled(shop).on_order == 30
    blank = orders.replace("P0,30", "P0,")
    assert "the quantity is blank" in shop.refusal(weekly(steady()), purchase_orders=blank)
