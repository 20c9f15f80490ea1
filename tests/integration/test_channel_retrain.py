"""The flows on a retailer with two channels."""

from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.synthetic.retailer import write_sample
from services import browser_page
from shops import COSTS, warned, week


@pytest.fixture(scope="module")
def config(tmp_path_factory, compute):
    file = write_sample(tmp_path_factory.mktemp("channels"), skus=4, weeks=44, channels=True)
    candidates = '[policies]\ncandidates = ["fixed_split", "tuned_quantile"]\n'
    file.write_text(file.read_text() + compute + candidates)
    return file


@pytest.fixture(scope="module")
def run(config):
    return flows.retrain(config)


def test_the_orders_say_what_to_reserve(config, run):
    orders = pd.read_csv(run.run_dir / "orders.csv")
    assert orders.reserve_online.between(0, orders.on_hand + orders.on_order).all()
    assert 0.15 < orders.reserve_online.sum() / (orders.on_hand + orders.on_order).sum() < 0.6
    assert (orders.online_forecast <= orders.forecast).all()
    assert orders.reason[orders.reserve_online > 0].str.contains("for online orders").all()
    headings = next(openpyxl.load_workbook(run.run_dir / "orders.xlsx").active.values)
    assert "Reserve online" in headings
    again = flows.recommend(config, out=config.with_name("again.csv"))
    assert again.orders.read_bytes() == (run.run_dir / "orders.csv").read_bytes()


def test_the_backtest_and_the_report_give_service_by_channel(run):
    table = pd.read_parquet(run.run_dir / "backtest.parquet").query("policy == @run.champion")
    fill_rate = table.online_sales.sum() / (table.online_sales + table.online_lost).sum()
    assert run.policies[run.champion].online_fill_rate == pytest.approx(fill_rate)
    demand = pd.read_parquet(run.run_dir / "demand.parquet")
    assert (demand.online_demand <= demand.demand + 1e-9).all()
    assert (demand.online_demand > demand.online_units).any()
    report = (run.run_dir / "report.html").as_uri()
    with browser_page(report) as page:
        page.goto(report)
        page.get_by_role("button", name="Reserve online").wait_for()
        assert f"Online {fill_rate:.1%}" in page.inner_text(".cards")


def test_a_backfill_charges_the_retailer_for_its_shipping_too(config, run):
    start = run.as_of - timedelta(weeks=8)
    end = run.as_of - timedelta(weeks=1)
    summary = flows.backfill(start, end, config)
    table = pd.read_parquet(summary.run_dir / "backfill.parquet").query("policy == 'retailer'")
    sales = pd.read_csv(config.with_name("sales.csv"), parse_dates=["date"])
    sales = sales[sales.date.between(pd.Timestamp(start), pd.Timestamp(end))]
    products = pd.read_csv(config.with_name("products.csv"))
    sales = sales.merge(table[["sku", "location"]]).merge(products)
    online = sales.channel == "online"
    assert table.online_sales.sum() == sales.units[online].sum()
    margin = (sales.price - sales.unit_cost - online * sales.shipping_cost) @ sales.units
    costs = (sales.holding_cost * sales.on_hand)[online].sum() + 0.5 * table.lost.sum()
    assert np.isclose(table.reward.sum(), margin - costs, rtol=1e-4)


@pytest.mark.parametrize(("first_online", "in_store"), [(0, False), (17, True)])
def test_a_web_shop_alone_or_one_that_has_just_opened(shop, compute, first_online, in_store):
    rows = [f"{sku},{week(n)},web,4" for sku in "AB" for n in range(first_online, 20)]
    stock = "sku,on_hand\nA,10\nB,10\n"
    products = "sku,shipping_cost\nA,0.1\nB,5\n"
    if in_store:
        rows += [f"{sku},{week(n)},store,6" for sku in "ABC" for n in range(20)]
        stock += "C,10"
        products += "C,5"
    shop.write(
        "\n".join(["sku,date,channel,units", *rows]),
        rest=COSTS + compute,
        stock=stock,
        products=products,
    )
    run = flows.retrain(shop.file)
    orders = pd.read_csv(run.run_dir / "orders.csv")
    assert orders.reserve_online.tolist() == ([4, 0, 0] if in_store else [10, 10])
    assert warned(run, "For 1 series shipping costs more") == in_store
    assert (orders.order_quantity > 0).tolist() == ([True] * 3 if in_store else [True, False])
