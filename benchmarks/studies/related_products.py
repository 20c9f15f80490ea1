"""Three related products, priced together against each priced alone.

Two are substitutes and the third goes with the first, as in section 4.3 of the dual-agent paper.

python -m studies.related_products --seeds 3
"""

import argparse

import numpy as np
import torch

from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from studies.histories import believing, with_elastic_demand
from studies.seeds import interval

ELASTICITY = torch.tensor([[-3.0, 1.0, -0.4], [1.0, -3.0, 0.0], [-0.4, 0.0, -2.2]])
"""Each row's demand against each column's price."""
_SETTLING = 20


def three_products(shops: int, periods: int, *, jointly: bool = True) -> Scenario:
    """Each sells a Poisson 8 at a price of 10, and costs 6. Unless `jointly`, the policy knows of
    no relation, and each product answers for its own reward."""
    series = 3 * shops
    scenario = LostSalesMarket("poisson", 8, 0.4, 1, 3).scenario(series, periods)
    rows = np.arange(series)
    own = ELASTICITY.diag()
    cross = (ELASTICITY - own.diag()).repeat(shops, 1)
    groups = ProductGroups.of(rows // 3, rows % 3)
    scenario = with_elastic_demand(scenario, 8, groups, own.repeat(shops), cross)
    if jointly:
        return scenario
    alone = ProductGroups.unrelated(series)
    return believing(scenario, groups=alone, cross_elasticity=torch.zeros(series, 1))


@torch.no_grad()
def profit(policy: Policy, scenario: Scenario) -> float:
    """Per shop and period."""
    market = scenario.draw(np.random.default_rng(1000))
    outcome = roll_out(policy, scenario.outlook, market, scenario.recorded_state()).outcome
    return 3 * float(outcome.profit[:, _SETTLING:].mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--ways", default="together,alone")
    parser.add_argument("--learners", default="direct_backprop,fsda")
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    torch.set_num_threads(1)
    for way in arguments.ways.split(","):
        jointly = way == "together"
        rules = ["subs"] if jointly else ["bslp"]
        small, large, test = (
            three_products(*size, jointly=jointly) for size in ((85, 96), (256, 256), (512, 220))
        )
        tuned = {
            name: POLICIES[name].fit(small, Training()) for name in [*rules, "priced_quantile"]
        }
        for name, rule in tuned.items():
            print(f"{way:10}{name:18}{profit(rule, test):.2f}", flush=True)
        for name in arguments.learners.split(","):
            known = (tuned["priced_quantile"],)
            fitted = (POLICIES[name].fit(large, Training(seed, done=known)) for seed in seeds)
            print(f"{way:10}{name:18}{interval([profit(x, test) for x in fitted])}", flush=True)


if __name__ == "__main__":
    main()
