"""From order lines to price tables, within each product's limits."""

import numpy as np
import pandas as pd
import pytest

from generators.order_lines import CONFIG, order_lines, plan

LINES = order_lines(0, weeks=26)


def test_the_fit_recovers_rates_mix_and_price_limits(tmp_path):
    result = plan(order_lines(0), tmp_path)
    line = result.series.iloc[0]
    table = result.tables
    truth = {"volume_from": 3, "volume_share": 2 / 3, "single_size": 1, "volume_size": 3}
    for name, figures in (("single", (1.2, 8, 14)), ("volume", (2.4, 6, 11))):
        keys = ("arrivals_per_hour", "accepted_by_all", "accepted_by_none")
        truth |= {f"{name}_{key}": figure for key, figure in zip(keys, figures, strict=True)}
    assert line[list(truth)].to_dict() == pytest.approx(truth, rel=0.06)
    assert "assumed" not in line.assumptions
    assert line.gain == pytest.approx(line.profit - line.fixed_profit, abs=1e-3)
    assert line.gain > 0
    assert table.price.iloc[0] > table.price.iloc[-1]
    assert table.price.between(9, 11).all()
    assert table.stock_from.tolist() == [1, *(table.stock_to[:-1] + 1)]
    assert table.stock_to.iloc[-1] >= line.order_quantity + line.reorder_point


def test_prices_that_some_customers_haggle_for_are_no_evidence(tmp_path):
    lines = order_lines(0, pace=0.2, every=999, weeks=26)
    lines.loc[np.random.default_rng(0).random(len(lines)) < 0.15, "price"] *= 0.85
    line = plan(lines, tmp_path).series.iloc[0]
    assert "How single buyers answer price is largely assumed" in line.assumptions
    assert line.single_accepted_by_all == 10
    assert line.single_accepted_by_none == 16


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
    result = plan(LINES, tmp_path, config)
    line = result.series.iloc[0]
    table = result.tables
    assert set(table.price) <= {9.49, 9.99, 10.49}
    assert table.volume_price.min() >= 4 / 0.58
    assert line.order_quantity % 12 == 0
    assert 200 <= line.order_quantity <= 400 - line.reorder_point


def test_the_order_keeps_under_the_suppliers_cap(tmp_path):
    free = plan(LINES, tmp_path).series.iloc[0]
    config = CONFIG.replace("[segments]", "max_order = 40\n[segments]")
    capped = plan(LINES, tmp_path, config).series.iloc[0]
    assert capped.order_quantity <= 40 < free.order_quantity
    assert capped.profit < free.profit


@pytest.mark.slow
def test_back_orders_extend_the_table_and_q_learning_comes_close(tmp_path):
    config = CONFIG.replace("[segments]", "max_stock = 8\n[segments]") + "back_orders = true\n"
    lines = order_lines(0, 0.03)
    exact = plan(lines, tmp_path, config)
    learnt = plan(lines, tmp_path, config + 'method = "q_learning"')
    assert exact.tables.stock_from[0] < 0
    assert learnt.series.profit[0] == pytest.approx(exact.series.profit[0], rel=0.02)


def test_lines_of_one_size_get_prices_and_no_discount(tmp_path):
    result = plan(LINES[LINES.units == 1], tmp_path)
    assert "too much alike" in result.series.assumptions[0]
    assert result.series.volume_share[0] == 0
    assert len(result.tables)
    assert result.tables.volume_discount.isna().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("[segments]", "[segments]\nmin_orders = 99999", "too few orders"),
        ("unit_cost = 4", "", "without a unit cost"),
        ("unit_cost = 4", "unit_cost = 4\nmin_price = 3\nmax_price = 3.5", "no price is within"),
        ("unit_cost = 4", "unit_cost = 4\nmax_stock = 0", "does not fit under max_stock"),
        ("holding_cost = 0.5", "holding_cost = 500", "makes a profit"),
    ],
)
def test_a_series_without_a_table_says_why(tmp_path, old, new, reason):
    result = plan(LINES, tmp_path, CONFIG.replace(old, new))
    assert reason in result.series.skipped[0]
    assert result.tables.empty
