"""The policies that set prices, on markets whose best is known."""

import numpy as np
import pytest
import torch

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned import ppo
from backstock.pipelines.policies.learned.choices import advantages
from backstock.pipelines.policies.learned.direct_backprop import trainer as backprop
from backstock.pipelines.policies.learned.direct_backprop.policy import DirectBackprop
from backstock.pipelines.policies.learned.direct_backprop.priced import train_priced
from backstock.pipelines.policies.learned.fsda.policy import FastSlowDualAgent
from backstock.pipelines.policies.learned.fsda.trainer import Schedule, train_agents
from backstock.pipelines.policies.learned.weights import weights_of
from backstock.pipelines.policies.pricing.list_price import BaseStockListPrice, Substitutes
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.markets.competitor import CompetitorMarket
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.workspace import store
from devices import DEVICE, second_device
from scenarios import priced_scenario
from solvers.competitor import optimal_profit
from solvers.single_period import SinglePeriod, exact, two_timescale
from studies.competitor import profit as rival_profit
from studies.related_products import profit, three_products


def fsda(rule, scenario, training, rounds, batch):
    schedule = Schedule(rounds=rounds, batch=batch, window=12, learning_rate=0.003, passes=999)
    return FastSlowDualAgent(rule, train_agents(rule, scenario, training, schedule)[-1])


def direct_backprop(rule, scenario, training, rounds, batch):
    schedule = backprop.Schedule(steps=rounds, batch=batch, window=12, passes=999)
    weights = weights_of(train_priced(rule, scenario, training, schedule))
    return DirectBackprop(TunedQuantile(), weights, priced_rule=rule)


def test_the_single_period_of_appendix_c():
    case = SinglePeriod(800, 0.5, -4, -0.01, 4, 10, 5, max_price=80, max_stock=20)
    assert case.expected_profit(*exact(case)) == pytest.approx(135.9153, abs=1e-4)
    assert two_timescale(case) == (pytest.approx(55, abs=1), 5)


@pytest.mark.parametrize("backlog", [False, True])
def test_the_competitor_market_pays_its_expectation_and_less_than_the_optimum(backlog):
    case = CompetitorMarket(backlog=backlog, lead_time=1, reference_effect=0)
    scenario = case.scenario(1024, 60)
    rule = PricedQuantile()
    market = scenario.draw(np.random.default_rng(0))
    rollout = roll_out(rule, scenario.outlook, market, scenario.recorded_state())
    assert float(scenario.returns(rollout).sum()) == pytest.approx(
        float(rollout.total().sum()), rel=0.015
    )
    assert 0.8 < rival_profit(case, rule, 64) / optimal_profit(case) < 1  # The rule is untuned.


def test_subs_charges_more_for_substitutes_and_earns_more_by_it():
    scenario = three_products(60, 60)
    assert profit(Substitutes(), scenario) > 1.02 * profit(BaseStockListPrice(), scenario)


@pytest.mark.parametrize("learner", [fsda, direct_backprop])
def test_a_learner_mends_a_rule_that_stocks_and_charges_too_much(learner, tmp_path):
    rule = PricedQuantile(shift=3.0, markup=0.5)
    scenario = three_products(40, 60)
    learnt = learner(rule, scenario, Training(), 40, 96)
    loaded = store.load(type(learnt), store.save(learnt, tmp_path))
    room = profit(PricedQuantile(), scenario) - profit(rule, scenario)
    assert profit(loaded, scenario) == profit(learnt, scenario) > profit(rule, scenario) + room / 3
    assert room > 3


@pytest.mark.parametrize("learner", [fsda, direct_backprop])
def test_a_learner_trains_wholly_on_another_device(learner):
    scenario = priced_scenario(0, 8, 8, lots=False)
    with second_device() as device:
        there = learner(PricedQuantile(), scenario, Training(0, DEVICE.type), 2, 8)
    here = learner(PricedQuantile(), scenario, Training(), 2, 8)
    assert device.operations > 1000
    assert all(x == pytest.approx(here.weights[k], abs=5e-3) for k, x in there.weights.items())


@pytest.mark.parametrize(("fast", "slow"), [("price", "order"), ("order", "price")])
def test_either_agent_can_be_the_fast_one_and_the_other_learns_ever_more_rarely(fast, slow):
    schedule = Schedule(rounds=4, batch=8, fast=fast, final_ratio=16)
    first, second, third, _ = train_agents(
        PricedQuantile(), priced_scenario(0), Training(), schedule
    )
    assert not np.array_equal(first[f"{slow}.output.bias"], second[f"{slow}.output.bias"])
    assert np.array_equal(second[f"{slow}.output.bias"], third[f"{slow}.output.bias"])
    assert not np.array_equal(second[f"{fast}.output.bias"], third[f"{fast}.output.bias"])
    waits = np.diff(sorted(Schedule().slow_rounds(200)))
    assert (np.diff(waits) >= 0).all() and (waits[0], waits[-1]) == (1, 4)
    assert Schedule(final_ratio=1).slow_rounds(200) == set(range(200))


def test_advantages_follow_their_recursion():
    reward, value = torch.randn(2, 3, 7, generator=torch.Generator().manual_seed(0))
    found = advantages(reward, value, 0.9, 0.7)
    later = 0
    for t in reversed(range(6)):
        later = reward[:, t] + 0.9 * value[:, t + 1] - value[:, t] + 0.9 * 0.7 * later
        assert torch.allclose(found[:, t], later, atol=1e-5)


def test_agents_updated_in_turn_learn_to_coordinate():
    """Both choosing 0 pays 1, both choosing 1 pays 2, and anything else nothing."""
    logits = [torch.zeros(2, requires_grad=True) for _ in range(2)]
    learners = [
        ppo.Learner(lambda rows, x=x: x.expand(len(rows), 2), torch.optim.Adam([x], 0.05))
        for x in logits
    ]
    random = np.random.default_rng(0)
    for _ in range(30):
        chances = [x.detach().softmax(0) for x in logits]
        actions = [torch.tensor(random.random(256) < float(x[1])).long() for x in chances]
        agents = map(
            ppo.Agent,
            learners,
            actions,
            (x[a].log() for x, a in zip(chances, actions, strict=True)),
        )
        reward = (actions[0] == actions[1]) * (1.0 + actions[0])
        ppo.update_actors(list(agents), reward, ppo.Settings(), random)
    assert all(x.softmax(0)[1] > 0.95 for x in logits)
