"""Benchmark on the market of Chen et al.

The value is the exact long-run reward of the (s, S, p) that a learner holds after 10,000 periods.

python benchmarks/fixed_cost.py --cases FILE --methods exact,ucb_ssp
"""

from typing import Any

import torch

from cases import Solved, solve_cases
from solvers.fixed_cost_learners import METHODS, SspLearner, run_learners
from solvers.fixed_cost_market import FixedCostCase

HORIZON = 10_000


def solve(params: dict[str, Any], method: str, seed: int) -> Solved:
    case = FixedCostCase(**params)
    if method == "exact":
        best = case.optimum()
        return {"value": case.evaluate(best), "s": best.reorder_point, "S": best.order_up_to}
    learner = SspLearner(case, METHODS[method], HORIZON, seed)
    run_learners(case, [learner], [seed])
    return {"value": case.evaluate(learner.rule), "programs": learner.programs}


if __name__ == "__main__":
    torch.set_num_threads(1)
    solve_cases("fixed_cost", solve, ["exact", *METHODS], "exact,ucb_ssp")
