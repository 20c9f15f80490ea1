"""Liu et al.'s Level I market with a core state that persists: ML-PPO against plain PPO.

Both see the last period's demand and price. With the paper's error of 2, that one period all but
gives the core state away, so the variant has a larger one.

python -m studies.persistence --seeds 3
"""

import argparse
from dataclasses import replace

import numpy as np
import torch

from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from solvers.omnichannel import solve
from solvers.omnichannel_learners import evaluate, learn
from studies.seeds import interval


def profits(case: OmnichannelMarket, seeds: int, forecast_length: int) -> list[float]:
    """Train a policy under each seed, and return the simulated profit of each."""
    policies = (learn(case, seed, forecast_length) for seed in range(seeds))
    return [evaluate(case, policy, periods=240_000)["value"] for policy in policies]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--lengths", default="1,3,5")
    parser.add_argument("--error", type=int, default=8)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    case = OmnichannelMarket(
        shipping_cost=1,
        cycles=10,
        unit_cost=5,
        max_stock=90,
        error=arguments.error,
        persistence=0.97,
    )
    optimum = solve(replace(case, persistence=0), "exact")["value"]
    print(f"{'the optimum, were it not to persist':38}{optimum:.1f}", flush=True)
    ppo = profits(case, arguments.seeds, forecast_length=0)
    print(f"{'ppo':38}{interval(ppo)}", flush=True)
    for length in map(int, arguments.lengths.split(",")):
        ml_ppo = profits(case, arguments.seeds, length)
        gains = np.subtract(ml_ppo, ppo).tolist()
        name = f"ml_ppo, forecast length {length}"
        print(f"{name:38}{interval(ml_ppo)}  over ppo {interval(gains)}", flush=True)


if __name__ == "__main__":
    main()
