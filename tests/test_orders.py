"""Tonight's orders, from a champion with textbook settings."""

import pytest

from backstock.pipelines.errors import InputError
from backstock.pipelines.forecast.features import choose_layout
from backstock.pipelines.forecast.model import DemandModel
from backstock.pipelines.forecast.spread import Spread
from backstock.pipelines.policies.champion import Champion
from backstock.pipelines.policies.tuned_quantile import TunedQuantile
from backstock.pipelines.report.orders import decide_tonight
from backstock.pipelines.uncensor.correction import fit_correction
from shops import COSTS, warned, week, weekly

ORDERS = "sku,quantity,ordered,due,received\n"


def decide(history, period="week"):
    model = DemandModel(choose_layout(history, None), 3, None, Spread())
    champion = Champion("tuned_quantile", period, history.as_of, fit_correction(history), model)
    return decide_tonight(history, champion, TunedQuantile())


@pytest.fixture
def line(shop):
    """The order for one product that sells 10 a week."""

    def line(on_hand=0, orders=(), rules="", costs=COSTS):
        rows = "".join(f"A,{units},{week(at)},{week(due)},\n" for units, at, due in orders)
        history = shop.read(
            weekly({"A": [10] * 20}),
            rest=costs + rules,
            stock=f"sku,on_hand\nA,{on_hand}\n",
            purchase_orders=ORDERS + rows,
        )
        tonight = decide(history)
        return tonight.orders.assign(warnings=[tonight.warnings]).iloc[0]

    return line


def test_a_shortage_before_the_arrival_does_not_enlarge_the_order(line):
    assert 10 <= line(0).order_quantity == line(5).order_quantity <= 16
    assert line(30).order_quantity < 10
    assert line(60).order_quantity == 0
    assert "about 30 should sell in the next 3 weeks, with 5 on hand" in line(5).reason


@pytest.mark.parametrize("rules", ["", "pack_size = 6", "min_order = 50", "order_cost = 10.0"])
def test_entering_tonights_order_leaves_nothing_more_to_order(line, rules):
    first = line(rules=rules).order_quantity
    again = line(orders=[(first, 20, 22)], rules=rules)
    assert first > 0 and (again.order_quantity, again.on_order) == (0, first)
    assert "already" in again.reason


def test_a_part_of_tonights_order_counts_toward_it(line):
    assert line(orders=[(4, 20, 22)]).order_quantity == line().order_quantity - 4


def test_an_overdue_order_is_counted_and_flagged(line):
    late = line(orders=[(60, 10, 12)])
    assert late.order_quantity == 0
    assert "past due" in late.reason and warned(late, "past due")


def test_an_order_due_far_ahead_does_not_cover_the_weeks_before(line):
    far = line(orders=[(500, 19, 40)])
    assert (far.order_quantity, far.on_order) == (line().order_quantity, 500)
    assert line(orders=[(500, 19, 40)], rules="max_stock = 505.0").order_quantity == 5


def test_a_minimum_order_without_need_orders_nothing(line):
    assert line(200, rules="min_order = 50").order_quantity == 0


def test_no_pack_is_ordered_that_would_exceed_the_maximum_stock(line):
    capped = line(5, rules="pack_size = 50\nmax_stock = 54")
    assert capped.order_quantity == 0 and "maximum stock" in capped.reason


def test_a_price_below_cost_orders_nothing(line):
    loss = line(costs=COSTS.replace("1.0", "0.0"), rules="price = 2.0\nunit_cost = 3.0")
    assert loss.order_quantity == 0 and "2.00 does not cover the unit cost of 3.00" in loss.reason


def test_no_order_between_reviews(line):
    waiting = line(orders=[(1, 19, 21)], rules="review_period = 3")
    assert waiting.order_quantity == 0 and "next review is in 2" in waiting.reason
    assert line(orders=[(1, 17, 21)], rules="review_period = 3").order_quantity >= 30


def test_thin_series_get_sane_orders(shop):
    series = {"never": [0] * 30, "once": [0] * 9 + [1] + [0] * 20, "young": [None] * 28 + [5, 7]}
    history = shop.read(weekly(series), rest=COSTS, stock="sku,on_hand\nunsold,3\n")
    orders = decide(history).orders.set_index("sku")
    assert orders.order_quantity[["never", "once", "unsold"]].tolist() == [0, 0, 0]
    assert 4 <= orders.order_quantity["young"] <= 12
    assert "never sold" in orders.reason["never"] and "not been on sale" in orders.reason["unsold"]


def test_a_champion_of_another_period_is_refused(shop):
    with pytest.raises(InputError, match="decides by the day"):
        decide(shop.read(weekly({"A": [1] * 9}), rest=COSTS), period="day")
