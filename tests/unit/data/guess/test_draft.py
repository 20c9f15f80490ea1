"""Drafting a config from a folder of files, as `backstock init` does."""

import json

import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.synthetic.retailer import write_sample
from exports import channel_sales, run_init
from shops import steady, warned, week, weekly


def test_init_finds_the_channel_and_takes_no_rows_for_order_lines(tmp_path):
    rows = [("A", n, name, 3 + n) for n in range(6) for name in ("Web", "Wholesale")]
    (tmp_path / "sales.csv").write_text(channel_sales(*rows).replace("channel", "Sales Channel"))
    source = load_config(flows.init(tmp_path).config).history[0]
    assert source.columns["channel"] == "Sales Channel"
    assert source.online == ["Web"]
    assert source.lines is False


def test_it_finds_the_sample_retailers_own_config(shop):
    by_hand = read_history(load_config(write_sample(shop.folder, skus=10, weeks=30)))
    shop.file.unlink()
    summary, _ = run_init(shop, {})
    guessed = read_history(load_config(shop.file))
    pd.testing.assert_frame_equal(guessed.sales.tidy(), by_hand.sales.tidy())
    pd.testing.assert_frame_equal(guessed.inventory.orders, by_hand.inventory.orders)
    assert summary.to_confirm == ("stockout_cost",)


def test_confirming_the_guesses_ends_the_warning(shop):
    run_init(shop, {"sales.csv": weekly(steady())})
    shop.file.write_text(shop.file.read_text().replace("# CONFIRM", "#"))
    config = load_config(shop.file)
    assert not warned(check_costs(config, read_history(config)).provenance, "guesses")


def test_wide_sheets_and_odd_headings(shop):
    heading = 'Product ["id"]'
    header = f'"Product [""id""]",Store,{week(0)},{week(1)},{week(2)}\n'
    _, config = run_init(
        shop, {"a.csv": header + "A,1,1,0,3\n", "b.csv": header + "A,1,True,False,True\n"}
    )
    assert [source["wide"] for source in config["history"]] == ["units", "in_stock"]
    assert config["history"][0]["columns"] == {"sku": heading, "location": "Store"}
    assert json.dumps(heading) in shop.file.read_text()


def test_gaps_in_fast_sellers_are_taken_as_unrecorded(shop):
    _, config = run_init(shop, {"sales.csv": weekly({"A": [50, None, 60, 55], "B": [70] * 4})})
    assert config["history"][0]["absent"] == "unknown"


def test_ambiguous_dates_still_give_a_config_and_say_what_to_add(shop):
    summary, _ = run_init(shop, {"sales.csv": "sku,date,units\nA,01/02/2024,1\nA,03/02/2024,1\n"})
    assert warned(summary, "date_format")


def test_it_neither_invents_sales_nor_replaces_a_config(shop):
    with pytest.raises(InputError, match="no file has a product, a date and units"):
        run_init(shop, {"products.csv": "sku,category\nA,Toys\n"})
    shop.file.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        flows.init(shop.folder)
    assert shop.file.read_text() == "mine"


def test_a_workbook_with_a_sheet_per_table(shop):
    with pd.ExcelWriter(shop.folder / "shop.xlsx") as book:
        sales = {"Article": "A", "Week ending": ["2024-01-07", "2024-01-14"], "Sold": [3, 4]}
        pd.DataFrame(sales).to_excel(book, sheet_name="Sales", index=False)
        pd.DataFrame({"Article": ["A"], "Stock": 9}).to_excel(book, sheet_name="Now", index=False)
    run_init(shop, {})
    history = read_history(load_config(shop.file))
    assert history.observations.units.tolist() == [[3, 4]]
    assert history.inventory.stock.tolist() == [9]
    assert history.as_of == week(2)
