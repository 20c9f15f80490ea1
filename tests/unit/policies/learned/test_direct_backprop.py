"""DirectBackprop, with its price head and its rationing head."""

from dataclasses import replace

import pytest
import torch
from torch import nn

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.direct_backprop.optimiser import OneCycleAdamW
from backstock.pipelines.policies.learned.direct_backprop.policy import (
    BackpropParams,
    DirectBackprop,
    train_rationer,
)
from backstock.pipelines.policies.learned.weights import seeded, weights_of
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from policy_checks import assert_network_acts, play
from scenarios import random_scenario, with_channels
from solvers.lost_sales import optimal_cost, policy_cost


@pytest.mark.slow
def test_it_reaches_zipkins_optimum():
    case = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=2)
    policy = DirectBackprop.fit(case.scenario(2048, 48), Training(), BackpropParams(steps=200))
    assert_network_acts(policy, case.scenario(64, 48))
    cost = policy_cost(case, policy)
    assert cost < 1.0025 * optimal_cost(case)
    assert cost < policy_cost(case, policy.rule)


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


@pytest.mark.slow
@pytest.mark.parametrize("has_room", [False, True])
def test_a_pilot_ends_the_training_unless_it_gains(has_room):
    market = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=0)
    rule = TunedQuantile(shift=2.0 if has_room else 0.0)
    messages = []
    training = Training(report=messages.append, done=(rule,), pilot=True)
    params = BackpropParams(steps=48, batch=32, window=4, learning_rate=0.02, passes=999)
    policy = DirectBackprop.fit(market.scenario(200, 40), training, params)
    assert bool(policy.weights) == has_room
    assert any("pilot" in message for message in messages) != has_room


@pytest.mark.slow
def test_its_optimiser_takes_the_steps_of_torchs_own():
    networks = [seeded(lambda: nn.Linear(3, 2), Training()) for _ in range(2)]
    ours = OneCycleAdamW(networks[0], peak_rate=0.1, weight_decay=0.2, steps=30)
    reference = torch.optim.AdamW(networks[1].parameters(), weight_decay=0.2)
    schedule = torch.optim.lr_scheduler.OneCycleLR(reference, 0.1, total_steps=30, pct_start=0.15)
    for inputs in torch.randn(30, 4, 3, generator=torch.Generator().manual_seed(0)):
        for network in networks:
            (network(inputs) - 1).square().sum().backward()
        ours.step()
        reference.step()
        schedule.step()
        reference.zero_grad()
    torch.testing.assert_close(networks[0].state_dict(), networks[1].state_dict())
