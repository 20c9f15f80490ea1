"""Limits that the catalog shares: the allocation, the backtest, and tonight's orders."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock import flows
from backstock.pipelines.core.config_schema import BacktestConfig, LimitsConfig
from backstock.pipelines.core.sharding import take
from backstock.pipelines.data.costs import check_costs
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.scores import join_shards
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.constraints.limits import allocation
from backstock.pipelines.simulate.constraints.limits.allocation import AllocationProblem, allocate
from backstock.pipelines.simulate.constraints.limits.claims import join_claims, state_claims
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.decision import PreparedPolicy, constrain, observe
from scenarios import priced_scenario, random_scenario, with_channels
from shops import warned, week, weekly
from solvers.proportional_cut import LimitExperiment, ProportionalCut, compare_allocations
from solvers.shared_limits import constrained_optimum

PRODUCTS = (
    "sku,price,unit_cost,pack_size,volume\nrich,10,3.33,1,4\nthin,10,8.07,6,1\nmid,10,5.5,5,1\n"
)
DEFAULTS = "[defaults]\nholding_cost = 0.05\nlead_time = 1\n"


def random_claims(random, series, limits, lots):
    pack = random.choice([1.0, 1, 6], series)
    least = pack * random.choice([1, 1 + 2 * lots], series)
    packs = random.integers(0, 9, series)
    wish = packs * pack * (packs * pack >= least)
    sold = random.uniform(0, 5, series)
    use = random.uniform(0.1, 5, (series, limits)) * (random.random((series, limits)) < 0.9)
    return AllocationProblem(
        wanted=wish,
        pack_size=pack,
        smallest_order=least,
        mean=0.7 * wish + 0.2,
        deviation=0.2 * wish + 0.5,
        sale_value=sold,
        leftover_value=np.full(series, -0.1),
        order_cost=lots * random.random(series),
        usage=use,
    )


@given(st.integers(0, 10**6), st.integers(1, 60), st.integers(1, 4), st.booleans())
def test_orders_fit_every_limit_in_whole_packs_and_never_grow(seed, series, limits, lots):
    claims = random_claims(random := np.random.default_rng(seed), series, limits, lots)
    room = claims.wanted @ claims.usage * random.uniform(0, 1.3, limits)
    orders, prices = allocate(claims, room)
    assert (orders @ claims.usage <= room + 1e-9).all() and (orders <= claims.wanted).all()
    assert (orders % claims.pack_size == 0).all() and (
        (orders == 0) | (orders >= claims.smallest_order)
    ).all()
    assert not prices[claims.wanted @ claims.usage <= room].any()
    could_grow = (claims.pack_size[:, None] * claims.usage < room - orders @ claims.usage).all(1)
    assert not (could_grow & (orders > 0) & (orders < claims.wanted)).any()


def test_the_allocation_is_close_to_the_best_of_all():
    found = best = 0
    for seed in range(30):
        claims = random_claims(np.random.default_rng(seed), 4, 1, lots=False)
        claims = take(claims, claims.wanted > 0)
        room = 0.5 * claims.wanted @ claims.usage
        every = np.array(
            list(product(*map(np.arange, 0 * claims.wanted, claims.wanted + 1, claims.pack_size)))
        )
        best += claims.value(every[(every @ claims.usage <= room)[:, 0]]).sum(1).max()
        found += claims.value(allocate(claims, room)[0]).sum()
    assert 0.98 * best < found <= best


@pytest.mark.parametrize("lots", [False, True])
def test_setting_settled_orders_aside_changes_no_allocation(monkeypatch, lots):
    claims = random_claims(np.random.default_rng(0), 400, 2, lots)
    room = claims.wanted @ claims.usage * [0.5, 0.6]
    plain = allocate(claims, room)
    monkeypatch.setattr(allocation, "_MANY_SERIES", 10)
    assert all(map(np.array_equal, allocate(claims, room), plain))


def sized(scenario):
    volume = torch.linspace(0.5, 3, scenario.series)
    outlook = replace(scenario.outlook, terms=replace(scenario.outlook.terms, volume=volume))
    return replace(scenario, outlook=outlook)


@pytest.mark.parametrize(
    "limits", [{"budget": 600.0}, {"units": 200.0}, {"arrivals": 200.0}, {"volume": 600.0}], ids=str
)
def test_it_beats_cutting_in_proportion_and_hindsight_beats_both(limits):
    scenario = sized(random_scenario(1, 60, 30, lots=False))
    limits = LimitsConfig(**limits)
    trial = LimitExperiment(scenario, 8, TunedQuantile(), limits)
    ours, (used, worth) = trial.run(SharedLimits(limits))
    even = trial.run(ProportionalCut(limits))[0]
    assert even < ours < constrained_optimum(limits, trial.outlook, trial.path, trial.opening)
    assert used.mean() < 1.05 * sum(limits.given.values()) and worth.mean() > 0


def test_shards_that_state_their_claims_get_the_orders_of_the_whole_catalog():
    scenario = sized(random_scenario(1, 60, 4))
    limits = LimitsConfig(budget=600.0, arrivals=300.0, volume=2000.0)

    def unlimited(part):
        state = part.recorded_state().known(part.outlook.terms, part.outlook.unit_cost[:, 0])
        prepared = PreparedPolicy(TunedQuantile(), part.outlook).prepared(0)
        seen = observe(part.outlook, 0, state, prepared)
        return constrain(TunedQuantile().act(seen), seen, CONSTRAINTS), seen

    shards = [np.arange(first, 60, 3) for first in range(3)]
    claims = [(rows, state_claims(limits, *unlimited(scenario.part(rows)))) for rows in shards]
    orders = SharedLimits(limits).settle(join_claims(claims, 60))
    assert orders.tolist() == SharedLimits(limits).project(*unlimited(scenario)).order.tolist()
    assert 0 < orders.sum() < unlimited(scenario)[0].order.sum()


def test_the_stated_worth_of_volume_is_near_what_more_of_it_earns():
    scenario = sized(random_scenario(1, 60, 30, lots=False))
    _, _, stated, measured, _ = compare_allocations(
        scenario, 8, TunedQuantile(), LimitsConfig(volume=600.0)
    )
    assert stated == pytest.approx(measured, rel=0.5)


def test_the_backtest_keeps_one_budget_over_more_series_than_a_shard_holds():
    scenario = with_channels(priced_scenario(2, 300, 6))
    limits = LimitsConfig(budget=900.0, units=280.0)
    shards = cut_shards(scenario, 2, BacktestConfig(), 0, limits)[:2]
    scored = [score_shard(shard, {"ours": PricedQuantile()}) for shard in shards]
    joined = join_shards(scored, [shard.rows for shard in shards])["ours"]
    assert joined.reward == pytest.approx((scored[0]["ours"].reward + scored[1]["ours"].reward) / 2)
    shares = joined.limits[:, 0] / [[900], [280]]
    assert shares.max() <= 1 + 1e-9 and shares.max(1).min() > 0.99 and len(shares) == 2


@pytest.fixture
def tonight(shop):
    """Three products that each sell 20 a week, have 20 on hand, and differ in margin."""

    def tonight(limits="", placed=(), defaults=DEFAULTS, products=PRODUCTS):
        orders = "".join(
            f"{sku},{units},{week(20)},{week(21)},\n" for sku, units in placed if units
        )
        config = shop.write(
            weekly(dict.fromkeys(["mid", "rich", "thin"], [20] * 20)),
            rest=f"{defaults}[limits]\n{limits}",
            products=products,
            stock="sku,on_hand\nrich,20\nthin,20\nmid,20\n",
            purchase_orders="sku,quantity,ordered,due,received\n" + orders,
        )
        history = check_costs(config, read_history(config))
        model = DemandModel(choose_schema(history.sales, None), 2, None, Dispersion())
        champion = ModelBundle("rule", "week", history.as_of, fit_correction(history.sales), model)
        decided = decide_tonight(history, champion, TunedQuantile(), config.pricing, config.limits)
        return replace(decided, orders=decided.orders.set_index("sku"))

    return tonight


def test_scarce_money_goes_to_the_best_margin_and_the_lines_say_so(tonight):
    free = tonight()
    tight = tonight("budget = 150")
    lines = tight.orders
    use = tight.limits["budget"]
    assert (
        lines.order_quantity @ lines.unit_cost == pytest.approx(use.used) and 146 < use.used <= 150
    )
    assert use.wished == pytest.approx(free.orders.order_quantity @ lines.unit_cost)
    assert lines.order_quantity["rich"] >= 18 and lines.order_quantity["thin"] == 0
    assert "the budget has no room" in lines.reason["thin"]
    assert f"Cut from {free.orders.order_quantity['mid']} to fit the budget" in lines.reason["mid"]
    assert tonight("budget = 50").limits["budget"].worth > use.worth > 0.2


def test_scarce_room_goes_to_the_small_product(tonight):
    found = tonight("volume = 70")
    assert found.orders.order_quantity["mid"] >= 15 > found.orders.order_quantity["rich"]
    assert warned(found, "The storage volume of 70 is expected to be exceeded, at 120")


def test_a_limit_with_room_to_spare_changes_nothing_and_is_worth_nothing(tonight):
    for placed in ((), [("thin", 5)]):
        loose = tonight("budget = 1e6\nunits = 1e6\narrivals = 1e6\nvolume = 1e6", placed)
        pd.testing.assert_frame_equal(loose.orders, tonight("", placed).orders)
        assert [use.worth for use in loose.limits.values()] == [0] * 4


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["budget = 150", "units = 37", "arrivals = 37", "volume = 130"])
def test_once_the_order_is_placed_a_rerun_adds_nothing(tonight, limit):
    first = tonight(limit).orders.order_quantity
    again = tonight(limit, first.items())
    assert first.sum() > 0 and not again.orders.order_quantity.any() and not warned(again, "exceed")


def test_what_was_ordered_by_hand_counts_toward_the_budget(tonight):
    some, all_spent = (tonight("budget = 150", [("thin", units)]) for units in (12, 24))
    assert 0 < some.orders.order_quantity @ some.orders.unit_cost <= 150 - 12 * 8.07
    assert not all_spent.orders.order_quantity.any() and warned(
        all_spent, "already exceeded, at 194"
    )


def test_a_suppliers_cap_holds_in_whole_packs(tonight):
    lines = tonight(defaults=DEFAULTS + "max_order = 5\n").orders
    assert lines.order_quantity.to_dict() == {"mid": 5, "rich": 5, "thin": 0}
    assert lines.reason.str.contains("the supplier's cap of 5").all()


@pytest.mark.parametrize(("limit", "lacking"), [("volume", "volume"), ("budget", "unit_cost")])
def test_a_limit_that_cannot_be_measured_is_refused(tonight, limit, lacking):
    with pytest.raises(flows.InputError, match=f"has a {limit}, but there is no"):
        tonight(f"{limit} = 5", products=PRODUCTS.replace(lacking, "other"))
