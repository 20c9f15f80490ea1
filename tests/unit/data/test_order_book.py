"""Purchase orders stand as they did when the period to decide for began."""

from exports import ORDERS_HEADER
from shops import week, weekly


def open_quantities(history):
    orders = history.inventory.orders
    return orders.quantity[orders.received.isna()].tolist()


def test_as_of_rebuilds_stock_and_orders(shop):
    rows = [f"P0,{n + 1},{week(n)},{week(n + 2)},{week(n + 2)}\n" for n in range(4)]
    history = shop.read(
        weekly(
            {"P0": [1] * 6, "Later": [None] * 4 + [1, 1]},
            on_hand=dict.fromkeys(["P0", "Later"], range(10, 16)),
        ),
        stock="sku,on_hand\nP0,99\n",
        purchase_orders=ORDERS_HEADER + "".join(rows),
        as_of=week(3),
    )
    assert history.periods == 3
    assert history.inventory.stock.tolist() == [12]
    assert open_quantities(history) == [2, 3]


def test_a_delivery_since_the_history_ended_is_counted_once(shop):
    sales = weekly({"P0": [1, 1]}, on_hand={"P0": [5, 4]})
    orders = ORDERS_HEADER + f"P0,6,{week(0)},{week(2)},{week(2)}\n"
    for stock in ({}, {"stock": "sku,on_hand\nP0,10\n"}):
        history = shop.read(sales, purchase_orders=orders, **stock)
        assert history.inventory.stock[0] + sum(open_quantities(history)) == 10
