"""Regret against the best (s, S, p) as the horizon grows, with backlog and with censored sales.

python -m studies.regret --seeds 8
"""

import argparse
from dataclasses import replace

import numpy as np
import torch

from generators.fixed_cost_cases import CASES
from solvers.fixed_cost_learners import METHODS, SspLearner, run_learners
from studies.seeds import interval

BACKLOG_METHODS = "ucb_ssp,explore_root,explore_two_thirds"
LOST_SALES_METHODS = "ucb_ssp,ucb_ssp_raw_sales"


def report(
    title: str, names: list[str], gamma: float, horizons: list[int], seeds: list[int]
) -> None:
    """Print each method's regret on that case at each horizon, and the power that it grows as."""
    case = CASES[title]
    optimum = case.evaluate(case.optimum())
    for name in names:
        settings = replace(METHODS[name], gamma=gamma)
        regrets = []
        for horizon in horizons:
            learners = [SspLearner(case, settings, horizon, seed) for seed in seeds]
            regrets.append((optimum - run_learners(case, learners, seeds)).sum(1))
            gaps = [100 * (1 - case.evaluate(learner.rule) / optimum) for learner in learners]
            programs = np.mean([learner.programs for learner in learners])
            print(
                f"{title:10}{name:20}{horizon:6}  regret {interval(regrets[-1]):18}"
                f"{programs:6.0f} programs; the last is {interval(gaps)}% below the optimum",
                flush=True,
            )
        if len(horizons) > 1:
            power = np.polyfit(np.log(horizons), np.log(np.mean(regrets, axis=1)), 1)[0]
            print(f"{title:10}{name:20}regret grows as the horizon to the power {power:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument(
        "--methods", help=f"by default {BACKLOG_METHODS}; censored, against raw sales"
    )
    parser.add_argument("--horizons", default="1024,4096,16384")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--gamma", type=float, default=METHODS["ucb_ssp"].gamma)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    horizons = list(map(int, arguments.horizons.split(",")))
    seeds = list(range(arguments.seeds))
    for title in arguments.cases.split(","):
        default = LOST_SALES_METHODS if CASES[title].lost_sales else BACKLOG_METHODS
        names = (arguments.methods or default).split(",")
        report(title, names, arguments.gamma, horizons, seeds)


if __name__ == "__main__":
    main()
