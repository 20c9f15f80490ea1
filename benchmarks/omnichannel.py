"""Benchmark on Liu et al.'s two-channel market. The value is the expected profit.

python benchmarks/omnichannel.py --cases FILE --methods exact,observed,ml_ppo
"""

from typing import Any

import torch

from backstock.pipelines.policies.pricing.priced_quantile import PricedQuantile
from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from cases import solve_cases
from solvers.omnichannel import METHODS
from solvers.omnichannel import solve as solve_exactly
from solvers.omnichannel_learners import evaluate, learn


def solve(params: dict[str, Any], method: str, seed: int) -> dict[str, float]:
    case = OmnichannelMarket(**params)
    if method in METHODS:
        return solve_exactly(case, method)
    if method == "rule":
        return evaluate(case, PricedQuantile())
    if method == "ppo":
        return evaluate(case, learn(case, seed, forecast_length=0))
    return evaluate(case, learn(case, seed))


if __name__ == "__main__":
    torch.set_num_threads(1)
    solve_cases("omnichannel", solve, [*METHODS, "rule", "ml_ppo", "ppo"], "exact,observed,ml_ppo")
