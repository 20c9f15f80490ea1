"""The dual-agent paper's competitor market: profit per period of each policy that sets prices.

python -m studies.competitor --settings lost,small --rules bslp --learners fsda --seeds 3
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import torch

from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.learned.direct_backprop.policy import DirectBackprop
from backstock.pipelines.policies.learned.fsda import FastSlowDualAgent, FsdaParams
from backstock.pipelines.policies.pricing.price_rule import PriceRule
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.policies.tuning import tune
from backstock.pipelines.simulate.markets.competitor import CompetitorMarket
from backstock.pipelines.simulate.scenario import Scenario
from solvers.competitor import optimal_profit
from solvers.simulated_profit import competitor_profit
from studies.seeds import interval

SETTINGS = {
    "lost": CompetitorMarket(),
    "backlog": CompetitorMarket(backlog=True),
    "lost+fixed": CompetitorMarket(order_cost=25),
    "backlog+fixed": CompetitorMarket(backlog=True, order_cost=25),
    "random": CompetitorMarket(rival="random"),
    "small": CompetitorMarket(reference_effect=0),
}
"""Without a reference price, the states are few enough for dynamic programming."""
RULES = ("bslp", "ssp", "myopic_pricing", "priced_quantile")
LEARNERS: dict[str, Callable[[Scenario, Training], DirectBackprop | FastSlowDualAgent]] = {
    "direct_backprop": DirectBackprop.fit,
    "fsda": FastSlowDualAgent.fit,
    "one_timescale": partial(FastSlowDualAgent.fit, params=FsdaParams(final_ratio=1)),
}


def tuned_rule(case: CompetitorMarket, name: str) -> Policy:
    """Fit the rule as a retrain does, and then once more with all its settings free together."""
    scenario = case.scenario(128, 96)
    rule = POLICIES[name].fit(scenario, Training())
    assert isinstance(rule, PriceRule)
    return tune(rule, rule.price_ranges() | rule.ranges(scenario.outlook.terms), scenario, 0)


def report(setting: str, rule_names: list[str], learners: list[str], seeds: int) -> None:
    """Print the profit of each rule and learner in that setting, and the optimum if it is known."""
    case = SETTINGS[setting]
    if not case.reference_effect:
        print(f"{setting:15}{'optimum':18}{optimal_profit(case):.2f}", flush=True)
    rules = {}
    for name in dict.fromkeys([*rule_names, "priced_quantile"]):  # The learners start from it.
        rules[name] = tuned_rule(case, name)
        print(f"{setting:15}{name:18}{competitor_profit(case, rules[name]):.2f}", flush=True)
    scenario = case.scenario(2048, 128)
    trainings = [Training(seed, done=(rules["priced_quantile"],)) for seed in range(seeds)]
    for name in learners:
        started = time.perf_counter()
        policies = [LEARNERS[name](scenario, training) for training in trainings]
        seconds = (time.perf_counter() - started) / seeds
        profits = [competitor_profit(case, policy) for policy in policies]
        improved = sum(bool(policy.weights) for policy in policies)
        print(
            f"{setting:15}{name:18}{interval(profits)}  "
            f"{improved} of {seeds} improved on their rule, {seconds:.0f} s each",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", default=",".join(SETTINGS))
    parser.add_argument("--rules", default=",".join(RULES))
    parser.add_argument("--learners", default=",".join(LEARNERS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    rules = arguments.rules.split(",")
    learners = arguments.learners.split(",")
    for setting in arguments.settings.split(","):
        report(setting, rules, learners, arguments.seeds)


if __name__ == "__main__":
    main()
