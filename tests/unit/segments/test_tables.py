"""[segments], from order lines to the run's price tables."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.order_lines import read_lines
from backstock.pipelines.data.read.dates import read_hours
from services import browser_page
from shops import HOSTILE, steady, warned, weekly
from studies.order_lines import CONFIG, order_lines, plan

LINES = order_lines(0, weeks=26)


def test_the_fit_recovers_rates_mix_and_price_limits(tmp_path):
    found = plan(order_lines(0), tmp_path)
    line = found.series.iloc[0]
    table = found.tables
    truth = {"volume_from": 3, "volume_share": 2 / 3, "single_size": 1, "volume_size": 3}
    for name, figures in (("single", (1.2, 8, 14)), ("volume", (2.4, 6, 11))):
        keys = ("arrivals_per_hour", "accepted_by_all", "accepted_by_none")
        truth |= {f"{name}_{key}": figure for key, figure in zip(keys, figures, strict=True)}
    assert line[list(truth)].to_dict() == pytest.approx(truth, rel=0.06)
    assert "assumed" not in line.assumptions
    assert line.gain == pytest.approx(line.profit - line.fixed_profit, abs=1e-3) and line.gain > 0
    assert table.price.iloc[0] > table.price.iloc[-1] and table.price.between(9, 11).all()
    assert table.stock_from.tolist() == [1, *(table.stock_to[:-1] + 1)]
    assert table.stock_to.iloc[-1] >= line.order_quantity + line.reorder_point


def test_prices_that_some_customers_haggle_for_are_no_evidence(tmp_path):
    lines = order_lines(0, pace=0.2, every=999, weeks=26)
    lines.loc[np.random.default_rng(0).random(len(lines)) < 0.15, "price"] *= 0.85
    line = plan(lines, tmp_path).series.iloc[0]
    assert "How single buyers answer price is largely assumed" in line.assumptions
    assert (line.single_accepted_by_all, line.single_accepted_by_none) == (10, 16)


def test_days_out_of_stock_do_not_count_as_days_without_customers(tmp_path):
    days = pd.date_range("2024-01-01", periods=182)
    stock = pd.DataFrame({"sku": "A", "date": days, "on_hand": np.where(days.day > 20, 0, 50)})
    stock.to_csv(tmp_path / "stock.csv", index=False)
    config = CONFIG + '[[history]]\npath = "stock.csv"\n'
    line = plan(LINES[LINES.date.dt.day <= 20], tmp_path, config).series.iloc[0]
    assert line.volume_arrivals_per_hour == pytest.approx(2.4, rel=0.08)
    assert "no stock record" not in line.assumptions


def test_the_table_keeps_to_the_guard_rails_and_the_ordering_rules(tmp_path):
    rules = (
        "pack_size = 12\nmin_order = 200\nmax_stock = 400\nmax_price = 10.6\nmin_margin = 0.42\n"
    )
    config = CONFIG.replace("[segments]", f"{rules}[pricing]\nendings = [0.49, 0.99]\n[segments]")
    found = plan(LINES, tmp_path, config)
    line = found.series.iloc[0]
    table = found.tables
    assert set(table.price) <= {9.49, 9.99, 10.49} and table.volume_price.min() >= 4 / 0.58
    assert line.order_quantity % 12 == 0 and 200 <= line.order_quantity <= 400 - line.reorder_point


def test_the_order_keeps_under_the_suppliers_cap(tmp_path):
    free, capped = (
        plan(LINES, tmp_path, CONFIG.replace("[segments]", f"{cap}\n[segments]")).series.iloc[0]
        for cap in ("", "max_order = 40")
    )
    assert capped.order_quantity <= 40 < free.order_quantity and capped.profit < free.profit


def test_back_orders_extend_the_table_and_q_learning_comes_close(tmp_path):
    config = CONFIG.replace("[segments]", "max_stock = 8\n[segments]") + "back_orders = true\n"
    exact, learnt = (
        plan(order_lines(0, 0.03), tmp_path, config + method)
        for method in ("", 'method = "q_learning"')
    )
    assert exact.tables.stock_from[0] < 0
    assert learnt.series.profit[0] == pytest.approx(exact.series.profit[0], rel=0.02)


def test_lines_of_one_size_get_prices_and_no_discount(tmp_path):
    found = plan(LINES[LINES.units == 1], tmp_path)
    assert "too much alike" in found.series.assumptions[0] and found.series.volume_share[0] == 0
    assert len(found.tables) and found.tables.volume_discount.isna().all()


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("[segments]", "[segments]\nmin_orders = 99999", "too few orders"),
        ("unit_cost = 4", "", "without a unit cost"),
        ("unit_cost = 4", "unit_cost = 4\nmin_price = 3\nmax_price = 3.5", "no price is within"),
        ("unit_cost = 4", "unit_cost = 4\nmax_stock = 0", "does not fit under max_stock"),
        ("holding_cost = 0.5", "holding_cost = 500", "makes a profit"),
    ],
)
def test_a_series_without_a_table_says_why(tmp_path, old, new, why):
    found = plan(LINES, tmp_path, CONFIG.replace(old, new))
    assert why in found.series.skipped[0] and found.tables.empty


def test_cancelled_unpriced_and_hidden_lines_are_left_out(shop):
    rows = [
        *("A,2024-01-01 09:30,2,5", "A,2024-01-02 10:00,900,4", "A,2024-01-02 10:05,-900,4"),
        *("A,2024-01-02 11:00,1,0", "A,2024-01-03 23:15,3,5", "A,2024-01-04 00:00,7,5"),
    ]
    sales = "\n".join(["sku,date,units,price", *rows])
    config = shop.write(sales, "lines = true", "[segments]", period="day")
    lines = read_lines(config, read_history(config, date(2024, 1, 4)).sales)
    assert (lines.frame.units.tolist(), lines.frame.hour.tolist()) == ([2, 3], [-62.5, -0.75])
    assert warned(lines, "1 order lines have no price")


def test_times_are_read_as_people_write_them():
    texts = ["2024-01-05T14:30:00Z", "5/1/24 2:30 PM", "45296.6041667", "1704465000000"]
    assert read_hours([*texts, "1/5/24 12:30 am", "2024-01-05"]).tolist() == [14.5] * 4 + [0.5, 12]
    assert read_hours(["05012024 1430"], "%d%m%Y %H%M").tolist() == [14.5]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", r"\[segments\] needs order lines"),
        ('path = "sales.csv"', 'sales.csv: no column "price"'),
        ('path = "lines.csv"', 'lines.csv, row 2, column "price": "free" is not a number'),
        ('columns = { units = "Qty" }', "give either path"),
    ],
)
def test_check_says_what_is_wrong_with_the_lines(shop, table, message):
    lines = "sku,date,units,price\nP0,2024-01-01 09:00,1,free\n"
    with pytest.raises(flows.InputError, match=message):
        flows.check(shop.write(weekly(steady()), rest=f"[segments]\n{table}", lines=lines).file)


def test_a_retrain_gives_the_best_sellers_tables_and_their_names_stay_text(tmp_path, compute):
    every = zip(HOSTILE[:4], (4, 1, 2, 400), strict=True)
    lines = pd.concat(LINES[::step].assign(sku=sku) for sku, step in every)
    lines.to_csv(tmp_path / "lines.csv", index=False)
    rest = f'top = 2\n{compute}[policies]\ncandidates = ["myopic"]\n'
    (tmp_path / "backstock.toml").write_text(CONFIG.replace('"day"', '"week"') + rest)
    run = flows.retrain(tmp_path / "backstock.toml")
    series = pd.read_csv(run.run_dir / "segments.csv", keep_default_na=False).set_index("sku")
    tables = pd.read_csv(run.run_dir / "price_tables.csv")
    assert run.price_tables == 2 and set(tables.sku) == set(HOSTILE[1:3])
    assert "not among the 2 best" in series.skipped[HOSTILE[0]]
    assert "too few orders" in series.skipped[HOSTILE[3]]
    assert json.loads((run.run_dir / "manifest.json").read_text())["config"]["segments"]["top"] == 2
    with browser_page(report := (run.run_dir / "report.html").as_uri()) as page:
        page.goto(report)
        assert page.locator("#segments summary b").all_inner_texts() == HOSTILE[1:3]
        page.locator("#segments summary").first.click()
        shown = page.locator("#segments details[open] tbody td:nth-child(3)").all_inner_texts()
    assert shown == [f"{price:.2f}" for price in tables.price[tables.sku == HOSTILE[1]]]
