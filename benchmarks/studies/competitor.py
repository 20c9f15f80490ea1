"""The dual-agent paper's competitor market: profit per period of each policy that sets prices.

python -m studies.competitor --settings lost,small --seeds 3
"""

import argparse
import time

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.learned.direct_backprop.policy import DirectBackprop
from backstock.pipelines.policies.learned.fsda.policy import FastSlowDualAgent
from backstock.pipelines.policies.learned.fsda.trainer import Schedule
from backstock.pipelines.policies.pricing.price_rule import PriceRule
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.policies.tuning import tune
from backstock.pipelines.simulate.markets.competitor import CompetitorMarket
from backstock.pipelines.simulate.rollout import roll_out
from solvers.competitor import optimal_profit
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
LEARNERS = {
    "direct_backprop": (DirectBackprop, None),
    "fsda": (FastSlowDualAgent, None),
    "one_timescale": (FastSlowDualAgent, Schedule(final_ratio=1)),
}
_SETTLING = 40


@torch.no_grad()
def profit(case: CompetitorMarket, policy: Policy, series: int = 1024) -> float:
    """Over 200 periods of each series, with the same fresh customers for every policy."""
    scenario = case.scenario(series, _SETTLING + 200)
    market = scenario.draw(np.random.default_rng(1000))
    rollout = roll_out(policy, scenario.outlook, market, scenario.recorded_state())
    expected = case.profit(rollout)
    return float(expected[:, _SETTLING:].mean())


def tuned_rule(case: CompetitorMarket, name: str) -> Policy:
    """As a retrain fits it, and then once more with all its settings free together."""
    scenario = case.scenario(128, 96)
    rule = POLICIES[name].fit(scenario, Training())
    assert isinstance(rule, PriceRule)
    return tune(rule, rule.price_ranges() | rule.ranges(scenario.outlook.terms), scenario, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--settings", default=",".join(SETTINGS))
    parser.add_argument("--learners", default=",".join(LEARNERS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    for setting in arguments.settings.split(","):
        case = SETTINGS[setting]
        rules = {}
        if not case.reference_effect:
            print(f"{setting:15}{'optimum':18}{optimal_profit(case):.2f}", flush=True)
        for name in RULES:
            rules[name] = tuned_rule(case, name)
            print(f"{setting:15}{name:18}{profit(case, rules[name]):.2f}", flush=True)
        scenario = case.scenario(2048, 128)
        known = (rules["priced_quantile"],)
        for name in arguments.learners.split(","):
            kind, schedule = LEARNERS[name]
            started = time.perf_counter()
            trainings = (Training(seed, done=known) for seed in range(arguments.seeds))
            fitted = [kind.fit(scenario, training, schedule) for training in trainings]
            seconds = (time.perf_counter() - started) / len(fitted)
            print(
                f"{setting:15}{name:18}{interval([profit(case, each) for each in fitted])}  "
                f"{sum(bool(each.weights) for each in fitted)} of {len(fitted)} improved on "
                f"their rule, {seconds:.0f} s each",
                flush=True,
            )


if __name__ == "__main__":
    main()
