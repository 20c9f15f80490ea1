"""ML-PPO on Liu et al.'s market."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.ml_ppo import (
    MlPpoNetworks,
    MlPpoParams,
    MlPpoTrainer,
    TwoLevelActor,
)
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.simulate.channels import ONLINE
from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from backstock.pipelines.simulate.pricing.menu import pick
from policy_checks import assert_network_acts, play
from solvers.omnichannel_learners import evaluate, learn

BASE = OmnichannelMarket(opening_stock=50)
LEVEL_ONE = OmnichannelMarket(shipping_cost=1, cycles=10, unit_cost=5, max_stock=60)


@pytest.mark.slow
def test_it_comes_within_two_percent_of_the_base_tests_optimum():
    policy = learn(BASE, 0)
    assert_network_acts(policy, BASE.scenario(64))
    result = evaluate(BASE, policy, 30_000)
    assert 0.98 * 546.29 < result["value"] < 546.29 + 4 * result["standard_error"]
    assert result["masked"] == 0


@given(st.integers(0, 10_000))
@pytest.mark.slow
def test_no_action_that_the_masks_leave_is_out_of_bounds(seed):
    scenario = replace(LEVEL_ONE, cycles=2).scenario(32)
    generator = np.random.default_rng(seed)
    chosen = {"order": [], "price": [], "ration": []}

    def any_unmasked(head, options, logits):
        action = ((logits > -1e8) * torch.tensor(1 + generator.random(logits.shape))).argmax(1)
        chosen[head].append(pick(options.actions, action).float())
        return action

    actor = TwoLevelActor(PricedQuantile(), MlPpoNetworks(0), priced=True, choose=any_unmasked)
    outcome = play(actor, scenario, seed)
    assert (torch.stack(chosen["order"], 1) - outcome.order).abs().max() <= 0.5
    assert torch.equal(torch.stack(chosen["price"], 1), outcome.price)
    assert torch.equal(torch.stack(chosen["ration"], 1), outcome.channel_stock[:, :, ONLINE])


def test_the_lstm_learns_a_core_state_that_persists():
    case = replace(LEVEL_ONE, cycles=4, persistence=0.97)
    params = MlPpoParams(rounds=2, batch=32, passes=999)
    trainer = MlPpoTrainer(PricedQuantile(), case.scenario(128), Training(), params)
    trainer.pretrain(100)
    lately_online = torch.tensor([1.0, -1.0, 0.0]).expand(1, 8, 3)
    online, store = trainer.networks.forecaster(lately_online)[0].T
    assert (online > 0.3).all()
    assert (store < -0.3).all()
