"""A shop whose products A to D sell 25 a week for 30 weeks, and lines of its purchase orders."""

from datetime import timedelta

from shops import COSTS, decide, week, weekly

SKUS = "ABCD"
_HEADER = "sku,supplier,quantity,received_quantity,ordered,due,received\n"
_SALES = weekly({sku: [25] * 30 for sku in SKUS})


def read_supplied(shop, orders="", on_hand=20, lead_time=2, as_of=None, **tables):
    """Return its history, with `orders` as the lines of its purchase order file."""
    return shop.read(
        _SALES,
        rest=COSTS.replace("lead_time = 2", f"lead_time = {lead_time}"),
        as_of=as_of,
        stock="sku,on_hand\n" + "".join(f"{sku},{on_hand}\n" for sku in SKUS),
        purchase_orders=_HEADER + orders,
        **tables,
    )


def delivery(sku, ordered_week, days, supplier="", share=1.0):
    """Return the line of an order for 30 units, of which that `share` came after so many `days`."""
    ordered = week(ordered_week)
    return f"{sku},{supplier},30,{30 * share:g},{ordered},,{ordered + timedelta(days)}\n"


def weekly_deliveries(skus, days, supplier=""):
    """Return the lines of twelve complete deliveries for each SKU."""
    return "".join(
        delivery(sku, number, days, supplier) for sku in skus for number in range(10, 22)
    )


def order_quantities(history):
    """Return tonight's order for each product."""
    return decide(history).orders.order_quantity.tolist()
