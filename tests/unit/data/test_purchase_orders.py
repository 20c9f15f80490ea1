"""Reading the purchase-order file's dates and quantities."""

from backstock.pipelines.data.provenance import Deliveries
from shops import COSTS, steady, warned, weekly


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
