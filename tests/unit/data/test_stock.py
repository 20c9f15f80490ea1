"""Tonight's stock, and the open orders that the stock file lists."""

from shops import COSTS, steady, warned, weekly


def test_stock_comes_from_its_file_then_from_history_then_is_zero(shop):
    sales = weekly(steady(4, 1), on_hand={"P0": [1], "P1": [2], "P2": [3], "P3": [""]})
    history = shop.read(sales, stock="sku,on_hand\nP0,9\nP1,-10\n")
    assert history.inventory.stock.tolist() == [9, 0, 3, 0]
    assert warned(history.provenance, "row 3: stock is negative")
    assert warned(history.provenance, "unknown for 1 of 4")
    assert warned(history.provenance, '1 series, such as "P2", the stock is an earlier on_hand')


def test_due_columns_become_open_orders(shop):
    stock = "sku,on_hand,due_1,due_2\nP0,1,5,7\n"
    orders = shop.read(weekly(steady(1, 4)), rest=COSTS, stock=stock).inventory.orders
    assert orders[["quantity", "ordered", "due"]].to_numpy().tolist() == [[5, 2, 4], [7, 3, 5]]
