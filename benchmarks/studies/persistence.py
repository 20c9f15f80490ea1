"""Liu et al.'s Level I market with a core state that persists: ML-PPO against plain PPO.

Both see the last period's demand and price. With the paper's error of 2, that one period all but
gives the core state away, so the variant has a larger one.

python -m studies.persistence --seeds 3
"""

import argparse
from dataclasses import replace

import torch

from backstock.pipelines.simulate.markets.omnichannel import OmnichannelMarket
from omnichannel import evaluate, learn
from solvers.omnichannel import solve
from studies.seeds import interval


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
    blind = solve(replace(case, persistence=0), "exact")["value"]
    print(f"{'the optimum, were it not to persist':38}{blind:.1f}", flush=True)
    plain: list[float] = []
    for length in [0, *map(int, arguments.lengths.split(","))]:
        policies = (learn(case, seed, length) for seed in range(arguments.seeds))
        values = [evaluate(case, policy, 240_000)["value"] for policy in policies]
        plain = plain or values
        gains = [ours - theirs for ours, theirs in zip(values, plain, strict=True)]
        name = f"ml_ppo, forecast length {length}" if length else "ppo"
        print(
            f"{name:38}{interval(values)}",
            f" over ppo {interval(gains)}" * bool(length),
            flush=True,
        )


if __name__ == "__main__":
    main()
