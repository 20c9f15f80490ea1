"""Benchmark on the store of Raju et al. The value is a policy's exact profit per hour.

python benchmarks/segments.py --cases FILE --methods exact,q_learning,constant
python benchmarks/segments.py --search
"""

import sys
from itertools import product
from typing import Any, Literal

import numpy as np

from backstock.pipelines.segments.policy_iteration import evaluate, optimise
from backstock.pipelines.segments.q_learning import learn
from backstock.pipelines.segments.replenishment import best_of
from cases import Solved, solve_cases
from solvers.segments import PAIRS, papers_store

DISCOUNT = 1e-4
"""The discount rate per hour, as in section 5."""
METHODS = ("exact", "constant", "q_learning", "q_learning_discounted")


def solve(params: dict[str, Any], method: str, seed: int) -> Solved:
    store = papers_store(params["dynamic_discount"], params["holding_per_day"])
    events = store.events(params["q"], params["r"])
    if method == "exact":
        return optimise(events).profit
    if method == "constant":
        policies = (np.full(len(events.stock), action) for action in range(len(store.actions)))
        return max(evaluate(events, actions).profit for actions in policies)
    discount = DISCOUNT if method == "q_learning_discounted" else 0.0
    q_table = learn(events, seed, discount=discount)
    return evaluate(events, q_table.advantages.argmax(1)).profit


def print_best_pairs() -> None:
    """Print the best (q, r) for each kind of volume discount and each way to average the profit."""
    clocks: tuple[Literal["transition", "hour"], ...] = ("transition", "hour")
    for dynamic, clock in product((False, True), clocks):
        best = best_of(papers_store(dynamic), PAIRS, clock)
        print(
            f"{'dynamic' if dynamic else 'fixed':8}discount, per {clock:11}"
            f"(q, r) = ({best.quantity}, {best.reorder_point}): {best.profit:.4f}"
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["--search"]:
        print_best_pairs()
    else:
        solve_cases("segments", solve, METHODS, "exact,q_learning,constant")
