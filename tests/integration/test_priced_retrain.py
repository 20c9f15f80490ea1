"""The flows with pricing, on Prefect's embedded server and a real Dask cluster."""

from datetime import timedelta

import openpyxl
import pandas as pd
import pytest

from backstock import flows
from generators.priced_retailer import margin_shares, write_priced_retailer
from services import browser_page
from shops import COSTS, steady, warned, weekly


@pytest.fixture(scope="module")
def truth(tmp_path_factory, compute):
    truth = write_priced_retailer(tmp_path_factory.mktemp("priced"), "weekly", skus=12, weeks=80)
    rest = f'{compute}[policies]\ncandidates = ["bslp", "myopic"]\n[pricing]'
    truth.config.write_text(truth.config.read_text().replace("[pricing]", rest))
    return truth


@pytest.fixture(scope="module")
def run(truth):
    return flows.retrain(truth.config)


def test_the_run_recommends_prices_that_earn_more_under_the_true_demand(truth, run):
    orders = pd.read_csv(run.run_dir / "orders.csv")
    assert run.champion == "bslp"
    assert run.price_changes == (orders.price != orders.current_price).sum()
    assert ((orders.price / orders.current_price - 1).abs() < 0.1 + 1e-6).all()
    new_share, old_share = margin_shares(truth, run.run_dir / "orders.csv", 0.1)
    assert new_share > max(old_share, 0.97)
    elasticities = pd.read_parquet(run.run_dir / "elasticity.parquet")
    assert len(elasticities) == run.series and (elasticities.elasticity < 0).all()
    assert (elasticities.standard_error > 0).all()
    changes = openpyxl.load_workbook(run.run_dir / "orders.xlsx")["Price changes"]
    cells = {cell.value for row in changes for cell in row}
    assert set(orders.sku[orders.price != orders.current_price]) <= cells
    again = flows.recommend(truth.config, out=truth.config.with_name("again.csv"))
    assert again.orders.read_bytes() == (run.run_dir / "orders.csv").read_bytes()


def test_the_report_splits_the_gain_and_draws_each_curve(run):
    split = run.split_gain
    report = (run.run_dir / "report.html").as_uri()
    assert split.ordering.gain + split.pricing.gain == pytest.approx(run.comparisons["cover"].gain)
    assert split.pricing_one_error_worse.gain < split.pricing.gain
    line = pd.read_csv(run.run_dir / "orders.csv").query("price != current_price").iloc[0]
    with browser_page(report) as page:
        page.goto(report)
        cards = page.inner_text(".cards").replace("−", "-")
        for part in (split.ordering, split.pricing, split.pricing_one_error_worse):
            assert f"{part.gain:+,.0f}" in cards
        page.fill("#search", line.sku)
        page.locator("#lines tbody tr", has_text=line.location).click()
        page.wait_for_function(
            "price => document.getElementById('curve').data?.[4]?.x[0] == price", arg=line.price
        )
        low, high, curve, _, new = page.evaluate("document.getElementById('curve').data")[:5]
    assert curve["y"] == sorted(curve["y"], reverse=True)
    assert low["y"][0] < curve["y"][0] < high["y"][0]
    assert new["y"][0] == pytest.approx(line.forecast, abs=0.06)


def test_a_backfill_carries_prices_and_splits_the_gain(truth, run):
    start = run.as_of - timedelta(weeks=8)
    end = run.as_of - timedelta(days=1)
    (catalog,) = flows.backfill(start, end, truth.config, every=4).catalogs
    rewards = {name: totals.reward for name, totals in catalog.policies.items()}
    assert len(catalog.dates) == 2 and rewards["oracle"] > rewards["bslp"] > rewards["myopic"]
    assert catalog.split_gain.pricing.gain > catalog.split_gain.pricing_one_error_worse.gain


def test_turning_pricing_off_leaves_every_price_at_once(truth, run):
    priced = truth.config.read_text()
    plain = priced.replace("enabled = true", "enabled = false")
    truth.config.write_text(plain)
    with pytest.raises(flows.InputError, match='"bslp" sets prices'):
        flows.retrain(truth.config)
    truth.config.write_text(plain.replace('"bslp", ', ""))
    before = pd.read_csv(run.run_dir / "orders.csv").current_price
    assert pd.read_csv(flows.recommend(truth.config).orders).price.equals(before.rename("price"))
    after = flows.retrain(truth.config)
    assert (after.champion, after.split_gain, after.price_changes) == ("myopic", None, 0)
    truth.config.write_text(priced)
    assert warned(flows.recommend(truth.config), "trained without pricing")


def test_ucb_ssp_is_backtested_promoted_and_tries_prices(shop, compute):
    rest = f'{COSTS}price = 5\nunit_cost = 2\n{compute}[policies]\ncandidates = ["ucb_ssp"]\n'
    rest += "[pricing]\nenabled = true\n[pricing.ucb_ssp]\nbeyond_seen = true"
    stock = "sku,on_hand\nP0,30\nP1,0\n"
    config = shop.write(weekly(steady(2, 20)), rest=rest, stock=stock).file
    run = flows.retrain(config)
    orders = pd.read_csv(run.run_dir / "orders.csv")
    assert run.champion == "ucb_ssp" and "A trial price" in orders.reason[0]
    assert orders.price[1] == 5  # With nothing to sell, a trial would teach nothing.
    assert run.split_gain.pricing.gain == 0  # Nothing is known of these prices, so none is claimed.
    assert pd.read_csv(flows.recommend(config).orders).equals(orders)


def test_where_no_price_ever_moved_all_stay_and_orders_are_as_without_pricing(shop, compute):
    sales = weekly(steady(4, 20))
    rest = f"{COSTS}price = 5\nunit_cost = 2\n{compute}"
    plain = flows.retrain(shop.write(sales, rest=rest).file)
    run = flows.retrain(shop.write(sales, rest=f"{rest}[pricing]\nenabled = true").file)
    orders = pd.read_csv(run.run_dir / "orders.csv")
    before = pd.read_csv(plain.run_dir / "orders.csv")
    assert warned(run, "all keep their prices") and (orders.price == 5).all()
    assert orders.reason.str.endswith("The price stays: its price has never moved.").all()
    assert orders.order_quantity.equals(before.order_quantity)
