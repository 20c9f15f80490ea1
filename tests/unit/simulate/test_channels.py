"""One stock and two channels in the simulator, and the policies that share it out."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.scores import ORACLE, totals
from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.learned.direct_backprop.rationed import (
    RationedActor,
    train_rationer,
)
from backstock.pipelines.policies.learned.direct_backprop.trainer import Schedule
from backstock.pipelines.policies.learned.ml_ppo import trainer
from backstock.pipelines.policies.learned.ml_ppo.agents import Agents, TwoLevelActor
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.fixed_split import FixedSplit
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.channels import ONLINE, ChannelForecast, Rationing
from backstock.pipelines.simulate.forecast import PeriodForecast
from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from omnichannel import evaluate, learn
from scenarios import priced_scenario, random_scenario, with_channels
from solvers.omnichannel import solve

seeds = st.integers(0, 10_000)
BASE = OmnichannelMarket(opening_stock=50)
LEVEL_ONE = OmnichannelMarket(shipping_cost=1, cycles=10, unit_cost=5, max_stock=60)


def played(policy, scenario, seed=0):
    market = scenario.draw(np.random.default_rng(seed))
    return market, roll_out(policy, scenario.outlook, market, scenario.recorded_state()).outcome


def test_a_period_of_equations_5_and_6():
    terms = BASE.scenario(1).outlook.terms
    one = torch.ones(1)
    market = SamplePath(
        demand=torch.tensor([[12.0, 8.0]]),
        price=12 * one,
        unit_cost=0 * one,
        lead_time=0 * one,
        fill=one,
    )
    state, outcome = step(State.holding(25 * one, terms), 0 * one, market, terms, 0.4 * one)
    assert (outcome.channel_sales[:, ONLINE], outcome.sales, outcome.lost, state.on_hand) == (
        10,
        18,
        2,
        7,
    )
    assert outcome.reward == 12 * 18 - 3 * 10 - 0.5 * 7 - 6 * 2


@given(seeds)
def test_no_channel_sells_more_than_its_part_and_a_lone_one_has_it_all(seed):
    scenario = with_channels(priced_scenario(seed), seed)
    _, outcome = played(PricedQuantile(), scenario, seed)
    available = outcome.sales + outcome.ending_stock
    assert (
        outcome.channel_sales[:, :, ONLINE]
        <= torch.minimum(outcome.channel_stock[:, :, ONLINE], outcome.channel_demand[:, :, ONLINE])
    ).all()
    assert (
        outcome.sales - outcome.channel_sales[:, :, ONLINE]
        <= available - outcome.channel_stock[:, :, ONLINE] + 1e-3
    ).all()
    assert (outcome.channel_demand[:, :, ONLINE] <= outcome.sales + outcome.lost + 1e-3).all()
    assert (torch.minimum(outcome.lost, outcome.ending_stock)[:2] < 1e-3).all()


def test_at_the_retailers_prices_each_channel_has_its_own_demand_back():
    scenario = with_channels(priced_scenario(1))
    pricing = replace(scenario.outlook.pricing, free=scenario.outlook.pricing.free & False)
    market, outcome = played(
        PricedQuantile(), replace(scenario, outlook=replace(scenario.outlook, pricing=pricing))
    )
    assert torch.equal(outcome.channel_demand, market.demand)


@given(seeds, st.sampled_from([0.0, 1.0]))
def test_nothing_beats_the_oracle_and_service_adds_up(seed, salvage):
    scenario = with_channels(random_scenario(seed, series=4, periods=8), seed)
    shard = cut_shards(scenario, 2, BacktestConfig(salvage=salvage), 0)[0]
    scores = score_shard(shard, {"balanced": TunedQuantile(), "fixed": FixedSplit()})
    assert all((each.reward <= scores[ORACLE].reward + 1e-2).all() for each in scores.values())
    for each in totals(scores).values():
        assert min(each.by_channel) - 1e-6 <= each.fill_rate <= max(each.by_channel) + 1e-6


@given(st.floats(2, 80), st.floats(0.1, 0.9), st.floats(0.2, 2), st.floats(0.3, 1))
def test_the_balanced_split_is_close_to_the_best_for_poisson_demand(mean, share, cover, worth):
    stock = round(cover * mean) + 1
    one = torch.ones(1)
    sharing = ChannelForecast(
        total=PeriodForecast(mean * one, mean * one, one, one),
        share=share * one,
        usual_share=one,
        dispersion=(1.0, 0.0),
    )
    reserved = int(Rationing(sharing, stock * one, torch.tensor([[worth, 1]])).balanced.round())
    sold = [
        np.append(0, stats.poisson.sf(range(stock), x * mean).cumsum()) for x in (share, 1 - share)
    ]
    earned = worth * sold[0] + sold[1][::-1]
    assert earned[reserved] >= 0.99 * earned.max() - 0.06


def test_the_network_mends_a_split_that_goes_by_a_wrong_share():
    scenario = with_channels(random_scenario(2, series=40, periods=20, lots=False))
    channels = scenario.outlook.channels
    wrong = replace(channels, share=(channels.share.logit() - 0.8).sigmoid())
    scenario = replace(scenario, outlook=replace(scenario.outlook, channels=wrong))
    rule = TunedQuantile()
    network = train_rationer(rule, scenario, Training(), Schedule(60, 64, 8, 0.02, passes=999))
    before, after = (played(x, scenario)[1] for x in (rule, RationedActor(rule, network)))
    assert after.profit.sum() > 1.005 * before.profit.sum() and after.lost.sum() < before.lost.sum()


@pytest.mark.parametrize(
    ("case", "exact", "observed"), [(BASE, 546.2925, 577.8818), (LEVEL_ONE, 3707.4175, 3922.3695)]
)
def test_the_optima_of_liu_et_al_and_their_baselines_below_them(case, exact, observed):
    assert solve(case, "exact")["value"] == pytest.approx(exact, abs=1e-3)
    assert solve(case, "observed")["value"] == pytest.approx(observed, abs=1e-3)
    assert solve(case, "df_vi")["value"] < exact and solve(case, "myopic")["value"] < observed


def test_ml_ppo_comes_within_two_percent_of_the_base_tests_optimum():
    found = evaluate(BASE, learn(BASE, 0), 30_000)
    assert 0.98 * 546.29 < found["value"] < 546.29 + 4 * found["standard_error"]
    assert found["masked"] == 0


@given(seeds)
def test_no_action_that_the_masks_leave_is_out_of_bounds(seed):
    scenario = replace(LEVEL_ONE, cycles=2).scenario(32)
    random = np.random.default_rng(seed)
    wishes = []

    def anything_allowed(head, menu, logits):
        action = ((logits > -1e8) * torch.tensor(1 + random.random(logits.shape))).argmax(1)
        wishes.append(menu.actions.gather(1, action[:, None])[:, 0].float())
        return action

    actor = TwoLevelActor(PricedQuantile(), Agents(0), True, anything_allowed)
    outcome = played(actor, scenario, seed)[1]
    order, price, reserved = (torch.stack(wishes[n::3], 1) for n in range(3))
    assert (order - outcome.order).abs().max() <= 0.5 and torch.equal(price, outcome.price)
    assert torch.equal(reserved, outcome.channel_stock[:, :, ONLINE])


def test_the_lstm_learns_a_core_state_that_persists():
    case = replace(LEVEL_ONE, cycles=4, persistence=0.97)
    schedule = trainer.Schedule(rounds=2, batch=32, passes=999)
    taught = trainer.Trainer(PricedQuantile(), case.scenario(128), Training(), schedule)
    taught.pretrain(100)
    lstm = taught.agents.forecaster
    lately_online = torch.tensor([1.0, -1.0, 0.0]).expand(1, 8, 3)
    online, store = lstm(lately_online)[0].T
    assert (online > 0.3).all() and (store < -0.3).all()
