"""Benchmark on the dual-agent paper's single period. The value is the exact expected profit.

python benchmarks/single_period.py --cases FILE --methods exact,two_timescale
"""

from typing import Any

from cases import solve_cases
from solvers.single_period import SinglePeriod, exact, two_timescale


def solve(params: dict[str, Any], method: str, seed: int) -> float:
    case = SinglePeriod(**params)
    price, stock = exact(case) if method == "exact" else two_timescale(case, seed)
    return float(case.expected_profit(price, stock))


if __name__ == "__main__":
    solve_cases("single_period", solve, ["exact", "two_timescale"], "exact,two_timescale")
