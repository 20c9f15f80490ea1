"""Benchmark on Zipkin's lost-sales testbed. The value is the exact long-run cost per period.

python benchmarks/lost_sales.py --cases FILE --methods exact,direct_backprop --json OUT
"""

from typing import Any

import torch

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from cases import solve_cases
from solvers.lost_sales import optimal_cost, policy_cost

TRAINING_SERIES = 4096
TRAINING_PERIODS = 64


def solve(params: dict[str, Any], method: str, seed: int) -> float:
    case = LostSalesMarket(**params)
    if method == "exact":
        return optimal_cost(case)
    scenario = case.scenario(TRAINING_SERIES, TRAINING_PERIODS)
    return policy_cost(case, POLICIES[method].fit(scenario, Training(seed)))


if __name__ == "__main__":
    torch.set_num_threads(1)
    solve_cases("lost_sales", solve, ["exact", *POLICIES], "exact,direct_backprop")
