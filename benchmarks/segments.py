"""The store of Raju et al.: profit per hour, each policy evaluated exactly.

python benchmarks/segments.py --cases FILE --methods exact,q_learning,constant
python benchmarks/segments.py --search
"""

import sys
from itertools import product
from typing import Any

import numpy as np

from backstock.pipelines.segments.exact import evaluate, optimise
from backstock.pipelines.segments.model import Segment, Store
from backstock.pipelines.segments.q_learning import learn
from backstock.pipelines.segments.replenishment import best_of
from cases import Solved, solve_cases

PRICES = (8, 8.5, 9, 9.5, 10, 10.5, 11, 12, 13, 14)
PAIRS = [(quantity, 20 - quantity) for quantity in range(1, 20)]
DISCOUNT = 1e-4
"""Per hour, as in section 5."""
METHODS = ("exact", "constant", "q_learning", "q_learning_discounted")


def papers_store(dynamic_discount: bool, holding_per_day: float = 0.5) -> Store:
    paid = np.arange(20, 25 if dynamic_discount else 21) / 30
    return Store(
        captives=Segment(rate=1.2, low=8, high=14, size=1),
        shoppers=Segment(rate=2.4, low=8, high=14, size=3),
        actions=np.array([(price, share * price) for price, share in product(PRICES, paid)]),
        unit_cost=4,
        holding_cost=holding_per_day / 24,
        lead_hours=3,
        return_hours=1.5,
        most_back_orders=10,
        most_waiting_shoppers=10,
    )


def solve(params: dict[str, Any], method: str, seed: int) -> Solved:
    store = papers_store(params["dynamic_discount"], params["holding_per_day"])
    events = store.events(params["q"], params["r"])
    if method == "exact":
        return optimise(events).profit
    if method == "constant":
        same = (np.full(len(events.stock), action) for action in range(len(store.actions)))
        return max(evaluate(events, actions).profit for actions in same)
    learnt = learn(events, seed, discount=DISCOUNT * method.endswith("discounted"))
    return evaluate(events, learnt.advantages.argmax(1)).profit


def search() -> None:
    for dynamic, clock in product((False, True), ("transition", "hour")):
        best = best_of(papers_store(dynamic), PAIRS, clock)
        print(
            f"{'dynamic' if dynamic else 'fixed':8}discount, per {clock:11}"
            f"(q, r) = ({best.quantity}, {best.reorder_point}): {best.worth.profit:.4f}"
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["--search"]:
        search()
    else:
        solve_cases("segments", solve, METHODS, "exact,q_learning,constant")
