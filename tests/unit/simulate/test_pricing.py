"""The guard rails, and history moved by the price response."""

from dataclasses import dataclass

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.decision import Decision
from backstock.pipelines.simulate.pricing.guard_rails import GuardRails
from backstock.pipelines.simulate.rollout import roll_out
from scenarios import priced_scenario

seeds = st.integers(0, 10_000)
all_rails = st.builds(
    GuardRails,
    st.sampled_from([0.0, 0.02, 0.1, 0.5]),
    st.integers(1, 4),
    st.sampled_from([(), (0.99,), (0.49, 0.99), (0.09,)]),
)


@dataclass(frozen=True)
class Wishful(TunedQuantile):
    """Keeps plenty of stock, and asks for whatever price it is told to."""

    needs_pricing = True
    wish: object = None

    def act(self, observation):
        return Decision(200 - observation.position, self.wish and self.wish(observation.offer))


def play(scenario, policy):
    market = scenario.draw(np.random.default_rng(0))
    return market, roll_out(policy, scenario.outlook, market, scenario.recorded_state())


def ends_well(price, endings):
    cycle = 10 if max(endings) < 0.1 else 100
    return np.isin((price * 100).round() % cycle, np.round(np.array(endings) * 100))


@given(seeds, all_rails)
def test_no_wish_gets_past_the_rails(seed, rails):
    scenario = priced_scenario(seed, rails=rails)
    random = np.random.default_rng(seed)
    wild = Wishful(wish=lambda offer: torch.tensor(random.uniform(-5, 20, len(offer.price))))
    market, rollout = play(scenario, wild)
    pricing = scenario.outlook.pricing
    promo = scenario.process.response.promoted
    regular = torch.stack([state.prices.price for state in rollout.states], 1).numpy()
    before = regular[:, :-1]
    after = regular[:, 1:]
    changed = before != after
    assert (np.abs(after / before - 1) <= rails.max_change + 1e-6).all()
    assert (after >= pricing.lowest.numpy() - 1e-6).all() and (
        after <= pricing.highest.numpy() + 1e-6
    ).all()
    assert all((np.diff(np.flatnonzero(row)) >= rails.review_period).all() for row in changed)
    assert np.array_equal(after, after.round(2)) and (changed.any() or rails.max_change < 0.5)
    assert not rails.endings or ends_well(after[changed], rails.endings).all()
    theirs = promo | ~pricing.free
    assert torch.equal(
        rollout.outcome.price, market.price.where(theirs, torch.tensor(after).float())
    )


@pytest.mark.parametrize(
    ("price", "low", "high", "endings", "options"),
    [
        (5.0, 7.0, 9.0, (), {7.0}),
        (5.0, 1.0, 3.2, (0.99,), {2.99}),
        (5.0, 4.0, 6.0, (0.49, 0.99), {4.99, 5.49}),
        (1.5, 1.0, 3.0, (0.99,), {1.5}),
        (5.0, 5.1, 5.3, (0.99,), {5.0}),
        (200.0, 0.0, 999.0, (9.0,), {189.0, 199.0, 209.0, 219.0}),
    ],
)
def test_menus_at_the_edges(price, low, high, endings, options):
    menu = GuardRails(0.1, 1, endings).options(
        *torch.tensor([[price], [low], [high]], dtype=torch.float64)
    )
    assert set(menu[0].tolist()) == options


@given(seeds)
def test_at_the_historical_price_demand_is_the_historical_demand(seed):
    scenario = priced_scenario(seed)
    market, rollout = play(
        scenario, Wishful(wish=lambda offer: scenario.outlook.pricing.regular_price[:, 0])
    )
    stocked = (rollout.outcome.price == market.price).all(1).view(-1, 2).all(1).repeat_interleave(2)
    assert torch.equal(
        (rollout.outcome.sales + rollout.outcome.lost)[stocked], market.demand.sum(2)[stocked]
    )
    customers = market.customers
    listed = market.customers.response.recorded_price[:, 3]
    met = customers.demand(3, market.demand[:, 3], None, listed[:, None], listed)
    assert torch.equal(met[:, 0], market.demand[:, 3])


def test_demand_follows_the_elasticities_and_doubt_makes_either_move_worse():
    copies = priced_scenario(0, 2).part(np.tile([0, 1], 20_000), 0, 1)
    customers = copies.draw(np.random.default_rng(0)).customers
    listed = customers.response.recorded_price
    factors = torch.tensor([0.8, 1.0, 1.2])

    def mean(customers, others=1.0):
        paid = listed[:, 0] * torch.tensor([1.0, others]).repeat(20_000)
        demand = customers.demand(0, torch.full((40_000, 1), 3.0), None, listed * factors, paid)[
            :, :, 0
        ]
        assert torch.equal(demand, demand.round())
        return demand[::2].mean(0).numpy()

    expected = 3 * factors.numpy() ** float(customers.response.elasticity[0])
    assert mean(customers) == pytest.approx(expected, rel=0.01)
    assert mean(customers, 1.21) == pytest.approx(1.1 * expected, rel=0.01)
    worse = expected * [0.8**0.4, 1, 1.2**-0.4]
    assert mean(customers.stressed(1.0)) == pytest.approx(worse, rel=0.01)


@given(seeds)
def test_a_policy_without_prices_meets_history_as_it_was(seed):
    scenario = priced_scenario(seed)
    one, other = (
        play(each, TunedQuantile())[1] for each in (scenario, scenario.at_retailers_prices)
    )
    assert torch.equal(one.outcome.reward, other.outcome.reward)


def test_related_series_share_a_shard_and_the_gain_splits():
    policies = {"priced": PricedQuantile(), "plain": TunedQuantile()}
    shards = cut_shards(priced_scenario(1, 601), 3, BacktestConfig(), 0)
    assert len(shards) == 3 and all(shard.rows[0] % 2 == 0 for shard in shards)
    scores = score_shard(shards[-1], policies)
    priced = scores["priced"]
    assert scores["plain"].at_retailers_prices is None
    assert priced.reward.sum() > max(
        priced.elasticity_stressed.reward.sum(), priced.at_retailers_prices.reward.sum()
    )
    assert all((scores["oracle"].reward >= scores[name].reward - 1e-2).all() for name in policies)
