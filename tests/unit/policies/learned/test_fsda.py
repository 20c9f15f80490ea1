"""The fast-slow dual agent."""

import numpy as np
import pytest

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.fsda import FastSlowDualAgent, FsdaParams, train_fsda
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.workspace import store
from devices import DEVICE, second_device
from generators.priced_scenarios import three_products
from policy_checks import assert_network_acts
from scenarios import priced_scenario
from solvers.simulated_profit import shop_profit


def trained(rule, scenario, training, rounds, batch):
    """Build the policy from the last checkpoint, with no validation to fall back on the rule."""
    params = FsdaParams(rounds=rounds, batch=batch, window=12, learning_rate=0.003, passes=999)
    return FastSlowDualAgent(rule, train_fsda(rule, scenario, training, params)[-1])


@pytest.mark.slow
def test_it_mends_a_rule_that_stocks_and_charges_too_much(tmp_path):
    rule = PricedQuantile(shift=3.0, markup=0.5)
    scenario = three_products(40, 60)
    policy = trained(rule, scenario, Training(), rounds=40, batch=96)
    loaded = store.load(FastSlowDualAgent, store.save(policy, tmp_path))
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
        on_device = trained(
            PricedQuantile(), scenario, Training(device=DEVICE.type), rounds=2, batch=8
        )
    on_cpu = trained(PricedQuantile(), scenario, Training(), rounds=2, batch=8)
    assert device.operations > 1000
    assert_network_acts(on_device, priced_scenario(0, 30, 16, lots=False))
    for name, values in on_device.weights.items():
        assert values == pytest.approx(on_cpu.weights[name], abs=5e-3)


@pytest.mark.parametrize(("fast", "slow"), [("price", "order"), ("order", "price")])
def test_either_agent_can_be_the_fast_one(fast, slow):
    params = FsdaParams(rounds=4, batch=8, fast=fast, final_ratio=16)
    first, second, third, _ = train_fsda(PricedQuantile(), priced_scenario(0), Training(), params)
    assert not np.array_equal(first[f"{slow}.output.bias"], second[f"{slow}.output.bias"])
    assert np.array_equal(second[f"{slow}.output.bias"], third[f"{slow}.output.bias"])
    assert not np.array_equal(second[f"{fast}.output.bias"], third[f"{fast}.output.bias"])


def test_the_slow_agent_learns_ever_more_rarely():
    waits = np.diff(sorted(FsdaParams().slow_rounds(200)))
    assert (np.diff(waits) >= 0).all()
    assert waits[0] == 1
    assert waits[-1] == 4
    assert FsdaParams(final_ratio=1).slow_rounds(200) == set(range(200))
