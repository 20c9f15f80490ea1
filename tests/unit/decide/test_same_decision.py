"""From the same state, tonight's order and the simulator decide the same.

A generated shop's files are read twice. Up to a night, they give the live run's orders. With the
following week too, they give a scenario whose only period is that night's. The simulator's `State`
is built here from what the shop holds, not by the code that reads stock and open orders.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.correction import correct_demand, point_in_time_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.cross import cross_table
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.model.builder import OutlookBuilder, ScenarioBuilder
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.model.scenarios import CatalogScenario
from backstock.pipelines.policies.pricing.list_price import BaseStockListPrice
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.cover import Cover
from backstock.pipelines.policies.rules.min_max import MinMax
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.state import State
from shops import Shop, week

NIGHT = 26
SKUS = [f"P{number:02}" for number in range(12)]
LIMITS = ["", "budget = 600", "units = 120", "arrivals = 130", "volume = 700\nbudget = 900"]
RAILS = ["", "endings = [0.49, 0.99]", "max_change = 0.04\nreview_period = 3"]


@dataclass
class Night:
    """One generated shop, and its orders and prices by both ways."""

    products: pd.DataFrame
    live: pd.DataFrame
    order: np.ndarray
    price: np.ndarray


def random_products(random):
    count = len(SKUS)
    return pd.DataFrame(
        {
            "sku": SKUS,
            "supplier": random.choice(["North", "South"], count),
            "unit_cost": random.choice([4.0, 5.5, 6.25], count),
            "lead_time": random.integers(1, 4, count),
            "review_period": random.choice([1, 1, 2, 3], count),
            "pack_size": random.choice([1, 1, 6], count),
            "min_order": random.choice([0, 0, 20], count),
            "max_stock": random.choice([np.nan, 60, 90], count),
            "max_order": random.choice([np.nan, np.nan, 30], count),
            "volume": random.choice([0.5, 1, 2], count),
        }
    )


def random_sales(random, *, channels):
    """Up to the night's own week, in which the retailer would have kept its price."""
    table = pd.MultiIndex.from_product([SKUS, range(NIGHT + 1)], names=["sku", "week"]).to_frame()
    price = random.choice([8.5, 10.0, 11.5], (len(SKUS), NIGHT + 1))
    price[:, NIGHT] = price[:, NIGHT - 1]
    rate = random.uniform(4, 25, (len(SKUS), 1)) * (price / 10) ** -2
    table = table.assign(
        date=table.week.map(week), price=price.ravel(), units=random.poisson(rate).ravel()
    )
    if channels:
        online = random.binomial(table.units, 0.3)
        in_store = table.assign(channel="store", units=table.units - online)
        table = pd.concat([table.assign(channel="online", units=online), in_store])
    return table


def random_purchase_orders(random, products):
    """An order at each of the simulator's reviews. Some came late or short; the last are open."""
    rows = []
    for product in products.itertuples():
        for ordered in range(1, NIGHT, product.review_period):
            quantity = 6 * int(random.integers(1, 4))
            arrival = ordered + product.lead_time + int(random.random() < 0.3)
            has_come = arrival < NIGHT
            delivered = quantity - 3 * int(product.supplier == "South" and random.random() < 0.3)
            rows.append(
                {
                    "sku": product.sku,
                    "quantity": quantity,
                    "ordered": week(ordered),
                    "due": week(ordered + product.lead_time),
                    "received": week(arrival) if has_come else None,
                    "received_quantity": delivered if has_come else None,
                    "age": NIGHT - ordered,
                }
            )
    return pd.DataFrame(rows)


def price_response(random, catalog):
    """The first two products are substitutes."""
    series = catalog.products[["sku", "location"]].assign(
        elasticity=-random.uniform(1.2, 5, len(SKUS)), standard_error=0.2, anchor=10.0, lacks=""
    )
    pair = SKUS[:2]
    cross = cross_table(pair, pair[::-1], np.full(2, 0.6), np.full(2, 0.1))
    return PriceResponse(series, (tuple(pair),), cross)


def simulator_state(on_hand, purchase_orders, terms):
    state = State.holding(torch.tensor(on_hand).float(), terms)
    on_order = torch.zeros_like(state.on_order)
    for order in purchase_orders[purchase_orders.received.isna()].itertuples():
        on_order[SKUS.index(order.sku), order.age - 1] += order.quantity
    return replace(state, on_order=on_order)


def decide_both_ways(folder, seed, policy, limits="", rails="", channels=False):
    random = np.random.default_rng(seed)
    products = random_products(random)
    sales = random_sales(random, channels=channels)
    purchase_orders = random_purchase_orders(random, products)
    on_hand = random.integers(0, 40, len(SKUS))
    rest = "[defaults]\nholding_cost = 0.1\nstockout_cost = 1\nshipping_cost = 0.5\n"
    rest += f"[limits]\n{limits}\n[pricing]\nenabled = {str(policy.sets_prices).lower()}\n{rails}"

    def read(weeks):
        config = Shop(folder).write(
            sales[sales.week < weeks].drop(columns="week").to_csv(index=False),
            rest=rest,
            products=products.to_csv(index=False),
            stock=pd.DataFrame({"sku": SKUS, "on_hand": on_hand}).to_csv(index=False),
            purchase_orders=purchase_orders.drop(columns="age").to_csv(index=False),
        )
        return config, read_history(config)

    config, tonight = read(NIGHT)
    response = price_response(random, tonight.catalog) if policy.sets_prices else None
    model = DemandModel(choose_schema(tonight.sales, None), 8, None, Dispersion(), response)
    correction = fit_correction(tonight.sales)
    bundle = ModelBundle("rule", "week", tonight.as_of, correction, model)
    live = decide_tonight(tonight, bundle, policy, config.pricing, config.limits).orders

    _, later = read(NIGHT + 1)
    demand = point_in_time_demand(later.sales, correction)
    outlooks = OutlookBuilder.as_of(NIGHT, later, demand, model, config.pricing)
    replayed = Sharded.of(correct_demand(later.sales, correction, SmoothedDemand), len(SKUS))
    series = np.arange(len(SKUS))
    builder = ScenarioBuilder(outlooks, replayed, response)
    scenario = CatalogScenario.to_forecast(builder, range(NIGHT, NIGHT + 1)).source(series).build()
    state = simulator_state(on_hand, purchase_orders, scenario.outlook.terms)
    constraints = (*CONSTRAINTS, SharedLimits(config.limits))
    outcome = roll_out(policy, scenario.outlook, scenario.draw(random), state, constraints).outcome
    return Night(products, live, outcome.order[:, 0].numpy(), outcome.price[:, 0].numpy())


@pytest.mark.slow
@settings(max_examples=20)
@given(
    seed=st.integers(0, 10_000),
    policy=st.sampled_from(
        [PricedQuantile(), BaseStockListPrice(), TunedQuantile(), MinMax(), Cover()]
    ),
    limits=st.sampled_from(LIMITS),
    rails=st.sampled_from(RAILS),
    channels=st.booleans(),
)
def test_the_live_run_and_the_simulator_decide_the_same(
    tmp_path, seed, policy, limits, rails, channels
):
    night = decide_both_ways(tmp_path, seed, policy, limits, rails, channels)
    assert night.live.order_quantity.tolist() == night.order.tolist()
    assert night.live.price.to_numpy() == pytest.approx(night.price, abs=1e-5)


@pytest.mark.slow
def test_the_generated_shops_meet_every_rule(tmp_path):
    """Else the property above could hold because nothing was ordered, or no rule applied."""
    nights = [
        decide_both_ways(tmp_path, seed, PricedQuantile(), "budget = 600") for seed in (0, 1, 2)
    ]
    reasons = " ".join(reason for night in nights for reason in night.live.reason)
    for rule in ("next review", "packs of 6", "the budget", "supplier's cap", "the price from"):
        assert rule in reasons


def test_open_orders_of_uncertain_arrival_leave_all_the_room_under_max_stock(tmp_path):
    """Spread over their possible arrivals, 12 units add up to 12.0000004."""
    night = decide_both_ways(tmp_path, 0, PricedQuantile())
    line = night.live.iloc[3]
    assert line.on_order == 12
    assert line.on_hand + line.on_order + line.order_quantity == night.products.max_stock[3]
