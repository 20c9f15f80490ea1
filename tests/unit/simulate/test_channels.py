"""One stock and two channels in the simulator."""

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
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.fixed_split import FixedSplit
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.channels import ONLINE, ChannelForecast, Rationing
from backstock.pipelines.simulate.forecast import PeriodForecast
from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from policy_checks import play
from scenarios import priced_scenario, random_scenario, with_channels
from solvers.omnichannel import solve

seeds = st.integers(0, 10_000)
BASE = OmnichannelMarket(opening_stock=50)
LEVEL_ONE = OmnichannelMarket(shipping_cost=1, cycles=10, unit_cost=5, max_stock=60)


def test_a_period_of_equations_5_and_6():
    terms = BASE.scenario(1).outlook.terms
    one = torch.ones(1)
    zero = torch.zeros(1)
    path = SamplePath(
        demand=torch.tensor([[12.0, 8.0]]),
        price=12 * one,
        unit_cost=zero,
        lead_time=zero,
        fill=one,
    )
    state, outcome = step(State.holding(25 * one, terms), zero, path, terms, 0.4 * one)
    assert outcome.channel_sales[:, ONLINE] == 10
    assert outcome.sales == 18
    assert outcome.lost == 2
    assert state.on_hand == 7
    assert outcome.reward == 12 * 18 - 3 * 10 - 0.5 * 7 - 6 * 2


@given(seeds)
@pytest.mark.slow
def test_no_channel_sells_more_than_its_part_and_a_lone_one_has_it_all(seed):
    scenario = with_channels(priced_scenario(seed), seed)
    outcome = play(PricedQuantile(), scenario, seed)
    available = outcome.sales + outcome.ending_stock
    online_sales = outcome.channel_sales[:, :, ONLINE]
    online_stock = outcome.channel_stock[:, :, ONLINE]
    online_demand = outcome.channel_demand[:, :, ONLINE]
    assert (online_sales <= torch.minimum(online_stock, online_demand)).all()
    assert (outcome.sales - online_sales <= available - online_stock + 1e-3).all()
    assert (online_demand <= outcome.sales + outcome.lost + 1e-3).all()
    assert (torch.minimum(outcome.lost, outcome.ending_stock)[:2] < 1e-3).all()


def test_at_the_retailers_prices_each_channel_has_its_own_demand_back():
    scenario = with_channels(priced_scenario(1))
    pricing = scenario.outlook.pricing
    none_free = replace(pricing, free=torch.zeros_like(pricing.free))
    scenario = replace(scenario, outlook=replace(scenario.outlook, pricing=none_free))
    path = scenario.draw(np.random.default_rng(0))
    assert torch.equal(play(PricedQuantile(), scenario).channel_demand, path.demand)


@given(seeds, st.sampled_from([0.0, 1.0]))
@pytest.mark.slow
def test_nothing_beats_the_oracle_and_service_adds_up(seed, salvage):
    scenario = with_channels(random_scenario(seed, series=4, periods=8), seed)
    shard = cut_shards(scenario, 2, BacktestConfig(salvage=salvage), 0)[0]
    scores = score_shard(shard, {"balanced": TunedQuantile(), "fixed": FixedSplit()})
    assert all((score.reward <= scores[ORACLE].reward + 1e-2).all() for score in scores.values())
    for total in totals(scores).values():
        assert min(total.by_channel) - 1e-6 <= total.fill_rate <= max(total.by_channel) + 1e-6


@given(st.floats(2, 80), st.floats(0.1, 0.9), st.floats(0.2, 2), st.floats(0.3, 1))
def test_the_balanced_split_is_close_to_the_best_for_poisson_demand(mean, share, cover, margin):
    stock = round(cover * mean) + 1
    one = torch.ones(1)
    forecast = ChannelForecast(
        total=PeriodForecast(mean * one, mean * one, one, one),
        share=share * one,
        usual_share=one,
        dispersion=(1.0, 0.0),
    )
    split = Rationing(forecast, available=stock * one, sale_value=torch.tensor([[margin, 1]]))
    reserved = int(split.balanced.round())

    def expected_sales(rate):
        """Return E[min(demand, units)] for each number of units from 0 to the stock."""
        return np.append(0, stats.poisson.sf(range(stock), rate).cumsum())

    earned = margin * expected_sales(share * mean) + expected_sales((1 - share) * mean)[::-1]
    assert earned[reserved] >= 0.99 * earned.max() - 0.06


@pytest.mark.parametrize(
    ("case", "exact", "observed"), [(BASE, 546.2925, 577.8818), (LEVEL_ONE, 3707.4175, 3922.3695)]
)
def test_the_optima_of_liu_et_al_and_their_baselines_below_them(case, exact, observed):
    assert solve(case, "exact")["value"] == pytest.approx(exact, abs=1e-3)
    assert solve(case, "observed")["value"] == pytest.approx(observed, abs=1e-3)
    assert solve(case, "df_vi")["value"] < exact
    assert solve(case, "myopic")["value"] < observed
