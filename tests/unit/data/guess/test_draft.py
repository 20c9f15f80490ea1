import json
import tomllib
from datetime import timedelta

import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.synthetic.retailer import write_sample
from shops import MONDAY, steady, warned, week, weekly


def init(shop, files):
    for name, content in files.items():
        (shop.folder / name).parent.mkdir(exist_ok=True)
        (shop.folder / name).write_text(content)
    return flows.init(shop.folder), tomllib.loads(shop.file.read_text())


def test_it_finds_the_sample_retailers_own_config(shop):
    by_hand = read_history(load_config(write_sample(shop.folder, skus=10, weeks=30)))
    shop.file.unlink()
    summary, _ = init(shop, {})
    guessed = read_history(load_config(shop.file))
    pd.testing.assert_frame_equal(guessed.sales.tidy(), by_hand.sales.tidy())
    pd.testing.assert_frame_equal(guessed.inventory.orders, by_hand.inventory.orders)
    assert summary.to_confirm == ("stockout_cost",)


def test_daily_exports_of_order_lines_lead_to_orders_with_a_warning_on_the_guesses(shop, compute):
    files = {}
    for day in (MONDAY + timedelta(number) for number in range(84)):
        lines = "".join(
            f"7;00{n % 2};{day:%d.%m.%Y} 09:30;{n + 1};{2 + n % 2},50\n" for n in range(4)
        )
        files[f"orders/export_{day:%Y%m%d}.csv"] = (
            "Till report\nInvoiceNo;Item No.;InvoiceDate;Qty;Unit Price (EUR)\n" + lines
        )
    files["Stock.csv"] = "Item No.,Quantity,Vendor,Case Pack,Lead time (days)\n000,9,Acme,6,14\n"
    files["notes.txt"] = "Call the bank\n"
    summary, config = init(shop, files)
    assert config["period"] == "week" and "lead_time" not in config["products"]["columns"]
    assert [(each["path"], each["lines"]) for each in config["history"]] == [
        ("orders/export_[0-9]*.csv", True)
    ]
    assert config["stock"]["columns"]["on_hand"] == "Quantity"
    assert summary.to_confirm == ("lead_time", "margin", "holding_rate", "stockout_cost")
    assert any("notes.txt" in guess for guess in summary.guesses)

    shop.file.write_text(shop.file.read_text() + compute)
    run = flows.retrain(shop.file)
    orders = pd.read_csv(run.run_dir / "orders.csv", dtype={"sku": str}).set_index("sku")
    assert warned(run, "still guesses: lead_time, margin")
    assert orders.order_quantity["000"] % 6 == 0 and orders.order_quantity.between(28, 70).all()
    assert orders.unit_cost.tolist() == [1.75, 2.45]


def test_confirming_the_guesses_ends_the_warning(shop):
    init(shop, {"sales.csv": weekly(steady())})
    shop.file.write_text(shop.file.read_text().replace("# CONFIRM", "#"))
    config = load_config(shop.file)
    assert not warned(check_costs(config, read_history(config)).provenance, "guesses")


def test_wide_sheets_and_odd_headings(shop):
    heading = 'Product ["id"]'
    header = f'"Product [""id""]",Store,{week(0)},{week(1)},{week(2)}\n'
    _, config = init(
        shop, {"a.csv": header + "A,1,1,0,3\n", "b.csv": header + "A,1,True,False,True\n"}
    )
    assert [each["wide"] for each in config["history"]] == ["units", "in_stock"]
    assert config["history"][0]["columns"] == {"sku": heading, "location": "Store"}
    assert json.dumps(heading) in shop.file.read_text()


def test_gaps_in_fast_sellers_are_taken_as_unrecorded(shop):
    _, config = init(shop, {"sales.csv": weekly({"A": [50, None, 60, 55], "B": [70] * 4})})
    assert config["history"][0]["absent"] == "unknown"


def test_ambiguous_dates_still_give_a_config_and_say_what_to_add(shop):
    summary, _ = init(shop, {"sales.csv": "sku,date,units\nA,01/02/2024,1\nA,03/02/2024,1\n"})
    assert warned(summary, "date_format")


def test_it_neither_invents_sales_nor_replaces_a_config(shop):
    with pytest.raises(InputError, match="no file has a product, a date and units"):
        init(shop, {"products.csv": "sku,category\nA,Toys\n"})
    shop.file.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        flows.init(shop.folder)
    assert shop.file.read_text() == "mine"


def test_a_workbook_with_a_sheet_per_table(shop):
    with pd.ExcelWriter(shop.folder / "shop.xlsx") as book:
        sales = {"Article": "A", "Week ending": ["2024-01-07", "2024-01-14"], "Sold": [3, 4]}
        pd.DataFrame(sales).to_excel(book, sheet_name="Sales", index=False)
        pd.DataFrame({"Article": ["A"], "Stock": 9}).to_excel(book, sheet_name="Now", index=False)
    init(shop, {})
    history = read_history(load_config(shop.file))
    assert (history.observations.units.tolist(), history.inventory.stock.tolist()) == (
        [[3, 4]],
        [9],
    )
    assert history.as_of == week(2)
