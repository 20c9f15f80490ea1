"""Q-learning in continuous time, for discounted (eq. 7) and for average profit (eq. 11).

The learner sees states, rewards and the time between events, and none of the rates. The paper takes
its last Q; here the policy comes from the mean of Q over the later events, which is far steadier.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from .model import Clock, Events

EVENTS = 40_000_000
_EXPLORATION = 0.45
_RIVALS = 5
"""A tried action is the best of one random one at first, and of this many at last."""
_DECAY = 0.8
"""The step size falls as this power of the visits."""


@dataclass(frozen=True)
class Learnt:
    """States x actions."""

    values: np.ndarray
    visits: np.ndarray


def learn(
    events: Events, seed: int, count: int = EVENTS, clock: Clock = "hour", discount: float = 0.0
) -> Learnt:
    """`discount` is per tick of the clock; without one, it learns for the average profit."""
    values, visits = np.zeros((2, *events.total_rate.shape))
    tables = events.rate.cumsum(2), events.reward, events.after, events.running_cost
    generator = np.random.default_rng(seed)
    _learn(*tables, generator, count, clock == "hour", float(discount), values, visits)
    return Learnt(values, visits)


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
    mean: np.ndarray,
    visits: np.ndarray,
) -> None:
    states, actions = mean.shape
    values, waits, interval = np.zeros(mean.shape), np.zeros(mean.shape), max(count // 500, 1)
    greedy, state = np.zeros(states, np.int64), states - 1
    earned, elapsed, kept = 0.0, 1e-9, 0
    for number in range(count):
        if (count - 1 - number) % interval == 0 and 5 * number >= count:
            kept += 1
            for row in range(states):
                for column in range(actions):
                    mean[row, column] += (values[row, column] - mean[row, column]) / kept
        action, draw = greedy[state], generator.random() / _EXPLORATION
        if draw < 1:
            action = int(draw * actions)
            for _ in range(_RIVALS * number // count):
                other = int(generator.random() * actions)
                action = other if mean[state, other] > mean[state, action] else action
        total = reached[state, action, -1]
        if total <= 0:  # Nothing will ever happen at this price.
            values[state, action] = -1e300
            greedy[state] = values[state].argmax()
            continue
        kind, luck = 0, generator.random() * total
        while reached[state, action, kind] <= luck:
            kind += 1
        following = after[state, kind]
        visits[state, action] += 1
        seen = visits[state, action]
        waits[state, action] += (
            generator.standard_exponential() / total - waits[state, action]
        ) / seen
        hours = waits[state, action]
        ticks = hours if by_hour else 1.0
        gain = reward[state, action, kind] - running_cost[state] * hours
        later = values[following, greedy[following]]
        # Charging each tick the average profit keeps Q small, with or without a discount.
        target = (gain - earned / elapsed * ticks + later) / (1 + discount * ticks)
        if action == greedy[state]:
            memory = 1 - 10 / (number + 1000)
            earned = memory * earned + gain + later - values[state, action]
            elapsed = memory * elapsed + ticks
        error = target - values[state, action]
        values[state, action] += error / seen**_DECAY
        if action == greedy[state] and error < 0:
            greedy[state] = values[state].argmax()
        elif values[state, action] > values[state, greedy[state]]:
            greedy[state] = action
        state = following
