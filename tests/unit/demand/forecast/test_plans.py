"""Planned prices and promotions, and costs, as each origin could have known them."""

from dataclasses import replace

import numpy as np
import pytest

from backstock.pipelines.core.config_schema import PricingConfig
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.plans import PlanHorizon, effective_values
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.model.in_process import learn_scenarios
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from shops import COSTS, steady, warned, week, weekly

WEEKS = 80
PLANS = '[[history]]\npath = "plans.csv"'
PROMO = (np.random.default_rng(0).random((24, WEEKS)) < 0.25).astype(int)
SKUS = [f"P{n:02}" for n in range(len(PROMO))]
SALES = weekly(
    dict(zip(SKUS, np.random.default_rng(1).poisson(20 + 40 * PROMO), strict=True)),
    promo=dict(zip(SKUS, PROMO, strict=True)),
    price=dict(zip(SKUS, 4 - PROMO, strict=True)),
)


def plans(skus, promo=0, weeks=3):
    rows = (f"{sku},{week(WEEKS + n)},{4 - promo},{promo}\n" for sku in skus for n in range(weeks))
    return "sku,date,price,promo\n" + "".join(rows)


@pytest.fixture
def learn(shop):
    return lambda plans: learn_scenarios(shop.write(SALES, PLANS, COSTS, plans=plans))


@pytest.fixture
def tonight(shop):
    def tonight(model, plans):
        history = shop.read(SALES, PLANS, COSTS, plans=plans)
        champion = ModelBundle(
            name="tuned_quantile",
            period="week",
            as_of=history.as_of,
            correction=fit_correction(history.sales),
            model=model,
        )
        return decide_tonight(history, champion, TunedQuantile(), PricingConfig())

    return tonight


@pytest.mark.slow
def test_one_products_plan_shows_no_other_its_future(learn, tonight):
    unplanned = learn(plans([]))
    one_planned = learn(plans(SKUS[:1]))
    for part in ("train", "test"):
        before = getattr(unplanned, part)()
        after = getattr(one_planned, part)()
        others = before.members != 0
        np.testing.assert_array_equal(before.outlook.mean[others], after.outlook.mean[others])
        np.testing.assert_array_equal(before.outlook.price[others], after.outlook.price[others])
    error = np.abs(after.outlook.mean[:, :, 0].numpy() - after.sales).mean(1)
    assert error[0] < error[1:].min() / 2

    # A model that was trained without any plan can still read one.
    forecast = tonight(unplanned.fit.model, plans(SKUS[:1], promo=1)).orders.forecast
    assert forecast[0] > 45
    assert 25 < forecast[1:].mean() < 35


@pytest.mark.slow
def test_plans_that_vanish_are_unknown_and_warned_of(learn, tonight):
    model = learn(plans(SKUS)).fit.model
    quiet = tonight(model, plans(SKUS))
    vanished = tonight(model, plans([]))
    assert quiet.orders.forecast.mean() == pytest.approx(20, rel=0.12)
    assert 25 < vanished.orders.forecast.mean() < 35
    assert warned(vanished, "100% of the series had planned")
    assert not warned(quiet, "planned")

    # The trees of format 1 know no unknown plan, and are never given one.
    format_1 = replace(model, schema=replace(model.schema, planned_share=None))
    vanished = tonight(format_1, plans([]))
    assert vanished.orders.forecast.median() < 23
    assert warned(vanished, "expects no promotion")


@pytest.mark.parametrize(("promoted", "others_horizon"), [(1, 0), (2, 0), (6, 2)])
def test_only_a_calendar_with_the_usual_promotions_speaks_for_the_rest(
    shop, promoted, others_horizon
):
    history = shop.read(SALES, PLANS, plans=plans(SKUS[:promoted], promo=1, weeks=2))
    expected = [2] * promoted + [others_horizon] * (len(SKUS) - promoted)
    assert PlanHorizon.of(history.observations).promo.tolist() == expected


@pytest.mark.parametrize("field", ["price", "unit_cost"])
def test_a_cost_or_price_that_begins_part_way_holds_from_the_launch(shop, field):
    series = {"A": [1] * 5, "B": [None, 1, 1, 1, 1]}
    values = {sku: ["", "", "", 4, 5] for sku in series}
    history = shop.read(weekly(series, **{field: values}))
    assert effective_values(history.sales, field, 5).tolist() == [[4, 4, 4, 4, 5], [0, 4, 4, 4, 5]]


def test_costs_from_rates_owe_nothing_to_held_out_prices(shop):
    rest = "[defaults]\nlead_time = 1\nmargin = 0.5\nholding_rate = 0.52\n[backtest]\nperiods = 24"
    prices = {"P0": [2] * 16 + [6] * 24}
    sources = learn_scenarios(shop.write(weekly(steady(1, 40), price=prices), rest=rest))
    for part, cost in (("train", 1), ("test", 1), ("refit", 3)):
        scenario = getattr(sources, part)()
        assert scenario.process.unit_cost.unique().tolist() == [cost]
        assert scenario.outlook.terms.holding_cost.item() == pytest.approx(cost / 100)
