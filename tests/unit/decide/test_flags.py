"""Odd products get sane orders, and a flag that their warning leads to."""

import re

import openpyxl
import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.flags import FLAG_WORDS
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.report.workbook import write_workbook
from backstock.pipelines.synthetic.retailer import write_sample
from places import ROOT
from shops import COSTS, decide, steady, warned, week, weekly

PRICED = "[defaults]\nlead_time = 1\nunit_cost = 2.0\nholding_rate = 0.25\n"
PLANS = '[[history]]\npath = "plans.csv"'


def lines_of(shop, series, on_hand=0, rest=COSTS, source="", columns=None, **tables):
    """Tonight's order lines by SKU. `columns` are those of the sales besides the units."""
    stock = "sku,on_hand\n" + "".join(f"{sku},{on_hand}\n" for sku in series)
    sales = weekly(series, **(columns or {}))
    history = shop.read(sales, source, rest, **({"stock": stock} | tables))
    return decide(history).orders.set_index("sku")


def test_a_dead_item_gets_no_order_and_a_slow_one_does(shop):
    series = {"dead": [20] * 38 + [0] * 22, "slow": [5, *[0] * 5] * 8 + [0] * 12, "A": [50] * 60}
    lines = lines_of(shop, series, rest=PRICED + "price = 3.0")
    assert (lines.order_quantity > 0).to_dict() == {"A": True, "dead": False, "slow": True}
    assert lines["flags"].to_dict() == {"A": "", "dead": "no_recent_sales", "slow": ""}
    assert "has not sold for 22 weeks" in lines.reason["dead"]


@pytest.mark.parametrize(("silent", "on_hand", "least"), [(20, 0, 20), (10, 9, 5)])
def test_an_item_that_was_out_of_stock_or_paused_is_ordered_and_flagged(
    shop, silent, on_hand, least
):
    columns = {"on_hand": {"A": [9] * 38 + [on_hand] * silent}}
    line = lines_of(shop, {"A": [20] * 38 + [0] * silent}, columns=columns).iloc[0]
    assert line.order_quantity >= least
    assert line["flags"] == "no_recent_sales"


@pytest.mark.parametrize(("weeks", "ended"), [(102, False), (96, True)])
def test_an_item_whose_season_is_near_has_not_ended(shop, weeks, ended):
    year = [30] * 30 + [0] * 22
    line = lines_of(shop, {"A": (year * 2)[:weeks]}).iloc[0]
    assert ("as if discontinued" in line.reason) == ended


def test_a_planned_promotion_revives_a_dead_item(shop):
    plans = f"sku,date,promo\nA,{week(51)},1\n"
    line = lines_of(shop, {"A": [20] * 36 + [0] * 14}, source=PLANS, plans=plans).iloc[0]
    assert line.order_quantity > 0


@pytest.mark.parametrize("review", [1, 4])
@pytest.mark.parametrize("price", [0.5, 1.99])
def test_a_promotion_below_cost_is_supplied_and_flagged(shop, review, price):
    series = {sku: [100] * 40 for sku in "AB"}
    plans = f"sku,date,price,promo\nA,{week(41)},{price},1\nA,{week(42)},3,0\n"
    columns = {"price": {sku: [3] * 40 for sku in series}}
    rest = PRICED + f"review_period = {review}"
    lines = lines_of(
        shop, series, on_hand=100, rest=rest, source=PLANS, columns=columns, plans=plans
    )
    assert (
        0.85 * lines.order_quantity["B"] <= lines.order_quantity["A"] <= lines.order_quantity["B"]
    )
    assert lines.order_quantity["A"] > 100 * review
    assert lines["flags"].tolist() == ["below_cost", ""]


def test_months_out_of_stock_are_flagged_and_low_stock_is_not(shop):
    products = "sku,lead_time\nfar,40\nnear,3\n"
    lines = lines_of(shop, {"far": [20] * 30, "near": [20] * 30}, on_hand=30, products=products)
    assert lines["flags"].tolist() == ["long_stockout", ""]


def test_an_order_far_from_the_usual_is_flagged(shop):
    orders = "sku,quantity,ordered,received\n"
    orders += "".join(f"{sku},5,{week(n)},{week(n + 2)}\n" for sku in "AB" for n in range(40, 50))
    series = {"A": [5] * 60, "B": [5] * 53 + [14, 25, 45, 80, 150, 280, 500]}
    lines = lines_of(shop, series, purchase_orders=orders)
    assert ["unusual_order" in flags for flags in lines["flags"]] == [False, True]


def test_years_of_stock_are_flagged_whether_counted_or_ordered(shop):
    series = {sku: [2] * 30 for sku in "ABC"}
    tables = {
        "stock": "sku,on_hand\nA,4006\nB,0\nC,0\n",
        "products": "sku,min_order\nA,\nB,500\nC,\n",
    }
    lines = lines_of(shop, series, rest=COSTS.replace("1.0", "900.0"), **tables)
    assert lines["flags"].tolist() == ["excess_stock", "excess_stock", ""]


def test_every_count_of_series_in_a_warning_is_the_count_of_its_flag(shop):
    series = steady(12, 40, mean=20) | {"dead": [20] * 20 + [0] * 20}
    series["P1"][-2] = 300
    series["P2"][-5:] = [240] * 5
    prices = {sku: [1 if sku in ("P3", "P4") else 3] * 40 for sku in series}
    prices["P5"][-1] = 300
    stock = "sku,on_hand\nP6,-3\nP7,9000\nnew,0\n" + "".join(f"P{n},30\n" for n in range(5))
    products = "sku,category,unit_cost\nnew,X,2\n" + "".join(f"P{n},X,2\n" for n in range(10))
    orders = f"sku,quantity,ordered,due\nP8,5,{week(9)},{week(11)}\nP9,5,{week(9)},{week(11)}\n"
    tables = {"stock": stock, "products": products, "purchase_orders": orders}
    config = shop.write(weekly(series, price=prices), rest=COSTS, **tables)
    history = check_costs(config, read_history(config))
    tonight = decide(history)
    counts = tonight.orders["flags"].str.split().explode().value_counts()
    warned_counts = {}
    for warning in (*history.provenance.warnings, *tonight.warnings):
        count = re.search(r"(\d+)( of (the )?\d+)? series", warning)
        if count:
            flag = re.search(r'Flagged "(\w+)"', warning)[1]
            warned_counts[flag] = int(count[1])
    assert len(warned_counts) >= 10
    expected = counts.to_dict() | {"outlier": warned_counts["outlier"]}
    assert warned_counts | {"negative_stock": 1} == expected
    assert warned(history.provenance, 'Flagged "negative_stock"')


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_few_lines_of_clean_data_are_flagged(tmp_path, seed):
    history = read_history(load_config(write_sample(tmp_path, 100, 110, seed)))
    assert (decide(history).orders["flags"] != "").mean() < 0.05


def test_the_workbook_has_flags_in_words_and_flagged_lines_first(shop):
    series = {sku: [10] * 40 for sku in "ABCD"} | {"E": [0] * 40, "F": [20] * 20 + [0] * 20}
    products = "sku,supplier\nA,Acme\nB,Zeta\nC,Zeta\nD,Acme\nE,Acme\nF,Zeta\n"
    stock = "sku,on_hand\nA,0\nB,0\nD,0\nE,0\nF,0\n"
    history = shop.read(weekly(series), rest=COSTS, products=products, stock=stock)
    write_workbook(decide(history).orders, history.as_of, shop.folder / "orders.xlsx")
    ordered_sheet, idle_sheet = openpyxl.load_workbook(shop.folder / "orders.xlsx")
    ordered = list(ordered_sheet.values)
    idle = list(idle_sheet.values)
    words = ordered[0].index("Check first")
    assert [(row[1], row[words] or "") for row in ordered[1:] if row[1]] == [
        ("C", "Stock unknown"),
        ("B", ""),
        ("A", ""),
        ("D", ""),
    ]
    assert [(row[1], row[words] or "") for row in idle[1:]] == [("F", "No recent sales"), ("E", "")]


def test_the_manual_explains_every_flag():
    manual = (ROOT / "docs" / "flags.md").read_text()
    assert re.findall(r"^\| `(\w+)` \|", manual, re.M) == list(FLAG_WORDS)
