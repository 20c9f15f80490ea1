"""Tonight's prices, from a champion with textbook settings and a given price response."""

import pandas as pd
import pytest

from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from given_response import champion_with_response
from shops import week, weekly

CONFIG = "[defaults]\nholding_cost = 0.1\nlead_time = 1\n[pricing]\nenabled = true\n"
PAST = [8, 13] + [10] * 18


@pytest.fixture
def line(shop):
    """The line of a product that sells 50 a week at 10, costs 6, and has been priced 8 to 13."""

    def line(
        elasticity=-1.2,
        *,
        guard_rails="",
        product=None,
        past=PAST,
        plan=None,
        lacks="",
        last_promo=0,
        on_hand=90,
        policy=None,
    ):
        promo = [0] * 19 + [last_promo]
        sales = weekly({"A": [50] * 20}, price={"A": past}, promo={"A": promo})
        if plan:
            sales += f"A,{week(20)},,{plan}\n"
        products = pd.DataFrame([{"sku": "A", "unit_cost": 6} | (product or {})])
        config = shop.write(
            sales,
            rest=CONFIG + guard_rails,
            products=products.to_csv(index=False),
            stock=f"sku,on_hand\nA,{on_hand}\n",
        )
        history = read_history(config)
        champion = champion_with_response(
            history, elasticity=elasticity, standard_error=0.2, anchor=10.0, lacks=lacks
        )
        tonight = decide_tonight(history, champion, policy or PricedQuantile(), config.pricing)
        return tonight.orders.assign(warnings=" ".join(tonight.warnings)).iloc[0]

    return line


def test_the_price_moves_toward_the_best_margin_and_the_order_follows(line):
    dearer = line(elasticity=-1.2)
    same = line(elasticity=-2.5)
    cheaper = line(elasticity=-6)
    assert (dearer.price, same.price, cheaper.price) == (11, 10, 9)
    assert dearer.current_price == 10
    assert dearer.forecast == pytest.approx(same.forecast * 1.1**-1.2, rel=0.03)
    assert dearer.order_quantity < same.order_quantity < cheaper.order_quantity
    assert (
        "Raise the price from 10.00 to 11.00: by itself that should sell 11% less" in dearer.reason
    )
    assert "no change within the limits is expected to pay" in same.reason


def test_surplus_stock_is_marked_down(line):
    assert line(-2.5, on_hand=3000).price == 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "price"),
    [
        ({"guard_rails": "max_change = 0.03"}, 10.3),
        ({"guard_rails": "max_change = 1.0"}, 13),
        ({"guard_rails": "max_change = 0.5\nbeyond_seen = true"}, 15),
        ({"guard_rails": "endings = [0.49, 0.99]"}, 10.99),
        ({"product": {"max_price": 10.4}}, 10.4),
        ({"elasticity": -6, "product": {"min_price": 9.75}}, 9.75),
        ({"elasticity": -6, "guard_rails": "min_margin = 0.375"}, 9.6),
        ({"elasticity": -6, "product": {"min_margin": 0.5}}, 12),
        ({"guard_rails": "review_period = 3", "past": [*PAST[:17], 9, 9, 9]}, 9.9),
    ],
)
def test_each_guard_rail(line, setting, price):
    assert line(**setting).price == price


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "price", "why"),
    [
        ({"lacks": "its price has never moved"}, 10, "its price has never moved"),
        (
            {"guard_rails": "review_period = 4", "past": [*PAST[:17], 9, 9, 9]},
            9,
            "changed too recently",
        ),
        ({"plan": "7,1"}, 7, "a promotion is planned"),
        ({"plan": "10.5,0"}, 10.5, "you have planned a change yourself"),
        ({"product": {"discontinued": True}}, 10, "not being stocked"),
        ({"product": {"unit_cost": 0}}, 10, "without a unit cost"),
        ({"product": {"min_price": 14}}, 10, "no price is within all its limits"),
        ({"past": [*PAST[:19], 40]}, 40, "looks like a slip"),
        ({"policy": TunedQuantile()}, 10, "does not set prices"),
    ],
)
def test_a_price_that_stays_says_why(line, setting, price, why):
    decided = line(**setting)
    assert decided.price == decided.current_price == price
    assert why in decided.reason


def test_after_a_promotion_with_no_plan_the_price_moves_from_the_promotions(line):
    decided = line(past=[*PAST[:19], 8.5], last_promo=1)
    assert (decided.current_price, decided.price) == (8.5, 9.35)
    assert "ended on a promotion" in decided.warnings


def test_a_price_left_outside_its_limits_is_warned_of(line):
    assert "For 1 series the price stays outside" in line(product={"min_price": 14}).warnings
