"""A catalog in shards gets the orders, warnings and forecasts that it gets as a whole."""

import pickle

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core import sharding
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.sharded_history import open_shards, save_in_shards
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.correction import point_in_time_demand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.cross import cross_table
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.workspace.files import writing_parquet
from shops import warned, week, weekly

WEEKS = 30
SKUS = [f"P{number:02}" for number in range(14)]
SLOW_LEAD_TIME = 20


def write_shop(shop, rest):
    """One product is slow to come, one is new, one has stopped selling, and nine are past due."""
    random = np.random.default_rng(0)
    sales = {sku: random.poisson(random.uniform(4, 25), WEEKS).tolist() for sku in SKUS[:-1]}
    sales["P03"][12:] = [0] * (WEEKS - 12)
    prices = {sku: random.choice([9.0, 10.0, 11.0], WEEKS).tolist() for sku in sales}
    products = pd.DataFrame({"sku": SKUS}).assign(
        category=["tools", "toys"] * 7,
        price=10,
        unit_cost=random.choice([4.0, 5.5], len(SKUS)),
        lead_time=[SLOW_LEAD_TIME, *random.integers(1, 4, len(SKUS) - 1)],
        pack_size=random.choice([1, 6], len(SKUS)),
        volume=random.choice([0.5, 2], len(SKUS)),
    )
    orders = "sku,quantity,ordered,due,received\n"
    for number, product in enumerate(products[1:10].itertuples()):
        for ordered in range(2, 24, 3):
            due = week(ordered + product.lead_time)
            orders += f"{product.sku},30,{week(ordered)},{due},{due}\n"
        orders += f"{product.sku},6,{week(20)},{week(25 - number // 2)},\n"
    orders += f"P11,6,{week(WEEKS)},{week(WEEKS + 2)},\n"
    return shop.write(
        weekly(sales, price=prices),
        rest=f"[defaults]\nholding_cost = 0.1\nstockout_cost = 1\n{rest}",
        products=products.to_csv(index=False),
        purchase_orders=orders,
    )


def champion_of(history, *, priced):
    response = None
    if priced:
        series = history.catalog.products[["sku", "location"]].assign(
            elasticity=-3.0, standard_error=0.2, anchor=10.0, lacks=""
        )
        pair = ["P01", "P12"]
        cross = cross_table(pair, pair[::-1], np.full(2, 0.6), np.full(2, 0.1))
        response = PriceResponse(series, (tuple(pair),), cross)
    model = DemandModel(choose_schema(history.sales, None), 8, None, Dispersion(), response)
    return ModelBundle("rule", "week", history.as_of, fit_correction(history.sales), model)


@pytest.mark.parametrize(
    "rest",
    [
        "",
        "[pricing]\nenabled = true",
        "[limits]\nbudget = 1500",
        "[limits]\nvolume = 500\narrivals = 150\n[pricing]\nenabled = true",
    ],
)
def test_shards_decide_as_the_whole_does(shop, monkeypatch, rest):
    config = write_shop(shop, rest)
    history = read_history(config)
    champion = champion_of(history, priced=config.pricing.enabled)
    policy = PricedQuantile() if config.pricing.enabled else TunedQuantile()
    demand = point_in_time_demand(history.sales, champion.correction)
    widths = []

    def as_on_workers(work, jobs):
        for job in jobs:
            if hasattr(job, "builder"):
                widths.append(job.builder.supply.longest_lead_time)
            yield pickle.loads(pickle.dumps(work(pickle.loads(pickle.dumps(job)))))

    def decide(history, write_forecasts):
        settings = (config.pricing, config.limits, demand, as_on_workers)
        return decide_tonight(history, champion, policy, *settings, write_forecasts=write_forecasts)

    whole_forecasts = []
    whole = decide(history, whole_forecasts.append)
    assert warned(whole, '"past_due"') and warned(whole, '"new"') and any(whole.recent_purchases)
    assert whole.orders.reason.str.contains("to fit the|has no room").any() == ("limits" in rest)

    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 4)
    save_in_shards(history, shop.folder / "history")
    forecasts = []
    for write_forecasts in (forecasts.append, None):
        parts = decide(open_shards(shop.folder / "history"), write_forecasts)
        pd.testing.assert_frame_equal(parts.orders, whole.orders)
        assert parts.warnings == whole.warnings and parts.limits == whole.limits
        assert parts.recent_purchases == whole.recent_purchases
        assert parts.period_total == whole.period_total == whole.units_ordered + 6
    assert len(forecasts) > 2
    in_order = pd.concat(forecasts).sort_values(["sku", "date"], ignore_index=True)
    pd.testing.assert_frame_equal(in_order, whole_forecasts[0])
    assert (min(widths) < SLOW_LEAD_TIME) == ("limits" not in rest)


def test_forecasts_are_written_where_the_first_shard_has_none(shop, monkeypatch):
    products = pd.DataFrame({"sku": list("ABCD"), "category": ["hats", "hats", "toys", "toys"]})
    config = shop.write(
        weekly({"C": [5] * WEEKS, "D": [7] * WEEKS}),
        rest="[defaults]\nholding_cost = 0.1\nstockout_cost = 1\n",
        products=products.assign(price=10, unit_cost=4, lead_time=1).to_csv(index=False),
    )
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 2)
    history = read_history(config)
    assert history.catalog.products.sku[history.shards()[0]].tolist() == ["A", "B"]
    champion = champion_of(history, priced=False)
    file = shop.folder / "forecast.parquet"
    with writing_parquet(file) as append:
        decide_tonight(history, champion, TunedQuantile(), config.pricing, write_forecasts=append)
    assert set(pd.read_parquet(file).sku) == {"C", "D"}
