"""The step function, through whole rollouts: its arithmetic, its balances and its gradient."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.constraints.registry import RELAXED
from backstock.pipelines.simulate.decision import Actor, Decision
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.sample_path import SamplePath
from scenarios import random_scenario, random_state

seeds = st.integers(0, 10_000)


@dataclass
class Scripted(Actor):
    """Orders what it is told, less a share of its position."""

    orders: torch.Tensor
    feedback: float = 0.0

    def prepare(self, outlook):
        self.seen = []
        return self.orders[:, :, None]

    def act(self, observation):
        self.seen.append(observation)
        return Decision(observation.prepared[:, 0] - self.feedback * observation.position)


def play(seed, **options):
    scenario = random_scenario(seed, dtype=torch.float64, **options)
    random = np.random.default_rng(seed)
    orders = torch.tensor(random.uniform(2, 25, scenario.sales.shape))
    return scenario, scenario.draw(random), random_state(seed, scenario), orders


def test_a_worked_example_with_orders_that_cross():
    scenario = LostSalesMarket("poisson", 5, 1, 4, lead_time=3).scenario(1, 4)
    market = SamplePath(
        demand=torch.tensor([[2.0, 3, 1, 9]])[:, :, None],
        price=torch.full((1, 4), 10.0),
        unit_cost=torch.tensor([[6.0, 5, 7, 7]]),
        lead_time=torch.tensor([[3, 0, 2, 3]]),
        fill=torch.ones(1, 4),
    )
    orders = Scripted(torch.tensor([[5.0, 4, 2, 0]]))
    rollout = roll_out(orders, scenario.outlook, market, scenario.empty_state())
    assert rollout.outcome.sales.tolist() == [[0, 3, 1, 5]]
    assert rollout.outcome.reward.tolist() == [[-30 - 8, 30 - 20 - 1, 10 - 14, 50 - 16]]
    assert [rollout.total(salvage).item() for salvage in (0, 1)] == [1, 1 + 14]


@given(seeds)
def test_units_and_money_are_conserved(seed):
    scenario, market, state, orders = play(seed)
    rollout = roll_out(Scripted(orders), scenario.outlook, market, state)
    outcome, terms, first, last = rollout.outcome, scenario.outlook.terms, *rollout.states[::14]

    def units(state):
        return state.on_hand + (state.on_order * state.fill).sum(1)

    bought = outcome.order * market.fill
    assert torch.allclose(units(first) + (bought - outcome.sales).sum(1), units(last))
    assert torch.allclose(outcome.sales + outcome.lost, market.demand.sum(2))
    assert (outcome.ending_stock >= 0).all() and (outcome.ending_stock * outcome.lost == 0).all()
    cash = (
        (market.price * outcome.sales - market.unit_cost * bought).sum(1)
        - terms.holding_cost * outcome.ending_stock.sum(1)
        - terms.stockout_cost * outcome.lost.sum(1)
        - terms.order_cost * (outcome.order > 0).sum(1)
    )
    assert torch.allclose(outcome.reward.sum(1), cash)
    assert torch.allclose(rollout.total(0.6), cash - first.cost + 0.6 * last.cost)


@pytest.mark.parametrize("seed", range(4))
def test_gradients_match_finite_differences(seed):
    scenario, market, state, orders = play(seed, series=3, periods=8, lots=False)
    state = replace(state, on_hand=state.on_hand + 0.37)

    def total(orders):
        actor = Scripted(orders, feedback=0.1)
        return roll_out(actor, scenario.outlook, market, state, RELAXED).total(0.8)

    assert torch.autograd.gradcheck(total, orders.requires_grad_())


@given(seeds)
def test_orders_keep_to_the_rules(seed):
    scenario, market, state, orders = play(seed)
    rollout = roll_out(Scripted(orders), scenario.outlook, market, state)
    terms = scenario.outlook.terms
    assert not rollout.outcome.order[~scenario.outlook.may_order].any()
    for before, order in zip(rollout.states, rollout.outcome.order.T, strict=False):
        position = before.on_hand + before.on_order.sum(1)
        allowed = (order >= terms.min_order) & (position + order <= terms.max_stock)
        assert (order % terms.pack_size == 0).all() and (allowed | (order == 0)).all()


def test_a_policy_sees_an_orders_age_but_not_its_drawn_arrival():
    scenario = LostSalesMarket("poisson", 5, 1, 4, lead_time=3).scenario(2, 3)
    terms = replace(scenario.outlook.terms, lead_time_pmf=torch.tensor([[0, 0.5, 0.25, 0.25]] * 2))
    market = scenario.draw(np.random.default_rng(0))
    market = replace(market, lead_time=torch.tensor([[2] * 3, [3] * 3]))
    actor = Scripted(torch.tensor([[8.0, 0, 0]] * 2))
    roll_out(actor, replace(scenario.outlook, terms=terms), market, scenario.empty_state())
    assert actor.seen[1].arriving.tolist() == [[4, 2, 2, 0]] * 2
    assert actor.seen[2].arriving.tolist() == [[4, 4, 0, 0]] * 2


def test_a_rollout_can_go_on_where_another_left_off():
    scenario, market, state, _ = play(1)
    whole = roll_out(TunedQuantile(), scenario.outlook, market, state)
    rest = roll_out(
        TunedQuantile(),
        scenario.part(np.arange(6), 5).outlook,
        Window.of(np.arange(6), range(5, 14)).select(market),
        whole.states[5],
    )
    assert torch.equal(rest.outcome.reward, whole.outcome.reward[:, 5:])
