"""The open purchase orders that count tonight."""

from datetime import date, timedelta

import pytest

from shops import decide, warned, week
from supplied_shop import delivery, order_quantities, read_supplied, weekly_deliveries


def test_an_order_that_is_due_late_in_the_week_does_not_stock_the_days_before(shop):
    friday = f"A,,500,,{week(20)},{week(30) + timedelta(4)},\n"
    tuesday = f"B,,500,,{week(20)},{week(30) + timedelta(1)},\n"
    due_friday, due_tuesday, without, _ = order_quantities(
        read_supplied(shop, friday + tuesday, on_hand=0, lead_time=0)
    )
    assert due_friday == pytest.approx(without - 25 * 3 / 7, abs=1)
    assert due_tuesday == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "received", [week(33), "2099-01-01", "9999-12-31", "0000-00-00", "1900-01-01"]
)
def test_a_delivery_that_cannot_have_happened_is_still_open_and_named(shop, received):
    history = read_supplied(shop, f"A,,50,,{week(28)},{week(31)},{received}\n")
    orders = decide(history).orders
    assert orders.on_order.tolist() == [50, 0, 0, 0]
    assert warned(history.provenance, "purchase_orders.csv, row 2")
    assert orders.order_quantity.tolist()[1:] == order_quantities(read_supplied(shop))[1:]


def test_tomorrows_delivery_is_not_in_todays_stock(shop):
    today = date.today()
    sales = "sku,date,units\n" + "".join(f"A,{today - timedelta(n)},5\n" for n in range(1, 20))
    orders = "sku,quantity,ordered,received\n"
    orders += "".join(f"A,{n + 1},{today - timedelta(2)},{today + timedelta(n)}\n" for n in (0, 2))
    history = shop.read(sales, period="day", stock="sku,on_hand\nA,9\n", purchase_orders=orders)
    read_orders = history.inventory.orders
    assert read_orders.quantity[read_orders.received.isna()].tolist() == [3]


def test_an_order_planned_for_next_year_is_not_tonights(shop):
    later = date.today() + timedelta(300)
    history = read_supplied(shop, f"A,,500,,{later},{later + timedelta(14)},\n")
    assert order_quantities(history) == order_quantities(read_supplied(shop))
    assert decide(history).orders["flags"][0].endswith("odd_purchase_order")


def test_looking_back_an_open_order_is_not_net_of_what_came_later(shop):
    history = read_supplied(
        shop, f"A,,50,30,{week(19)},{week(21)},\nB,,50,30,{week(9)},{week(11)},\n", as_of=week(20)
    )
    assert history.inventory.orders.quantity.tolist() == [50, 20]


def test_only_an_order_later_than_its_supplier_ever_is_gets_a_flag(shop):
    record = weekly_deliveries("A", 14, "Slow") + delivery("A", 3, 28, "Slow") * 3
    record += weekly_deliveries("B", 14, "Prompt")
    late = "".join(f"{sku},,30,,{week(27)},{week(29)},\n" for sku in "AB")
    tonight = decide(read_supplied(shop, record + late))
    assert tonight.orders["flags"].tolist() == ["", "past_due", "", ""]
    assert warned(tonight, 'purchase_orders.csv, row 30: "B", 30 due in the week of 2024-07-22')
