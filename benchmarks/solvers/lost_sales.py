"""Exact long-run average costs on Zipkin's lost-sales testbed: the optimum, and any policy's.

A state is the stock after this period's delivery, followed by the open orders, oldest first.
"""

import numpy as np
import torch
from scipy import sparse, stats

from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.decision import PreparedPolicy, decide
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.outlook import Outlook
from backstock.pipelines.simulate.state import InformationState

_TOLERANCE = 1e-7
_RADIX = 1024
"""A state is coded as one integer with a digit for each entry, so no entry may reach this."""


def optimal_cost(case: LostSalesMarket) -> float:
    """Solve by relative value iteration, within Morton's bounds on the position and one order."""
    critical_ratio = case.stockout_cost / (case.stockout_cost + case.holding_cost)
    position_count = int(_demand_over(case, case.lead_time + 1).ppf(critical_ratio)) + 2
    order_count = int(_demand_over(case, 1).ppf(critical_ratio)) + 2
    ending_stock_pmf, cost = _one_period(case, position_count)
    if case.lead_time == 0:
        return float(cost.min())

    # The inventory position after ordering: the state x the new order.
    position = np.indices((position_count, *[order_count] * case.lead_time)).sum(0)
    penalty = np.where(position < position_count, 0, np.inf)
    feasible = position[..., 0] < position_count
    value = np.zeros(feasible.shape)
    cost = cost.reshape(-1, *[1] * (value.ndim - 1))
    while True:
        padded = np.pad(value, [(0, order_count)] + [(0, 0)] * (value.ndim - 1))
        continuation = [
            np.tensordot(ending_stock_pmf, padded[delivery : delivery + position_count], 1)
            for delivery in range(order_count)
        ]
        best = (np.stack(continuation, 1) + penalty).min(-1) + cost
        change = best[feasible] - value[feasible]
        if np.ptp(change) < 100 * _TOLERANCE:
            return float(change.mean())
        value = np.where(feasible, best - best.flat[0], 0)


@torch.no_grad()
def policy_cost(case: LostSalesMarket, policy: Policy) -> float:
    """Return the cost under the stationary distribution of the states that the policy reaches.

    It is infinite if the policy piles up stock without end.
    """
    outlook = case.scenario(1, 1).outlook
    place_values = _RADIX ** np.arange(max(case.lead_time, 1))
    ending_stock_pmf, cost = _one_period(case, _RADIX)
    visited = np.zeros(0, int)
    frontier = np.zeros(1, int)
    sources = []
    targets = []
    probabilities = []
    costs = []
    while len(frontier):
        states = frontier[:, None] // place_values % _RADIX
        order = _orders_in(states, policy, outlook, case.lead_time)
        if (states.sum(1) + order).max() >= _RADIX:
            return np.inf
        if case.lead_time == 0:
            stock = states[:, 0] + order
            pipeline = np.zeros_like(order)
        else:
            stock = states[:, 0]
            pipeline = np.column_stack([states[:, 1:], order]) @ place_values
        row, ending_stock = np.nonzero(np.arange(stock.max() + 1) <= stock[:, None])
        reached = pipeline[row] + ending_stock
        sources.append(frontier[row])
        targets.append(reached)
        probabilities.append(ending_stock_pmf[stock[row], ending_stock])
        costs.append(cost[stock[row]])
        visited = np.union1d(visited, frontier)
        frontier = np.setdiff1d(reached, visited)

    source = np.searchsorted(visited, np.concatenate(sources))
    target = np.searchsorted(visited, np.concatenate(targets))
    probability = np.concatenate(probabilities)
    transition = sparse.csr_array((probability, (target, source)), shape=(len(visited),) * 2)
    stationary = _stationary_pmf(transition, start=(visited == 0).astype(float))
    return float(stationary[source] @ (probability * np.concatenate(costs)))


def _demand_over(case: LostSalesMarket, periods: int) -> stats.rv_discrete:
    if case.demand == "poisson":
        return stats.poisson(case.mean * periods)
    return stats.nbinom(periods, 1 / (1 + case.mean))


def _one_period(case: LostSalesMarket, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each stock below `size`, the pmf of the ending stock and the expected cost."""
    demand = _demand_over(case, 1)
    units = np.arange(size)
    pmf = demand.pmf(units[:, None] - units)
    pmf[:, 0] = demand.sf(units - 1)
    ending_stock = pmf @ units
    lost = case.mean - units + ending_stock
    return pmf, case.holding_cost * ending_stock + case.stockout_cost * lost


def _orders_in(states: np.ndarray, policy: Policy, outlook: Outlook, lead_time: int) -> np.ndarray:
    """Return the policy's order in each state, a row of `states`. `outlook` has one series."""
    count, width = states.shape
    arriving = torch.zeros(count, lead_time + 1)
    arriving[:, 1:width] = torch.tensor(states[:, 1:])
    copies = Window.of(np.zeros(count, int), range(1)).select(outlook)
    state = InformationState(
        on_hand=torch.tensor(states[:, 0]).float(),
        on_order=arriving,
        arriving=arriving,
        unit_cost=copies.unit_cost[:, 0],
    )
    prepared = PreparedPolicy(policy, copies, copies=count)
    return decide(prepared, copies, 0, state, CONSTRAINTS).order.long().numpy()


def _stationary_pmf(transition: sparse.csr_array, start: np.ndarray) -> np.ndarray:
    """Iterate from `start`, with damping so that a periodic chain converges too."""
    pmf = start
    while True:
        next_pmf = transition @ pmf
        if np.abs(next_pmf - pmf).sum() <= _TOLERANCE:
            return pmf
        pmf = 0.9 * next_pmf + 0.1 * pmf
