"""The oracle, against a general solver of its linear program."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from backstock.pipelines.evaluate.oracle import hindsight_plan
from scenarios import random_scenario, random_state


def linear_program(outlook, path, state, salvage):
    """Return one series' best reward. The variables are each lot's sales by period and its rest."""
    demand = path.demand[0, :, 0].numpy()
    price = path.price[0].numpy()
    cost = path.unit_cost[0].numpy()
    lead_time = path.lead_time[0].numpy()
    holding = outlook.terms.holding_cost.item()
    stockout = outlook.terms.stockout_cost.item()
    periods = len(demand)

    # A lot is its period of arrival and its unit cost. Those of the opening state have fixed sizes.
    sizes = [state.on_hand.item(), *(state.on_order * state.fill)[0].tolist()]
    lots = [(0, cost[0])]
    lots += [(int(wait) - age, cost[0]) for age, wait in enumerate(state.lead_time[0], 1)]
    lots += [(t + lead_time[t], cost[t]) for t in range(periods) if outlook.may_order[0, t]]

    gain = np.zeros((len(lots), periods + 1))
    bounds = []
    for lot, (arrival, paid) in enumerate(lots):
        gain[lot, :-1] = price + stockout - paid - holding * (np.arange(periods) - arrival)
        gain[lot, -1] = (salvage - 1) * paid - holding * max(periods - arrival, 0)
        bounds += [(0, None if t >= arrival else 0) for t in range(periods)] + [(0, None)]
    per_period = np.tile(np.eye(periods + 1)[:-1], len(lots))
    per_lot = np.repeat(np.eye(len(lots)), periods + 1, axis=1)[: len(sizes)]
    solution = linprog(
        -gain.ravel(), A_ub=per_period, b_ub=demand, A_eq=per_lot, b_eq=sizes, bounds=bounds
    )
    return -solution.fun - stockout * demand.sum()


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.7, 1.0]))
def test_the_oracle_solves_the_linear_program(seed, salvage):
    scenario = random_scenario(seed, series=1, periods=9, dtype=torch.float64)
    outlook = scenario.outlook
    path = scenario.draw(np.random.default_rng(seed))
    state = random_state(seed, scenario)
    plan = hindsight_plan(outlook.terms, outlook.may_order, path, state, salvage)
    assert plan.reward[0] == pytest.approx(linear_program(outlook, path, state, salvage), abs=1e-6)
    assert plan.by_period.sum() == pytest.approx(plan.reward[0])
    assert (plan.ending_stock > -1e-9).all()
    assert (plan.sales <= path.demand.sum(2).numpy() + 1e-9).all()
