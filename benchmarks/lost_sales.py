"""Long-run average cost on Zipkin's lost-sales testbed: the optimum, and each policy's, exactly.

    python benchmarks/lost_sales.py --cases FILE --methods exact,direct_backprop --json OUT

A state is the stock after this period's delivery, followed by the open orders, oldest first.
"""

from typing import Any

import numpy as np
import torch
from scipy import sparse, stats

from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.decision import PreparedPolicy, decide
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.state import InformationState
from cases import solve_cases

TOLERANCE = 1e-7
TRAINING_SERIES = 4096
TRAINING_PERIODS = 64


def demand_over(case: LostSalesMarket, periods: int) -> stats.rv_discrete:
    if case.demand == "poisson":
        return stats.poisson(case.mean * periods)
    return stats.nbinom(periods, 1 / (1 + case.mean))


def one_period(case: LostSalesMarket, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For each stock below `size`: the chance of each number of units left, and the cost."""
    demand = demand_over(case, 1)
    units = np.arange(size)
    left = demand.pmf(units[:, None] - units)
    left[:, 0] = demand.sf(units - 1)
    held = left @ units
    return left, case.holding_cost * held + case.stockout_cost * (case.mean - units + held)


def optimal_cost(case: LostSalesMarket) -> float:
    """Relative value iteration, within Morton's bounds on the position and on one order."""
    ratio = case.stockout_cost / (case.stockout_cost + case.holding_cost)
    positions = int(demand_over(case, case.lead_time + 1).ppf(ratio)) + 2
    orders = int(demand_over(case, 1).ppf(ratio)) + 2
    left, cost = one_period(case, positions)
    if case.lead_time == 0:
        return float(cost.min())
    position = sum(np.ogrid[(slice(positions), *[slice(orders)] * case.lead_time)])
    barred = np.where(position < positions, 0, np.inf)
    real = position[..., 0] < positions
    value = np.zeros(real.shape)
    while True:
        padded = np.pad(value, [(0, orders)] + [(0, 0)] * (value.ndim - 1))
        after = [np.tensordot(left, padded[due : due + positions], 1) for due in range(orders)]
        best = (np.stack(after, 1) + barred).min(-1) + cost.reshape(-1, *[1] * (value.ndim - 1))
        change = best[real] - value[real]
        if np.ptp(change) < 100 * TOLERANCE:
            return float(change.mean())
        value = np.where(real, best - best.flat[0], 0)


@torch.no_grad()
def policy_cost(case: LostSalesMarket, policy: Policy) -> float:
    """From the stationary distribution over every state that the policy can reach."""
    outlook = case.scenario(1, 1).outlook
    width = max(case.lead_time, 1)
    base = 1024
    places = base ** np.arange(width)
    left, cost = one_period(case, base)
    known = np.zeros(0, int)
    frontier = np.zeros(1, int)
    moves = []
    while len(frontier):
        state = frontier[:, None] // places % base
        on_hand = torch.tensor(state[:, 0]).float()
        arriving = torch.zeros(len(state), case.lead_time + 1)
        arriving[:, 1:width] = torch.tensor(state[:, 1:])
        copies = Window.of(np.zeros(len(state), int), range(1)).select(outlook)
        known_state = InformationState(
            on_hand=on_hand, on_order=arriving, arriving=arriving, unit_cost=copies.unit_cost[:, 0]
        )
        prepared = PreparedPolicy(policy, copies, copies=len(state))
        order = decide(prepared, copies, 0, known_state, CONSTRAINTS).order.long().numpy()
        if (state.sum(1) + order).max() >= base:
            return np.inf  # It piles up stock without end.
        stock = state[:, 0] + order * (case.lead_time == 0)
        pipeline = np.column_stack([state[:, 1:], order]) @ places * (case.lead_time > 0)
        row, remaining = np.nonzero(np.arange(stock.max() + 1) <= stock[:, None])
        reached = pipeline[row] + remaining
        moves.append((frontier[row], reached, left[stock[row], remaining], cost[stock[row]]))
        known = np.union1d(known, frontier)
        frontier = np.setdiff1d(reached, known)

    source, target, chance, paid = (np.concatenate(part) for part in zip(*moves, strict=True))
    source = np.searchsorted(known, source)
    target = np.searchsorted(known, target)
    transition = sparse.csr_array((chance, (target, source)), shape=(len(known),) * 2)
    share = 1.0 * (known == 0)
    while np.abs((moved := transition @ share) - share).sum() > TOLERANCE:
        share = 0.9 * moved + 0.1 * share
    return float(share[source] @ (chance * paid))


def solve(params: dict[str, Any], method: str, seed: int) -> float:
    case = LostSalesMarket(**params)
    if method == "exact":
        return optimal_cost(case)
    scenario = case.scenario(TRAINING_SERIES, TRAINING_PERIODS)
    return policy_cost(case, POLICIES[method].fit(scenario, Training(seed)))


if __name__ == "__main__":
    torch.set_num_threads(1)
    solve_cases("lost_sales", solve, ["exact", *POLICIES], "exact,direct_backprop")
