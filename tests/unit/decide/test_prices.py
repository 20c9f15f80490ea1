"""Tonight's prices, from a champion with textbook settings and a given price response."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.cross import cross_table
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.features import choose_schema
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from shops import week, weekly

CONFIG = "[defaults]\nholding_cost = 0.1\nlead_time = 1\n[pricing]\nenabled = true\n"
PAST = [8, 13] + [10] * 18


@pytest.fixture
def line(shop):
    """For one product that sells 50 a week at 10, costs 6, and has been priced from 8 to 13."""

    def line(elasticity=-1.2, rails="", product=None, past=PAST, plan=None, lacks="", **more):
        promo = [0] * 19 + [more.get("last_promo", 0)]
        sales = weekly({"A": [50] * 20}, price={"A": past}, promo={"A": promo})
        product = pd.DataFrame([{"sku": "A", "unit_cost": 6} | (product or {})])
        config = shop.write(
            sales + (f"A,{week(20)},,{plan}\n" if plan else ""),
            rest=CONFIG + rails,
            products=product.to_csv(index=False),
            stock=f"sku,on_hand\nA,{more.get('on_hand', 90)}\n",
        )
        history = read_history(config)
        series = history.catalog.products[["sku", "location"]].assign(
            elasticity=float(elasticity), standard_error=0.2, anchor=10.0, lacks=lacks
        )
        response = PriceResponse(series, (), cross_table([], [], np.zeros(0), np.zeros(0)))
        model = DemandModel(
            choose_schema(history.sales, None), 2, None, Dispersion(), response=response
        )
        champion = ModelBundle("rule", "week", history.as_of, fit_correction(history.sales), model)
        policy = more.get("policy", PricedQuantile())
        tonight = decide_tonight(history, champion, policy, config.pricing)
        return tonight.orders.assign(warnings=" ".join(tonight.warnings)).iloc[0]

    return line


def test_the_price_moves_toward_the_best_margin_and_the_order_follows(line):
    dearer, same, cheaper = (line(elasticity) for elasticity in (-1.2, -2.5, -6))
    assert (dearer.price, same.price, cheaper.price) == (11, 10, 9) and dearer.current_price == 10
    assert dearer.forecast == pytest.approx(same.forecast * 1.1**-1.2, rel=0.03)
    assert dearer.order_quantity < same.order_quantity < cheaper.order_quantity
    assert (
        "Raise the price from 10.00 to 11.00: by itself that should sell 11% less" in dearer.reason
    )
    assert "no change within the limits is expected to pay" in same.reason


def test_surplus_stock_is_marked_down(line):
    assert line(-2.5, on_hand=3000).price == 9


@pytest.mark.parametrize(
    ("setting", "price"),
    [
        ({"rails": "max_change = 0.03"}, 10.3),
        ({"rails": "max_change = 1.0"}, 13),
        ({"rails": "max_change = 0.5\nbeyond_seen = true"}, 15),
        ({"rails": "endings = [0.49, 0.99]"}, 10.99),
        ({"product": {"max_price": 10.4}}, 10.4),
        ({"elasticity": -6, "product": {"min_price": 9.75}}, 9.75),
        ({"elasticity": -6, "rails": "min_margin = 0.375"}, 9.6),
        ({"elasticity": -6, "product": {"min_margin": 0.5}}, 12),
        ({"rails": "review_period = 3", "past": [*PAST[:17], 9, 9, 9]}, 9.9),
    ],
)
def test_each_guard_rail(line, setting, price):
    assert line(**setting).price == price


@pytest.mark.parametrize(
    ("setting", "price", "why"),
    [
        ({"lacks": "its price has never moved"}, 10, "its price has never moved"),
        ({"rails": "review_period = 4", "past": [*PAST[:17], 9, 9, 9]}, 9, "changed too recently"),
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
    found = line(**setting)
    assert found.price == found.current_price == price and why in found.reason


def test_after_a_promotion_with_no_plan_the_price_moves_from_the_promotions(line):
    found = line(past=[*PAST[:19], 8.5], last_promo=1)
    assert (found.current_price, found.price) == (8.5, 9.35)
    assert "ended on a promotion" in found.warnings


def test_a_price_left_outside_its_limits_is_warned_of(line):
    assert "For 1 series the price stays outside" in line(product={"min_price": 14}).warnings
