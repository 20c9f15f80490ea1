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


def test_an_export_of_all_products_ever_listed_reads(shop):
    rows = [f"OLD{n % 150},{n + 1},Old,\n,,Parent,\n,,,x\n" for n in range(200)]
    rows += ["P0,4,Mugs,\n", "P0,,Gifts,\n", "P0,9,Mugs,x\n", "P1,,,\n", "P1,5,Cups,\n"]
    products = "sku,price,category,discontinued\n" + "".join(rows)
    history = shop.read(weekly(steady(2)), rest=COSTS, products=products)
    read = history.catalog.products[["sku", "price", "category", "discontinued"]]
    assert read.to_numpy().tolist() == [["P0", 4, "Mugs", False], ["P1", 5, "Cups", False]]
    assert warned(history.provenance, '"OLD0" has never sold, and has several rows that differ')
    assert warned(history.provenance, "100 series in the stock or product file have no sales")


def test_two_costs_for_a_product_that_sells_are_refused(shop):
    message = shop.refusal(weekly(steady()), products="sku,unit_cost\nP0,1\nP1,1\nP0,2\n")
    assert "(products.csv, row 2), with another unit_cost" in message
