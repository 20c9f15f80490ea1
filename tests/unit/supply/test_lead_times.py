"""Lead times and fill rates, from a series' own purchase orders and its pool's."""

from datetime import date, timedelta

import numpy as np
import pytest

from backstock.pipelines.supply.lead_times import fit_supply_model
from shops import COSTS, decide, steady, warned, week, weekly
from supplied_shop import SKUS, delivery, order_quantities, read_supplied, weekly_deliveries


def mean_lead_times(history):
    supply = fit_supply_model(history).whole()
    pmf = supply.lead_time_pmf
    return pmf @ np.arange(pmf.shape[1]) - supply.head_start


@pytest.mark.slow
@pytest.mark.parametrize("supplier", ["", "Acme"])
@pytest.mark.parametrize("others", ["", "BCD"])
@pytest.mark.parametrize(("days", "share"), [(14, 1 / 3), (14, 0), (0, 1), (49, 1)])
def test_one_odd_delivery_moves_no_other_order(shop, supplier, others, days, share):
    products = "sku,supplier\n" + "".join(f"{sku},{supplier}\n" for sku in SKUS)
    record = weekly_deliveries(others, 14)
    odd = read_supplied(shop, record + delivery("A", 20, days, share=share), products=products)
    usual = read_supplied(shop, record, products=products)
    assert order_quantities(odd)[1:] == order_quantities(usual)[1:]


def test_without_a_name_one_products_long_record_is_not_anothers(shop):
    short = "".join(delivery("A", number, 28, share=0.5) for number in range(20))
    history = read_supplied(shop, short)
    assert fit_supply_model(history).whole().fill_outcomes.mean(1) == pytest.approx(
        [0.5, 0.95, 0.95, 0.95]
    )
    assert mean_lead_times(history) == pytest.approx([4, 2.2, 2.2, 2.2])
    assert decide(history).orders["flags"].tolist() == ["lead_time short_deliveries", "", "", ""]


def test_a_named_suppliers_record_serves_its_other_products(shop):
    products = "sku,supplier\nA,Acme\nB,ACME\nC,Other\nD,\n"
    history = read_supplied(shop, weekly_deliveries("A", 21), products=products)
    assert mean_lead_times(history).tolist() == [3, 3, 2, 2]


def test_a_product_leaves_its_record_with_its_old_supplier(shop):
    record = "".join(delivery("A", number, 35, "Slow", 0.5) for number in range(12))
    history = read_supplied(
        shop, record, products="sku,supplier\nA,Quick\nB,Slow\nC,Quick\nD,Quick\n"
    )
    assert mean_lead_times(history).tolist() == [2, 5, 2, 2]
    assert fit_supply_model(history).whole().fill_outcomes.mean(1).tolist() == [1, 0.5, 1, 1]
    assert warned(
        history.provenance, 'row 13: "A" came from "Slow", and its supplier is now "Quick"'
    )
    assert decide(history).orders["flags"][0] == "new_supplier"


def test_a_mistyped_order_date_teaches_nothing_and_is_named(shop):
    history = read_supplied(shop, weekly_deliveries("AB", 14) + delivery("A", -32, 378))
    assert mean_lead_times(history).tolist() == [2, 2, 2, 2]
    assert warned(history.provenance, 'purchase_orders.csv, row 26: "A" took 54 weeks')


@pytest.mark.parametrize("days", [1, 4, 6, 7, 8, 11, 20])
def test_lead_times_are_measured_in_days(shop, days):
    history = read_supplied(shop, weekly_deliveries("A", days), lead_time=1)
    assert mean_lead_times(history)[0] == pytest.approx(days / 7, abs=1e-3)


@pytest.mark.parametrize("stated", [0, 1])
def test_monday_orders_that_come_on_friday_cover_the_time_until_next_friday(shop, stated):
    line = decide(read_supplied(shop, weekly_deliveries(SKUS, 4), lead_time=stated)).orders.iloc[0]
    assert "about 39 should sell in the next 1.6 weeks" in line.reason
    assert 22 <= line.order_quantity <= 30
    assert order_quantities(read_supplied(shop, lead_time=0))[0] < 14


def test_a_few_days_are_not_a_whole_month(shop):
    months = [date(2023 + n // 12, n % 12 + 1, 1) for n in range(18)]
    sales = "sku,date,units\n" + "".join(f"A,{day},300\n" for day in months)
    orders = "sku,quantity,ordered,received\n"
    orders += "".join(f"A,300,{day},{day + timedelta(3)}\n" for day in months)
    history = shop.read(sales, rest=COSTS, period="month", purchase_orders=orders)
    assert mean_lead_times(history) == pytest.approx([0.1])


def test_lead_times_count_open_orders_as_at_least_their_age(shop):
    random = np.random.default_rng(0)
    rows = ["sku,quantity,ordered,received"]
    for ordered in random.integers(22, 30, 4000):
        arrival = ordered + random.choice([1, 2, 6], p=[0.3, 0.3, 0.4])
        rows.append(f"P0,1,{week(ordered)},{week(arrival) if arrival < 30 else ''}")
    history = shop.read(
        weekly(steady()),
        rest=COSTS,
        purchase_orders="\n".join(rows),
        products="sku,supplier\nP0,Slow\nP1,Slow\nP2,Other\n",
    )
    own, pooled, stated = fit_supply_model(history).whole().lead_time_pmf
    assert own == pytest.approx([0, 0.3, 0.3, 0, 0, 0, 0.4], abs=0.03)
    assert pooled == pytest.approx(own, abs=0.01)
    assert stated.tolist() == [0, 0, 1, 0, 0, 0, 0]
