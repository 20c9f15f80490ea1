"""Chen et al.'s market: the long-run reward of the (s, S, p) that is held after 10,000 periods.

python benchmarks/fixed_cost.py --cases FILE --methods exact,ucb_ssp
"""

from typing import Any

import torch

from cases import Solved, solve_cases
from solvers.fixed_cost_learners import Learner, Method, sell
from solvers.fixed_cost_market import FixedCostCase

METHODS = {
    "ucb_ssp": Method(),
    "ucb_ssp_every_epoch": Method(every_epoch=True),
    "ucb_ssp_glm": Method(link="exponential"),
    "ucb_ssp_raw_sales": Method(corrects=False),
    "explore_root": Method(explores=1 / 2),
    "explore_two_thirds": Method(explores=2 / 3),
}


def solve(params: dict[str, Any], method: str, seed: int, periods: int = 10_000) -> Solved:
    case = FixedCostCase(**params)
    if method == "exact":
        best = case.optimum()
        return {"value": case.evaluate(best), "s": best.reorder, "S": best.target}
    learner = Learner(case, METHODS[method], periods, seed)
    sell(case, [learner], [seed])
    return {"value": case.evaluate(learner.rule), "programs": learner.programs}


if __name__ == "__main__":
    torch.set_num_threads(1)
    solve_cases("fixed_cost", solve, ["exact", *METHODS], "exact,ucb_ssp")
