"""`init` on folders of several files: each gets its role, they fit, and no sale counts twice."""

from datetime import timedelta

import pytest

from backstock import flows
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.guess.file_names import telling_parts, topic_of
from exports import run_init
from shops import MONDAY


def units_on(day, sku, shift=0):
    return 1 + (3 * day + 2 * "AB".index(sku) + shift * day * day) % 5


def daily(days, header="sku,date,units", row="{sku},{date},{units}", shift=0, **more):
    rows = (
        row.format(
            sku=sku, date=MONDAY + timedelta(day), units=units_on(day, sku, shift), n=day, **more
        )
        for day in days
        for sku in "AB"
    )
    return "\n".join([header, *rows]) + "\n"


def total(days, shift=0):
    return sum(units_on(day, sku, shift) for day in days for sku in "AB")


def read(shop, files):
    summary, config = run_init(shop, files)
    return summary, config, flows.check(shop.file)


DAYS = range(14)
SALES = daily(DAYS)
BY_STORE = daily(DAYS, "sku,store,date,units", "{sku},North,{date},{units}\n{sku},South,{date},1")
OTHER_FORM = {"header": "Order ID,Item,Order Date,Qty", "row": "{n}{sku},{sku},{date},{units}"}


@pytest.mark.parametrize(
    ("name", "topic"),
    [
        ("Verkäufe 2026", "sales"),
        ("Lagerbestand", "stock"),
        ("OpenPurchaseOrders", "purchase_orders"),
        ("customer deliveries", "sales"),
        ("销售明细", "sales"),
        ("sales_forecast", "estimates"),
        ("sales and returns", "sales"),
        ("report", None),
        ("pos_export", None),
    ],
)
def test_a_name_tells_the_topic(name, topic):
    assert topic_of(name) == topic


def test_a_store_keeps_its_name_from_year_to_year():
    names = ["sales_north_2025.csv", "sales_north_2026.csv", "sales_south_2026.csv"]
    assert telling_parts(names) == ["north", "north", "south"]


def test_years_under_other_headings_join_within_a_week(shop):
    files = {"old.csv": daily(range(38)), "new.csv": daily(range(38, 70), **OTHER_FORM)}
    run_init(shop, files)
    shop.file.write_text(shop.file.read_text().replace('period = "day"', 'period = "week"'))
    assert flows.check(shop.file).units == total(range(70))


def test_two_marketplaces_add_up_even_where_they_agree(shop):
    files = {"shop.csv": SALES, "market.csv": daily(DAYS, shift=1, **OTHER_FORM)}
    summary, _, checked = read(shop, files)
    assert (checked.series, checked.units) == (2, total(DAYS) + total(DAYS, 1))
    assert [name.split()[0] for name in summary.open_choices] == ["adds"]


def test_files_of_stores_become_locations(shop):
    files = {"sales_north.csv": SALES, "sales_south.csv": daily(DAYS, shift=1)}
    files["stock.csv"] = "sku,North,South\nA,1,2\nB,4,8\n"
    _, config, checked = read(shop, files)
    assert [each["fixed"]["location"] for each in config["history"]] == ["north", "south"]
    assert (checked.series, checked.units) == (4, total(DAYS) + total(DAYS, 1))
    assert checked.on_hand == 15


def test_numbered_stores_with_one_stock_add_up(shop):
    files = {"store1.csv": SALES, "store2.csv": daily(DAYS, shift=1)}
    _, _, checked = read(shop, files | {"stock.csv": "sku,stock\nA,1\nB,4\n"})
    assert (checked.series, checked.units, checked.on_hand) == (2, total(DAYS) + total(DAYS, 1), 5)


@pytest.mark.parametrize("names", [("orders_1.csv", "orders_2.csv"), ("b.csv", "a (1).csv")])
def test_overlapping_exports_count_once(shop, names):
    texts = [daily(days, **OTHER_FORM) for days in (range(10), range(6, 14))]
    summary, _, checked = read(shop, dict(zip(names, texts, strict=True)))
    assert checked.units == total(DAYS)
    assert summary.open_choices == (f"before of {names[0]}",)


def test_a_weekly_summary_of_the_lines_is_left_out_aloud(shop):
    weeks = "".join(
        f"{sku},{MONDAY + timedelta(start)},{sum(units_on(start + n, sku) for n in range(7))}\n"
        for start in (0, 7, 14)
        for sku in "AB"
    )
    files = {"lines.csv": daily(range(21), **OTHER_FORM), "summary.csv": "sku,week,sold\n" + weeks}
    _, _, checked = read(shop, files)
    assert (checked.period, checked.units) == ("day", total(range(21)))
    assert "leaving out summary.csv" in " ".join(checked.warnings)


def test_returns_are_taken_off_and_forecasts_left_out(shop):
    files = {"sales.csv": SALES, "forecast.csv": daily(DAYS, shift=1)}
    files["returns.csv"] = f"sku,date,quantity\nA,{MONDAY + timedelta(1)},2\n"
    _, _, checked = read(shop, files)
    assert checked.units == total(DAYS) - 2


def test_a_file_a_day_takes_its_date_from_its_name(shop):
    files = {f"sales_2024-01-0{day}.csv": f"sku,units\nA,{day}\nB,1\n" for day in (1, 2, 3)}
    _, _, checked = read(shop, files)
    assert (checked.periods, checked.units) == (3, 9)


def test_a_file_a_month_is_monthly(shop):
    files = {f"{month} 2024.csv": "Product,Qty sold\nA,5\nB,7\n" for month in ("Jan", "Feb", "Mar")}
    _, _, checked = read(shop, files)
    assert (checked.period, checked.periods, checked.units) == ("month", 3, 36)


def test_other_tables_in_the_folder_are_no_sales(shop):
    files = {
        "sales.csv": SALES,
        "customers.csv": "Customer ID,Name,Created,Orders,Total spent\n"
        "1,Private One,2024-01-02,3,40.5\n2,Private Two,2024-01-03,1,4.5\n",
        "suppliers.csv": "Name,Lead time\nAcme,3\n",
        "weather.csv": "date,temp,rain\n2024-01-01,3,0\n2024-01-02,4,2\n2024-01-03,1,7\n",
    }
    summary, _, checked = read(shop, files)
    assert (checked.series, checked.units) == (2, total(DAYS))
    assert "Private" not in f"{summary} {shop.file.read_text()}"


def test_sales_that_lack_a_column_are_left_out_aloud_beside_others(shop):
    summary, _, _ = read(shop, {"sales.csv": SALES, "web sales.csv": "sku,units\nA,5\n"})
    assert summary.open_choices == ("leaving out web sales.csv",)


def test_a_stock_file_for_each_store(shop):
    files = {f"stock_{name}.csv": f"sku,store,stock\nA,{name},3\n" for name in ("North", "South")}
    _, _, checked = read(shop, files | {"sales.csv": BY_STORE})
    assert (checked.series, checked.on_hand) == (4, 6)


def test_a_column_for_each_product(shop):
    rows = "".join(f"{MONDAY + timedelta(day)},{day % 3},5,{day % 2}\n" for day in range(6))
    _, _, checked = read(shop, {"bakery.csv": "Date,Baguette,Croissant,Eclair\n" + rows})
    assert (checked.series, checked.units) == (3, 39)


@pytest.mark.parametrize(
    ("sales", "stock", "series"),
    [
        (SALES, "sku,warehouse,stock\nA,X,1\nA,Y,2\nB,X,4\n", 2),
        (SALES, "sku,lot,stock\nA,L1,1\nA,L2,2\nB,L3,4\n", 2),
        (BY_STORE, "sku,stock\nA,3\nB,4\n", 2),
        (BY_STORE, "sku,warehouse,stock\nA,X,1\nA,Y,2\nB,X,4\n", 2),
        (BY_STORE, "sku,store id,store name,stock\nA,1,North,1\nA,2,South,2\nB,1,North,4\n", 4),
        (BY_STORE, "sku,Stock North,Stock South\nA,1,2\nB,4,0\n", 4),
        (BY_STORE.replace("South", "North"), "sku,warehouse,stock\nA,WH,3\nB,WH,4\n", 2),
        (BY_STORE.replace("South", ""), "sku,store,stock\nA,North,3\nB,North,4\n", 2),
        (SALES, "barcode,description,stock\n4001,A,3\n4002,B,4\n", 2),
    ],
    ids=range(9),
)
def test_the_stock_is_made_to_fit_the_sales(shop, sales, stock, series):
    _, _, checked = read(shop, {"sales.csv": sales, "stock.csv": stock})
    sold = total(DAYS) + (28 if sales != SALES else 0)
    assert (checked.series, checked.units, checked.on_hand) == (series, sold, 7)


def test_the_sales_take_the_key_that_the_stock_has(shop):
    sales = daily(DAYS, "Item code,Barcode,Date,Qty", "X-{sku},400{sku},{date},{units}")
    stock = "EAN,Stock\n400A,3\n400B,4\n"
    _, config, checked = read(shop, {"sales.csv": sales, "stock.csv": stock})
    assert config["history"][0]["columns"]["sku"] == "Barcode"
    assert (checked.series, checked.on_hand) == (2, 7)


def test_files_named_in_german(shop):
    files = {
        "Verkäufe.csv": daily(DAYS, "Artikelnummer,Datum,Menge"),
        "Lagerbestand.csv": "Artikelnummer,Menge\nA,3\nB,4\n",
        "Einkauf.csv": "Artikelnummer,Bestelldatum,Menge\nA,2024-01-10,30\n",
    }
    _, _, checked = read(shop, files)
    assert (checked.units, checked.on_hand, checked.on_order) == (total(DAYS), 7, 30)


def test_bundles_and_a_file_for_each_purchase_order(shop):
    files = {"sales.csv": SALES, "kits.csv": "bundle,component,quantity\nB,A,2\n"}
    for number in (1, 2):
        files[f"po_{number}.csv"] = f"sku,quantity,due\nA,{number}0,2024-01-2{number}\n"
    _, _, checked = read(shop, files)
    assert checked.units == total(DAYS) + sum(units_on(day, "B") for day in DAYS)
    assert checked.on_order == 30


def test_a_product_list_with_a_date_is_no_sales(shop):
    products = "sku,created,quantity,price\nA,2024-01-02,50,3.5\nB,2024-01-03,60,4.5\n"
    _, config, checked = read(shop, {"sales.csv": SALES, "products.csv": products})
    assert (checked.units, checked.on_hand) == (total(DAYS), 110)
    assert config["products"]["columns"]["price"] == "price"


def test_prices_that_contradict_the_sales_are_left_out_aloud(shop):
    files = {
        "sales.csv": daily(DAYS, "sku,date,units,price", "{sku},{date},{units},2.5"),
        "prices.csv": daily(DAYS, "sku,date,price", "{sku},{date},3.5"),
    }
    summary, _, checked = read(shop, files)
    assert checked.units == total(DAYS)
    assert summary.open_choices == ("leaving out prices.csv",)


def test_lines_whose_dates_lie_in_another_file_are_refused_by_name(shop):
    files = {
        "order_items.csv": "order_id,product_id,quantity\n1,A,2\n1,B,1\n2,A,3\n3,B,1\n",
        "orders.csv": "order_id,order_date,total\n1,2024-01-01,9.5\n2,2024-01-02,7.5\n"
        "3,2024-01-03,2.5\n",
    }
    with pytest.raises(InputError, match=r"order_items.csv .* dates are in orders.csv"):
        run_init(shop, files)
    assert not shop.file.exists()
