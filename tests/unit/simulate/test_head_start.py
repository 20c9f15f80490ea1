"""Deliveries that come part-way through a period."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.evaluate.oracle import hindsight_plan
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from scenarios import random_scenario, random_state, with_channels


@pytest.mark.parametrize(
    ("on_hand", "order", "sold"), [(0, 99, 3), (2, 99, 5), (4, 99, 7), (1, 1, 2)]
)
def test_a_delivery_on_friday_meets_only_the_demand_from_friday_on(on_hand, order, sold):
    terms = random_scenario(0, series=1, lots=False).outlook.terms
    one = torch.ones(1)
    path = SamplePath(
        demand=7 * one[:, None], price=one, unit_cost=one, lead_time=4 / 7 * one, fill=one
    )
    state, outcome = step(State.holding(on_hand * one, terms), order * one, path, terms)
    assert (outcome.sales.item(), outcome.lost.item()) == pytest.approx((sold, 7 - sold))
    assert state.on_hand.item() == pytest.approx(on_hand + order - sold)
    assert not state.on_order.any()


@given(st.integers(0, 10_000), st.booleans())
def test_with_a_head_start_units_and_money_are_conserved_and_the_oracle_is_a_bound(seed, channels):
    scenario = random_scenario(seed, dtype=torch.float64)
    scenario = with_channels(scenario, seed) if channels else scenario
    head_start = torch.tensor(np.random.default_rng(seed).uniform(0, 0.95, scenario.series))
    terms = replace(scenario.outlook.terms, head_start=head_start)
    scenario = replace(scenario, outlook=replace(scenario.outlook, terms=terms))
    path = scenario.draw(np.random.default_rng(seed))
    state = random_state(seed, scenario).valued_at(path.unit_cost[:, 0])
    trajectory = roll_out(TunedQuantile(), scenario.outlook, path, state)

    def units(state):
        return state.on_hand + (state.on_order * state.fill).sum(1)

    outcome = trajectory.outcome
    gained = (outcome.order * path.fill - outcome.sales).sum(1)
    assert torch.allclose(units(trajectory.states[-1]), units(state) + gained)
    assert torch.allclose(
        trajectory.total(), outcome.reward.sum(1) + trajectory.states[-1].cost - state.cost
    )
    assert torch.allclose(outcome.sales + outcome.lost, path.demand.sum(2))
    best = hindsight_plan(terms, scenario.outlook.may_order, path, state, 0.0).reward
    assert (trajectory.total(0.0).numpy() <= best + 1e-6).all()
