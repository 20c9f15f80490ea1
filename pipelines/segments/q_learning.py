"""Q-learning in continuous time, for discounted (eq. 7) and for average profit (eq. 11).

The learner sees states, rewards and the time between events, and none of the rates. Each Q is kept
as its state's best value plus the action's advantage. The first must move fast, since stock takes
thousands of events to turn over; the second slowly, since prices differ by far less than the noise.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from .model import Clock, Events

EVENTS = 40_000_000
_SPELL = 2000
"""Events for which a rate of exploration is drawn. Some states are reached only with little."""
_RIVALS = 12
"""A tried action is a random one at first, and at last the best of this many random ones."""
_BOLD = 1000.0
"""Visits after which a value's steps have about halved."""
_DECAY = 3.0
"""An advantage's step is about this over its visits, so the early ones are forgotten."""


@dataclass(frozen=True)
class Learnt:
    """States x actions."""

    advantages: np.ndarray
    visits: np.ndarray


def learn(
    events: Events, seed: int, count: int = EVENTS, clock: Clock = "hour", discount: float = 0.0
) -> Learnt:
    """`discount` is per tick of the clock; without one, it learns for the average profit."""
    advantages, visits = np.zeros((2, *events.total_rate.shape))
    advantages[events.total_rate <= 0] = -1e100  # Nothing would ever happen at that price.
    tables = events.rate.cumsum(2), events.reward, events.after, events.running_cost
    settings = np.random.default_rng(seed), count, clock == "hour", float(discount)
    _learn(*tables, *settings, advantages.argmax(1), advantages, visits)
    return Learnt(advantages, visits)


@njit(error_model="numpy")
def _learn(
    reached: np.ndarray,
    reward: np.ndarray,
    after: np.ndarray,
    running_cost: np.ndarray,
    generator: np.random.Generator,
    count: int,
    by_hour: bool,
    discount: float,
    greedy: np.ndarray,
    advantages: np.ndarray,
    visits: np.ndarray,
) -> None:
    states, actions = visits.shape
    values = np.zeros(states)
    updates = np.zeros(states)
    waits = np.zeros(visits.shape)
    state = states - 1
    earned = 0.0
    elapsed = 1e-9
    exploration = 1.0
    for number in range(count):
        if number % _SPELL == 0:
            exploration = generator.random()
        best = greedy[state]
        action = best
        if generator.random() < exploration:
            action = int(generator.random() * actions)
            for _ in range(_RIVALS * number // count):
                other = int(generator.random() * actions)
                if advantages[state, other] > advantages[state, action]:
                    action = other
        total = reached[state, action, -1]
        if total <= 0:
            continue
        kind = 0
        luck = generator.random() * total
        while reached[state, action, kind] <= luck:
            kind += 1
        following = after[state, kind]

        visits[state, action] += 1
        seen = visits[state, action]
        wait = generator.standard_exponential() / total
        waits[state, action] += (wait - waits[state, action]) / seen
        ticks = waits[state, action] if by_hour else 1.0
        gain = reward[state, action, kind] - running_cost[state] * waits[state, action]
        # Charging each tick the average profit keeps the values small, with a discount too.
        later = values[following] - earned / elapsed * ticks
        error = (gain + later) / (1 + discount * ticks) - values[state]
        if action == best:
            memory = 1 - 10 / (number + 1000)
            earned = memory * earned + gain + values[following] - values[state]
            elapsed = memory * elapsed + ticks
            updates[state] += 1
            values[state] += error * (1 + updates[state] / _BOLD) ** -0.9 / 2
        change = (error - advantages[state, action]) * _DECAY / (seen + _DECAY - 1)
        advantages[state, action] += change
        if action == best and change < 0:
            greedy[state] = advantages[state].argmax()
        elif advantages[state, action] > advantages[state, best]:
            greedy[state] = action
        state = following
