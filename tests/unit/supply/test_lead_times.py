"""Lead times and fill rates from purchase orders, and the open orders that count tonight."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.evaluate.oracle import hindsight_plan
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from backstock.pipelines.supply.lead_times import fit_supply_model
from scenarios import random_scenario, random_state, with_channels
from shops import COSTS, decide, warned, week, weekly

HEADER = "sku,supplier,quantity,received_quantity,ordered,due,received\n"
SALES = weekly({sku: [25] * 30 for sku in "ABCD"})


def delivery(sku, at, days, supplier="", share=1.0):
    return f"{sku},{supplier},30,{30 * share:g},{week(at)},,{week(at) + timedelta(days)}\n"


def regular(skus, days, supplier=""):
    return "".join(delivery(sku, at, days, supplier) for sku in skus for at in range(10, 22))


@pytest.fixture
def read(shop):
    def read(orders="", on_hand=20, lead_time=2, as_of=None, **tables):
        stock = "sku,on_hand\n" + "".join(f"{sku},{on_hand}\n" for sku in "ABCD")
        costs = COSTS.replace("lead_time = 2", f"lead_time = {lead_time}")
        tables |= {"stock": stock, "purchase_orders": HEADER + orders}
        return shop.read(SALES, rest=costs, as_of=as_of, **tables)

    return read


def quantities(history):
    return decide(history).orders.order_quantity.tolist()


def mean_lead_times(history):
    learnt = fit_supply_model(history)
    return learnt.lead_time @ np.arange(learnt.lead_time.shape[1]) - learnt.head_start


@pytest.mark.parametrize("supplier", ["", "Acme"])
@pytest.mark.parametrize("others", ["", "BCD"])
@pytest.mark.parametrize(("days", "share"), [(14, 1 / 3), (14, 0), (0, 1), (49, 1)])
def test_one_odd_delivery_moves_no_other_order(read, supplier, others, days, share):
    products = "sku,supplier\n" + "".join(f"{sku},{supplier}\n" for sku in "ABCD")
    record = regular(others, 14)
    odd = read(record + delivery("A", 20, days, share=share), products=products)
    assert quantities(odd)[1:] == quantities(read(record, products=products))[1:]


def test_without_a_name_one_products_long_record_is_not_anothers(read):
    short = "".join(delivery("A", at, 28, share=0.5) for at in range(20))
    history = read(short)
    assert fit_supply_model(history).fill.mean(1) == pytest.approx([0.5, 0.95, 0.95, 0.95])
    assert mean_lead_times(history) == pytest.approx([4, 2.2, 2.2, 2.2])
    assert decide(history).orders["flags"].tolist() == ["lead_time short_deliveries", "", "", ""]


def test_a_named_suppliers_record_serves_its_other_products(read):
    products = "sku,supplier\nA,Acme\nB,ACME\nC,Other\nD,\n"
    assert mean_lead_times(read(regular("A", 21), products=products)).tolist() == [3, 3, 2, 2]


def test_a_product_leaves_its_record_with_its_old_supplier(read):
    record = "".join(delivery("A", at, 35, "Slow", 0.5) for at in range(12))
    history = read(record, products="sku,supplier\nA,Quick\nB,Slow\nC,Quick\nD,Quick\n")
    assert mean_lead_times(history).tolist() == [2, 5, 2, 2]
    assert fit_supply_model(history).fill.mean(1).tolist() == [1, 0.5, 1, 1]
    assert warned(
        history.provenance, 'row 13: "A" came from "Slow", and its supplier is now "Quick"'
    )
    assert decide(history).orders["flags"][0] == "new_supplier"


def test_a_mistyped_order_date_teaches_nothing_and_is_named(read):
    history = read(regular("AB", 14) + delivery("A", -32, 378))
    assert mean_lead_times(history).tolist() == [2, 2, 2, 2]
    assert warned(history.provenance, 'purchase_orders.csv, row 26: "A" took 54 weeks')


@pytest.mark.parametrize("days", [1, 4, 6, 7, 8, 11, 20])
def test_lead_times_are_measured_in_days(read, days):
    assert mean_lead_times(read(regular("A", days), lead_time=1))[0] == pytest.approx(
        days / 7, abs=1e-3
    )


@pytest.mark.parametrize("stated", [0, 1])
def test_monday_orders_that_come_on_friday_cover_the_time_until_next_friday(read, stated):
    line = decide(read(regular("ABCD", 4), lead_time=stated)).orders.iloc[0]
    assert "about 39 should sell in the next 1.6 weeks" in line.reason
    assert 22 <= line.order_quantity <= 30
    assert quantities(read(lead_time=0))[0] < 14


def test_a_few_days_are_not_a_whole_month(shop):
    months = [date(2023 + n // 12, n % 12 + 1, 1) for n in range(18)]
    sales = "sku,date,units\n" + "".join(f"A,{day},300\n" for day in months)
    orders = "sku,quantity,ordered,received\n"
    orders += "".join(f"A,300,{day},{day + timedelta(3)}\n" for day in months)
    history = shop.read(sales, rest=COSTS, period="month", purchase_orders=orders)
    assert mean_lead_times(history) == pytest.approx([0.1])


def test_an_order_that_is_due_late_in_the_week_does_not_stock_the_days_before(read):
    friday = f"A,,500,,{week(20)},{week(30) + timedelta(4)},\n"
    tuesday = f"B,,500,,{week(20)},{week(30) + timedelta(1)},\n"
    first, second, without, _ = quantities(read(friday + tuesday, on_hand=0, lead_time=0))
    assert first == pytest.approx(without - 25 * 3 / 7, abs=1) and second == 0


@pytest.mark.parametrize(
    "received", [week(33), "2099-01-01", "9999-12-31", "0000-00-00", "1900-01-01"]
)
def test_a_delivery_that_cannot_have_happened_is_still_open_and_named(read, received):
    history = read(f"A,,50,,{week(28)},{week(31)},{received}\n")
    orders = decide(history).orders
    assert orders.on_order.tolist() == [50, 0, 0, 0]
    assert warned(history.provenance, "purchase_orders.csv, row 2")
    assert orders.order_quantity.tolist()[1:] == quantities(read())[1:]


def test_tomorrows_delivery_is_not_in_todays_stock(shop):
    today = date.today()
    sales = "sku,date,units\n" + "".join(f"A,{today - timedelta(n)},5\n" for n in range(1, 20))
    orders = "sku,quantity,ordered,received\n"
    orders += "".join(f"A,{n + 1},{today - timedelta(2)},{today + timedelta(n)}\n" for n in (0, 2))
    history = shop.read(sales, period="day", stock="sku,on_hand\nA,9\n", purchase_orders=orders)
    assert history.inventory.orders.quantity[history.inventory.orders.received.isna()].tolist() == [
        3
    ]


def test_an_order_planned_for_next_year_is_not_tonights(read):
    later = date.today() + timedelta(300)
    history = read(f"A,,500,,{later},{later + timedelta(14)},\n")
    assert quantities(history) == quantities(read())
    assert decide(history).orders["flags"][0].endswith("odd_purchase_order")


def test_looking_back_an_open_order_is_not_net_of_what_came_later(read):
    history = read(
        f"A,,50,30,{week(19)},{week(21)},\nB,,50,30,{week(9)},{week(11)},\n", as_of=week(20)
    )
    assert history.inventory.orders.quantity.tolist() == [50, 20]


def test_only_an_order_later_than_its_supplier_ever_is_gets_a_flag(read):
    record = (
        regular("A", 14, "Slow") + delivery("A", 3, 28, "Slow") * 3 + regular("B", 14, "Prompt")
    )
    late = "".join(f"{sku},,30,,{week(27)},{week(29)},\n" for sku in "AB")
    tonight = decide(read(record + late))
    assert tonight.orders["flags"].tolist() == ["", "past_due", "", ""]
    assert warned(tonight, 'purchase_orders.csv, row 30: "B", 30 due in the week of 2024-07-22')


@pytest.mark.parametrize(
    ("on_hand", "order", "sold"), [(0, 99, 3), (2, 99, 5), (4, 99, 7), (1, 1, 2)]
)
def test_a_delivery_on_friday_meets_only_the_demand_from_friday_on(on_hand, order, sold):
    terms = random_scenario(0, series=1, lots=False).outlook.terms
    one = torch.ones(1)
    market = SamplePath(
        demand=7 * one[:, None], price=one, unit_cost=one, lead_time=4 / 7 * one, fill=one
    )
    state, outcome = step(State.holding(on_hand * one, terms), order * one, market, terms)
    assert (outcome.sales.item(), outcome.lost.item()) == pytest.approx((sold, 7 - sold))
    assert state.on_hand.item() == pytest.approx(on_hand + order - sold)
    assert not state.on_order.any()


@given(st.integers(0, 10_000), st.booleans())
def test_with_a_head_start_units_and_money_are_conserved_and_the_oracle_is_a_bound(seed, channels):
    scenario = random_scenario(seed, dtype=torch.float64)
    scenario = with_channels(scenario, seed) if channels else scenario
    head_start = torch.tensor(np.random.default_rng(seed).uniform(0, 0.95, scenario.series))
    terms = replace(scenario.outlook.terms, head_start=head_start)
    scenario = replace(scenario, outlook=replace(scenario.outlook, terms=terms))
    market = scenario.draw(np.random.default_rng(seed))
    state = random_state(seed, scenario).valued_at(market.unit_cost[:, 0])
    rollout = roll_out(TunedQuantile(), scenario.outlook, market, state)

    def units(state):
        return state.on_hand + (state.on_order * state.fill).sum(1)

    outcome = rollout.outcome
    gained = (outcome.order * market.fill - outcome.sales).sum(1)
    assert torch.allclose(units(rollout.states[-1]), units(state) + gained)
    assert torch.allclose(
        rollout.total(), outcome.reward.sum(1) + rollout.states[-1].cost - state.cost
    )
    assert torch.allclose(outcome.sales + outcome.lost, market.demand)
    best = hindsight_plan(terms, scenario.outlook.may_order, market, state, 0.0).reward
    assert (rollout.total(0.0).numpy() <= best + 1e-6).all()
