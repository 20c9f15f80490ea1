"""The worth of a pricing policy, and the best one, by policy iteration (eq. 4 and 10).

A price that nobody pays can split the chain, and leave the equations of the average profit without
a single solution. So that average is found as the limit of a vanishing discount.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .model import Clock, Events

_VANISHING = 1e-9
"""A discount rate, as a share of the rate of events."""
_ROUNDS = 50


@dataclass(frozen=True)
class Worth:
    actions: np.ndarray
    """One for each state."""
    profit: float
    """Per tick of the clock, from a full stock. With a discount, it is the weighted average."""
    values: np.ndarray
    """Of each state, less that of a full stock."""
    shares: np.ndarray
    """Of the time that is spent in each state; never quite 0."""


def evaluate(
    events: Events, actions: np.ndarray, clock: Clock = "hour", discount: float = 0.0
) -> Worth:
    """`discount` is the paper's alpha, per tick of the clock."""
    states = np.arange(len(actions))
    rate = events.rate[states, actions]
    ticks = _ticks(events, clock)[states, actions]
    discount = discount or _VANISHING * rate.sum() / ticks.sum()
    moves = np.column_stack([-rate, rate.sum(1) + discount * ticks])
    cells = states.repeat(moves.shape[1]), np.column_stack([events.after, states]).ravel()
    system = linalg.splu(sparse.csc_array((moves.ravel(), cells), (len(states), len(states))))
    values = system.solve(events.earnings[states, actions])
    shares = system.solve(np.ones(len(states)), "T")
    return Worth(actions, float(discount * values[-1]), values - values[-1], shares / shares.sum())


def optimise(
    events: Events, clock: Clock = "hour", discount: float = 0.0, groups: np.ndarray | None = None
) -> Worth:
    """With `groups`, a number for each state, states of one group share an action. The result is
    then the best that was met, and may not be the optimum."""
    worth = evaluate(events, best_actions(events.earnings, groups), clock, discount)
    tried = []
    for _ in range(_ROUNDS):
        tried.append(worth)
        values = worth.values
        ticks = _ticks(events, clock)
        change = np.einsum("sak,sk->sa", events.rate, values[events.after] - values[:, None])
        gain = events.earnings + change - ticks * (worth.profit + discount * values[:, None])
        gain[np.arange(len(gain)), worth.actions] += 1e-7 * np.abs(events.earnings).max()
        actions = best_actions(gain if groups is None else gain * worth.shares[:, None], groups)
        if any(np.array_equal(actions, each.actions) for each in tried):
            break
        worth = evaluate(events, actions, clock, discount)
    return worth if groups is None else max(tried, key=lambda each: each.profit)


def best_actions(gain: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """For each state, given states x actions: the action with the most for its group."""
    if groups is None:
        return gain.argmax(1)
    sums = np.zeros((groups.max() + 1, gain.shape[1]))
    np.add.at(sums, groups, gain)
    return sums.argmax(1)[groups]


def _ticks(events: Events, clock: Clock) -> np.ndarray:
    """States x actions: those of the clock in an hour."""
    return events.total_rate if clock == "transition" else np.ones_like(events.total_rate)
