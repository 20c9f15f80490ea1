"""Regret against the best (s, S, p) as the horizon grows, with backlog and with censored sales.

python -m studies.regret --seeds 8
"""

import argparse
from dataclasses import replace

import numpy as np
import torch

from solvers.fixed_cost_learners import METHODS, SspLearner, run_learners
from solvers.fixed_cost_market import FixedCostCase
from studies.seeds import interval

LINEAR = FixedCostCase([18, -15, 0], 1, 10, 0.25, 0.05, 1)
CENSORED = FixedCostCase([18, -12, 0], 6, 0.5, 0.25, 0.3, 0.0, lost_sales=True)
"""Demand is noisy and stock is dear, so that the best policy often sells out."""
CASES = {
    "linear": LINEAR,
    "quadratic": replace(LINEAR, demand_coefficients=[18, -12, -3]),
    "noisy": replace(LINEAR, demand_coefficients=[18, -12, 0], noise_half_width=6),
    "censored": CENSORED,
}
USUAL = "ucb_ssp,explore_root,explore_two_thirds"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--methods", help=f"by default {USUAL}; censored, against raw sales")
    parser.add_argument("--horizons", default="1024,4096,16384")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--gamma", type=float, default=METHODS["ucb_ssp"].gamma)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    horizons = list(map(int, arguments.horizons.split(",")))
    seeds = list(range(arguments.seeds))
    for title in arguments.cases.split(","):
        case = CASES[title]
        best = case.evaluate(case.optimum())
        usual = "ucb_ssp,ucb_ssp_raw_sales"
        for name in (arguments.methods or (usual if case.lost_sales else USUAL)).split(","):
            method = replace(METHODS[name], gamma=arguments.gamma)
            regrets = []
            for horizon in horizons:
                learners = [SspLearner(case, method, horizon, seed) for seed in seeds]
                regrets.append((best - run_learners(case, learners, seeds)).sum(1))
                held = [100 * (1 - case.evaluate(each.rule) / best) for each in learners]
                print(
                    f"{title:10}{name:20}{horizon:6}  regret {interval(regrets[-1]):18}"
                    f"{np.mean([each.programs for each in learners]):6.0f} programs; the last is "
                    f"{interval(held)}% below the optimum",
                    flush=True,
                )
            if len(horizons) > 1:
                power = np.polyfit(np.log(horizons), np.log(np.mean(regrets, axis=1)), 1)[0]
                print(f"{title:10}{name:20}regret grows as the horizon to the power {power:.2f}")


if __name__ == "__main__":
    main()
