"""Three related products, priced together against each priced alone.

Two are substitutes and the third goes with the first, as in section 4.3 of the dual-agent paper.

python -m studies.related_products --seeds 3
"""

import argparse

import torch

from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.registry import POLICIES
from generators.priced_scenarios import three_products
from solvers.simulated_profit import shop_profit
from studies.seeds import interval


def report(way: str, learners: list[str], seeds: int) -> None:
    """Print the profit of two tuned rules and of the learners, priced "together" or "alone"."""
    jointly = way == "together"
    tuning = three_products(shops=85, periods=96, jointly=jointly)
    train = three_products(shops=256, periods=256, jointly=jointly)
    test = three_products(shops=512, periods=220, jointly=jointly)
    rules = {}
    for name in ("subs" if jointly else "bslp", "priced_quantile"):
        rules[name] = POLICIES[name].fit(tuning, Training())
        print(f"{way:10}{name:18}{shop_profit(rules[name], test):.2f}", flush=True)
    trainings = [Training(seed, done=(rules["priced_quantile"],)) for seed in range(seeds)]
    for name in learners:
        profits = [shop_profit(POLICIES[name].fit(train, training), test) for training in trainings]
        print(f"{way:10}{name:18}{interval(profits)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--ways", default="together,alone")
    parser.add_argument("--learners", default="direct_backprop,fsda")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    for way in arguments.ways.split(","):
        report(way, arguments.learners.split(","), arguments.seeds)


if __name__ == "__main__":
    main()
