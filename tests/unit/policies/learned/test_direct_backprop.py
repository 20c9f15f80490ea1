"""DirectBackprop, with its price head and its rationing head."""

from dataclasses import replace

import pytest

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.direct_backprop.policy import (
    BackpropParams,
    DirectBackprop,
    train_priced,
    train_rationer,
)
from backstock.pipelines.policies.learned.weights import weights_of
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.workspace import store
from devices import DEVICE, second_device
from generators.priced_scenarios import three_products
from policy_checks import assert_network_acts, play
from scenarios import priced_scenario, random_scenario, with_channels
from solvers.lost_sales import optimal_cost, policy_cost
from solvers.simulated_profit import shop_profit


def trained_with_prices(rule, scenario, training, steps, batch):
    """Build the policy from the trained weights, with no validation to fall back on the rule."""
    params = BackpropParams(steps=steps, batch=batch, window=12, passes=999)
    weights = weights_of(train_priced(rule, scenario, training, params))
    return DirectBackprop(TunedQuantile(), weights, priced_rule=rule)


@pytest.mark.slow
def test_it_reaches_zipkins_optimum():
    case = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=2)
    policy = DirectBackprop.fit(case.scenario(2048, 48), Training(), BackpropParams(steps=200))
    assert_network_acts(policy, case.scenario(64, 48))
    cost = policy_cost(case, policy)
    assert cost < 1.0025 * optimal_cost(case)
    assert cost < policy_cost(case, policy.rule)


@pytest.mark.slow
def test_it_mends_a_rule_that_stocks_and_charges_too_much(tmp_path):
    rule = PricedQuantile(shift=3.0, markup=0.5)
    scenario = three_products(40, 60)
    policy = trained_with_prices(rule, scenario, Training(), steps=40, batch=96)
    loaded = store.load(DirectBackprop, store.save(policy, tmp_path))
    assert_network_acts(loaded, three_products(4, 20))
    rule_profit = shop_profit(rule, scenario)
    headroom = shop_profit(PricedQuantile(), scenario) - rule_profit
    assert headroom > 3
    assert (
        shop_profit(loaded, scenario) == shop_profit(policy, scenario) > rule_profit + headroom / 3
    )


@pytest.mark.slow
def test_it_learns_prices_wholly_on_another_device():
    scenario = priced_scenario(0, 8, 8, lots=False)
    with second_device() as device:
        on_device = trained_with_prices(
            PricedQuantile(), scenario, Training(device=DEVICE.type), steps=2, batch=8
        )
    on_cpu = trained_with_prices(PricedQuantile(), scenario, Training(), steps=2, batch=8)
    assert device.operations > 1000
    assert_network_acts(on_device, priced_scenario(0, 30, 16, lots=False))
    for name, values in on_device.weights.items():
        assert values == pytest.approx(on_cpu.weights[name], abs=5e-3)


@pytest.mark.slow
def test_it_mends_a_split_that_goes_by_a_wrong_share():
    scenario = with_channels(random_scenario(2, series=40, periods=20, lots=False))
    channels = scenario.outlook.channels
    biased = replace(channels, share=(channels.share.logit() - 0.8).sigmoid())
    scenario = replace(scenario, outlook=replace(scenario.outlook, channels=biased))
    rule = TunedQuantile()
    params = BackpropParams(steps=60, batch=64, window=8, learning_rate=0.02, passes=999)
    rationer = weights_of(train_rationer(rule, scenario, Training(), params))
    policy = DirectBackprop(rule, weights={}, rationer=rationer)
    assert_network_acts(policy, scenario, "rationer")
    before = play(rule, scenario)
    after = play(policy, scenario)
    assert after.profit.sum() > 1.005 * before.profit.sum()
    assert after.lost.sum() < before.lost.sum()
