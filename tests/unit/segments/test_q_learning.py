"""Q-learning in the store of Raju et al., against the exact optimum."""

import numpy as np
import pytest

from backstock.pipelines.segments.policy_iteration import evaluate, optimise
from backstock.pipelines.segments.q_learning import learn
from solvers.segments import PRICES, papers_store


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "discount"), [("hour", 0), ("transition", 0), ("hour", 0.2)])
def test_q_learning_nears_the_optimum(clock, discount):
    events = papers_store(dynamic_discount=False).events(10, 10)
    occupancy = optimise(events).occupancy

    def score(actions):
        """Average the policy's profit over starting states, which matter only with a discount."""
        policy = evaluate(events, actions, clock, discount)
        return policy.profit + discount * occupancy @ policy.values

    q_table = learn(events, seed=0, steps=4_000_000, clock=clock, discount=discount)
    learned = score(q_table.advantages.argmax(1))
    best = score(optimise(events, clock, discount).actions)
    assert 0.97 * best < learned <= best
    if clock == "hour":
        constant = [score(np.full(len(occupancy), action)) for action in range(len(PRICES))]
        assert learned > max(constant)
