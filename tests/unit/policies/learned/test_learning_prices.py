"""What both learners of prices and orders must do."""

import pytest

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.direct_backprop.policy import (
    BackpropParams,
    DirectBackprop,
    train_priced,
)
from backstock.pipelines.policies.learned.fsda import FastSlowDualAgent, FsdaParams, train_fsda
from backstock.pipelines.policies.learned.weights import weights_of
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.workspace import store
from devices import DEVICE, second_device
from generators.priced_scenarios import three_products
from policy_checks import assert_network_acts
from scenarios import priced_scenario
from solvers.simulated_profit import shop_profit


def direct_backprop(rule, scenario, training, steps, batch):
    params = BackpropParams(steps=steps, batch=batch, window=12, passes=999)
    weights = weights_of(train_priced(rule, scenario, training, params))
    return DirectBackprop(TunedQuantile(), weights, priced_rule=rule)


def fsda(rule, scenario, training, steps, batch):
    params = FsdaParams(rounds=steps, batch=batch, window=12, learning_rate=0.003, passes=999)
    return FastSlowDualAgent(rule, train_fsda(rule, scenario, training, params)[-1])


# Each builds its policy from the trained weights, with no validation to fall back on the rule.
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("train", [direct_backprop, fsda])]


def test_it_mends_a_rule_that_stocks_and_charges_too_much(train, tmp_path):
    rule = PricedQuantile(shift=3.0, markup=0.5)
    scenario = three_products(40, 60)
    policy = train(rule, scenario, Training(), steps=40, batch=96)
    loaded = store.load(type(policy), store.save(policy, tmp_path))
    assert_network_acts(loaded, three_products(4, 20))
    rule_profit = shop_profit(rule, scenario)
    headroom = shop_profit(PricedQuantile(), scenario) - rule_profit
    assert headroom > 3
    assert (
        shop_profit(loaded, scenario) == shop_profit(policy, scenario) > rule_profit + headroom / 3
    )


def test_it_learns_prices_wholly_on_another_device(train):
    scenario = priced_scenario(0, 8, 8, lots=False)
    with second_device() as device:
        on_device = train(
            PricedQuantile(), scenario, Training(device=DEVICE.type), steps=2, batch=8
        )
    on_cpu = train(PricedQuantile(), scenario, Training(), steps=2, batch=8)
    assert device.operations > 1000
    assert_network_acts(on_device, priced_scenario(0, 30, 16, lots=False))
    for name, values in on_device.weights.items():
        assert values == pytest.approx(on_cpu.weights[name], abs=5e-3)
