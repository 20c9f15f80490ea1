"""Exact evaluation and optimisation of a pricing policy (Raju et al., eq. 4 and 10).

A price that nobody pays can split the Markov chain, and leave the average-profit equations without
a unique solution. So the average is found as the limit of a vanishing discount.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .model import Clock, EventTable

_VANISHING_DISCOUNT = 1e-9
"""The discount rate that stands in for none, as a share of the rate of events."""
_TIE_MARGIN = 1e-7
"""An action is replaced only by one that is better by this share of the largest profit rate."""
_MAX_ITERATIONS = 50


@dataclass(frozen=True)
class PricingPolicy:
    """An action for each state, with its exact evaluation."""

    actions: np.ndarray
    profit: float
    """The average profit per tick, from full stock. With a discount, it is a weighted average."""
    values: np.ndarray
    """The value of each state, less that of full stock."""
    occupancy: np.ndarray
    """The share of the time that is spent in each state; never quite 0."""


def evaluate(
    events: EventTable, actions: np.ndarray, clock: Clock = "hour", discount: float = 0.0
) -> PricingPolicy:
    """Evaluate one action per state. `discount` is the paper's alpha, per tick of the clock.

    In each state s, the values V solve

        alpha ticks(s) V(s) = profit_rate(s) + sum over events of rate (V(next state) - V(s)).
    """
    count = len(actions)
    states = np.arange(count)
    rate = events.rate[states, actions]
    ticks = _ticks_per_hour(events, clock)[states, actions]
    if not discount:
        discount = _VANISHING_DISCOUNT * rate.sum() / ticks.sum()

    entries = np.column_stack([-rate, rate.sum(1) + discount * ticks])
    rows = states.repeat(entries.shape[1])
    columns = np.column_stack([events.next_state, states]).ravel()
    system = linalg.splu(sparse.csc_array((entries.ravel(), (rows, columns)), (count, count)))
    values = system.solve(events.profit_rate[states, actions])
    occupancy = system.solve(np.ones(count), trans="T")
    return PricingPolicy(
        actions=actions,
        profit=float(discount * values[-1]),
        values=values - values[-1],
        occupancy=occupancy / occupancy.sum(),
    )


def optimise(
    events: EventTable,
    clock: Clock = "hour",
    discount: float = 0.0,
    groups: np.ndarray | None = None,
) -> PricingPolicy:
    """Find the best policy by policy iteration, starting from the myopic one.

    `groups` gives each state a number, and states with the same number share an action. The result
    is then the best policy that was visited, and may not be the optimum.
    """
    ticks = _ticks_per_hour(events, clock)
    tie_margin = _TIE_MARGIN * np.abs(events.profit_rate).max()
    policy = evaluate(events, greedy_actions(events.profit_rate, groups), clock, discount)
    visited = []
    for _ in range(_MAX_ITERATIONS):
        visited.append(policy)
        values = policy.values[:, None]
        drift = np.einsum("sak,sk->sa", events.rate, policy.values[events.next_state] - values)
        advantage = events.profit_rate + drift - ticks * (policy.profit + discount * values)
        advantage[np.arange(len(advantage)), policy.actions] += tie_margin
        if groups is not None:
            advantage = advantage * policy.occupancy[:, None]
        actions = greedy_actions(advantage, groups)
        if any(np.array_equal(actions, earlier.actions) for earlier in visited):
            break
        policy = evaluate(events, actions, clock, discount)
    if groups is None:
        return policy
    return max(visited, key=lambda candidate: candidate.profit)


def greedy_actions(scores: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """Return each state's best action by `scores` (states x actions), summed over its group."""
    if groups is None:
        return scores.argmax(1)
    group_scores = np.zeros((groups.max() + 1, scores.shape[1]))
    np.add.at(group_scores, groups, scores)
    return group_scores.argmax(1)[groups]


def _ticks_per_hour(events: EventTable, clock: Clock) -> np.ndarray:
    """Return the pace of the clock, states x actions."""
    return events.total_rate if clock == "transition" else np.ones_like(events.total_rate)
