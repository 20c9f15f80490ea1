"""Stock files as shop systems export them: by state, by lot and by location."""

import numpy as np
import pytest

from shops import COSTS, decide, on_order, reconciled, steady, warned, week, weekly

SALES = weekly({"A": [5, 5, 5], "B": [5, 5, 5]})
TWO_STORES = f"sku,location,date,units\nA,North,{week(0)},1\nA,South,{week(0)},2\n"


def read(shop, stock, keys="", sales=SALES, **tables):
    """`keys` continue [stock]."""
    return shop.read(sales, rest=f"{keys}\n{COSTS}", **tables, stock=stock)


def test_committed_stock_is_taken_off(shop):
    history = read(shop, "sku,on_hand,committed\nA,9,7\nB,2,5\n")
    assert history.inventory.stock.tolist() == [2, 0]
    assert warned(history.provenance, "row 3: stock, less what is committed, is negative")
    assert reconciled(shop).on_hand == 2


@pytest.mark.parametrize(
    "heading", ["Available (not editable)", "Free to use", "Available Leeds", "Verfügbar"]
)
def test_committed_stock_is_never_taken_off_twice(shop, heading):
    stock = f"sku,{heading},Committed\nA,2,7\n"
    history = read(shop, stock, f'columns = {{ on_hand = "{heading}" }}')
    assert history.inventory.stock[0] == 2
    assert warned(history.provenance, "not taken off again")


@pytest.mark.parametrize(
    ("heading", "cell", "is_told"),
    [
        ("Available Qty", 2, True),
        ("Reserved", 7, True),
        ("Incoming", 40, True),
        ("Available", "yes", False),
        ("Unavailable since", 2020, False),
    ],
)
def test_a_state_of_stock_that_is_not_read_is_warned_of(shop, heading, cell, is_told):
    history = read(shop, f"sku,on_hand,{heading}\nA,9,{cell}\n")
    assert warned(history.provenance, f'"{heading}" is not read') == is_told


@pytest.mark.parametrize(("lead_time", "due"), [(0, 3), (1, 3), (4, 6)])
def test_incoming_stock_is_due_as_if_ordered_last_period(shop, lead_time, due):
    products = f"sku,lead_time\nA,{lead_time}\nB,9\n"
    history = read(shop, "sku,on_hand,on_order\nA,1,40\nB,1,0\n", products=products)
    orders = history.inventory.orders
    assert orders[["quantity", "ordered", "due", "dated"]].to_numpy().tolist() == [[40, 2, due, 0]]
    assert reconciled(shop).on_order == 40


def test_incoming_stock_lowers_tonights_order_and_moves_no_review(shop):
    sales = weekly(dict.fromkeys("AB", steady()["P0"]))
    stock = "sku,on_hand,on_order\nA,30,0\nB,30,12\n"
    history = read(shop, stock, sales=sales, products="sku,review_period\nA,4\nB,4\n")
    without, with_incoming = decide(history).orders.order_quantity
    assert with_incoming > 0
    assert without - with_incoming == 12


@pytest.mark.parametrize(("received", "units"), [("", 30), ("", 40), (week(2), 30)])
def test_incoming_stock_gives_way_to_open_purchase_orders(shop, received, units):
    orders = f"sku,quantity,ordered,received\nA,{units},{week(1)},{received}\n"
    history = read(shop, "sku,on_hand,on_order\nA,1,40\n", purchase_orders=orders)
    assert reconciled(shop).on_order == (40 if received else units)
    assert warned(history.provenance, "40 units on order") == (not received and units == 30)


def test_incoming_stock_gives_way_to_due_columns(shop):
    history = read(shop, "sku,on_hand,on_order,due_1,due_2\nA,1,12,5,7\n")
    assert on_order(history) == [12, 0]
    assert not warned(history.provenance, "units on order")


def test_lots_add_up_only_as_lines(shop):
    stock = "sku,lot,on_hand,committed\nA,1,5,\nA,2,5,6\nA,3,-1,\nB,1,2,\n"
    assert "lines = true" in shop.refusal(SALES, stock=stock)
    history = read(shop, stock, "lines = true")
    assert history.inventory.stock.tolist() == [3, 2]
    assert warned(history.provenance, "row 4: stock is negative here")
    assert reconciled(shop).on_hand == 5


def test_repeated_and_uncounted_rows_add_nothing(shop):
    history = read(shop, "sku,on_hand\nA,5\nA,5\nB,\nB,2\nPOSTER,\nOLD,1\nOLD,2\n")
    assert history.catalog.products.sku.tolist() == ["A", "B"]
    assert warned(history.provenance, 'row 7: "OLD" has never sold')
    assert reconciled(shop).on_hand == 7


def test_the_error_for_locations_that_the_sales_lack_has_keys_that_work(shop):
    stock = "sku,Location,on_hand\nA,North,5\nA,South,5\n"
    message = shop.refusal(SALES, stock=stock)
    keys = ['columns = { location = "" }', "lines = true", 'keep = { "Location" = ["North"] }']
    assert all(key in message for key in keys)
    assert read(shop, stock, "\n".join(keys[:2])).inventory.stock[0] == 10
    assert read(shop, stock, "\n".join(keys)).inventory.stock[0] == 5


def test_files_without_locations_are_at_the_only_one(shop):
    tables = {
        "stock": "sku,on_hand\nA,5\n",
        "purchase_orders": f"sku,quantity,due\nA,7,{week(2)}\n",
    }
    history = shop.read(f"sku,location,date,units\nA,North,{week(0)},1\n", **tables)
    assert history.inventory.stock.tolist() == [5]
    assert on_order(history) == [7]
    assert 'no column "location"' in shop.refusal(TWO_STORES, **tables)


def test_a_file_with_no_stock_and_nothing_incoming_is_a_failed_export(shop):
    assert "blank in every row" in shop.refusal(SALES, stock="sku,on_hand,on_order\nA,,0\n")
    assert on_order(read(shop, "sku,on_hand,on_order\nA,,3\n")) == [3, 0]


def test_a_column_per_location(shop):
    stock = "sku,Qty N,Qty S,Qty W\nA,4,-1,\nB,,,\n"
    keys = 'location_columns = { north = "Qty N", South = "Qty S", West = "Qty W" }'
    history = read(shop, stock, keys, TWO_STORES)
    assert history.catalog.products.location.tolist() == ["North", "South"]
    assert history.inventory.stock.tolist() == [4, 0]
    assert warned(history.provenance, 'no sales have the location "West"')
    assert reconciled(shop).on_hand == 4
    assert read(shop, stock, keys).inventory.stock.tolist() == [3, 0]
    stock = "sku,Qty N,Qty S,Qty W,committed\nA,4,1,1,2\n"
    assert 'committed = ""' in shop.refusal(TWO_STORES, rest=keys, stock=stock)


@pytest.mark.parametrize("seed", range(3))
def test_any_lots_reconcile_to_their_net_sums(shop, seed):
    generator = np.random.default_rng(seed)
    sku = generator.integers(2, size=12)
    counts = generator.integers([-3, 0, 0], 6, (12, 3))
    rows = [f"{'AB'[n]},{a},{b},{c}\n" for n, (a, b, c) in zip(sku, counts, strict=True)]
    read(shop, "sku,on_hand,committed,on_order\n" + "".join(rows), "lines = true")
    summary = reconciled(shop)
    assert summary.on_hand == np.bincount(sku, counts[:, 0] - counts[:, 1]).clip(0).sum()
    assert summary.on_order == counts[:, 2].sum()
