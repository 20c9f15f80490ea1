"""Each series takes its values from the product file, and then from [defaults]."""

from shops import COSTS, MONDAY, steady, warned, weekly


def test_a_lead_time_of_zero_is_kept_and_a_blank_takes_the_default(shop):
    history = shop.read(weekly(steady()), rest=COSTS, products="sku,lead_time\nP0,0\nP1,\n")
    assert history.catalog.products.lead_time.tolist() == [0, 2, 2]
    assert warned(history.provenance, 'lacks 1 of the 3 series, such as "P2"')


def test_a_store_row_overrides_the_product_row(shop):
    sales = f"sku,location,date,units\nA,N,{MONDAY},1\nA,S,{MONDAY},2\n"
    history = shop.read(sales, products="sku,location,pack_size,brand\nA,,6,X\nA,S,12,\n")
    assert history.catalog.products[["pack_size", "brand"]].to_numpy().tolist() == [
        [6, "X"],
        [12, "X"],
    ]
