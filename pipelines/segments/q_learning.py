"""Continuous-time Q-learning, for discounted and average profit (Raju et al., eq. 7 and 11).

The learner sees states, rewards and the time between events, and none of the rates. Q(s, a) is kept
as the state's value V(s) plus the action's advantage A(s, a). V must move fast, since stock takes
thousands of events to turn over. A must move slowly, since prices differ by far less than the
noise.
"""

from dataclasses import dataclass

import numpy as np

from ..core.compiled import compiled
from .model import Clock, EventTable

_DEFAULT_STEPS = 40_000_000
_EPSILON_INTERVAL = 2000
"""Steps between draws of the exploration rate. Some states are reached only with a low one."""
_MAX_TOURNAMENT = 12
"""An exploring action is a random one at first, and at last the best of this many random ones."""
_VALUE_HALVING_VISITS = 1000.0
"""Visits after which a value's learning rate has about halved."""
_ADVANTAGE_RATE = 3.0
"""An advantage's learning rate is about this over its visits, so early errors are forgotten."""
_NEVER_CHOSEN = -1e100
"""The advantage of an action under which nothing would ever happen."""


@dataclass(frozen=True)
class QTable:
    """What was learned. Both arrays are states x actions."""

    advantages: np.ndarray
    visits: np.ndarray


def learn(
    events: EventTable,
    seed: int,
    steps: int = _DEFAULT_STEPS,
    clock: Clock = "hour",
    discount: float = 0.0,
) -> QTable:
    """Learn from `steps` simulated events, starting at full stock.

    `discount` is per tick of the clock. Without one, the objective is the average profit.
    """
    advantages = np.where(events.total_rate <= 0, _NEVER_CHOSEN, 0.0)
    visits = np.zeros_like(advantages)
    _learn(
        cumulative_rate=events.rate.cumsum(2),
        reward=events.reward,
        next_states=events.next_state,
        running_cost=events.running_cost,
        generator=np.random.default_rng(seed),
        steps=steps,
        by_hour=clock == "hour",
        discount=float(discount),
        greedy=advantages.argmax(1),
        advantages=advantages,
        visits=visits,
    )
    return QTable(advantages, visits)


@compiled()
def _learn(
    cumulative_rate: np.ndarray,
    reward: np.ndarray,
    next_states: np.ndarray,
    running_cost: np.ndarray,
    generator: np.random.Generator,
    steps: int,
    by_hour: bool,
    discount: float,
    greedy: np.ndarray,
    advantages: np.ndarray,
    visits: np.ndarray,
) -> None:
    """Update `greedy` (each state's best action), `advantages` and `visits` in place."""
    states, actions = visits.shape
    values = np.zeros(states)
    value_updates = np.zeros(states)
    mean_sojourn = np.zeros(visits.shape)
    state = states - 1
    # The ratio of these two fading sums estimates the greedy policy's average profit per tick.
    recent_profit = 0.0
    recent_ticks = 1e-9
    epsilon = 1.0
    for step in range(steps):
        # Choose an action, epsilon-greedily.
        if step % _EPSILON_INTERVAL == 0:
            epsilon = generator.random()
        best = greedy[state]
        action = best
        if generator.random() < epsilon:
            action = int(generator.random() * actions)
            for _ in range(_MAX_TOURNAMENT * step // steps):
                challenger = int(generator.random() * actions)
                if advantages[state, challenger] > advantages[state, action]:
                    action = challenger

        # Draw the next event, and the hours until it happens.
        total_rate = cumulative_rate[state, action, -1]
        if total_rate <= 0:
            continue
        kind = 0
        draw = generator.random() * total_rate
        while cumulative_rate[state, action, kind] <= draw:
            kind += 1
        next_state = next_states[state, kind]
        sojourn = generator.standard_exponential() / total_rate

        # Find the TD error. Charging each tick the average profit keeps the values small, with a
        # discount too.
        visits[state, action] += 1
        visit_count = visits[state, action]
        mean_sojourn[state, action] += (sojourn - mean_sojourn[state, action]) / visit_count
        ticks = mean_sojourn[state, action] if by_hour else 1.0
        profit = reward[state, action, kind] - running_cost[state] * mean_sojourn[state, action]
        continuation = values[next_state] - recent_profit / recent_ticks * ticks
        td_error = (profit + continuation) / (1 + discount * ticks) - values[state]

        # Only greedy actions teach the average profit and the value. Each teaches its advantage.
        if action == best:
            fade = 1 - 10 / (step + 1000)
            recent_profit = fade * recent_profit + profit + values[next_state] - values[state]
            recent_ticks = fade * recent_ticks + ticks
            value_updates[state] += 1
            decay = (1 + value_updates[state] / _VALUE_HALVING_VISITS) ** -0.9
            values[state] += td_error * decay / 2
        advantage_error = td_error - advantages[state, action]
        change = advantage_error * _ADVANTAGE_RATE / (visit_count + _ADVANTAGE_RATE - 1)
        advantages[state, action] += change
        if action == best and change < 0:
            greedy[state] = advantages[state].argmax()
        elif advantages[state, action] > advantages[state, best]:
            greedy[state] = action
        state = next_state
