"""Table 1 of Madeka et al. on a catalog without prices, such as VN2's: shares of the oracle.

Every unit sells for 2.00, costs 1.00, and costs 0.20 for each week that it is left. Lead times are
1, 2, 3 or 4 weeks, with chances of 0.2, 0.4, 0.3 and 0.1. The last 19 weeks are held out.

python -m studies.madeka_table CONFIG
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import torch

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import BacktestConfig, Defaults
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.scores import ORACLE, join_shards, totals
from backstock.pipelines.model.in_process import learn_scenarios
from backstock.pipelines.policies.base import Training
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.scenario import Scenario

METHODS = "myopic,newsvendor,phn,tuned_quantile,a2c,sac,ars,direct_backprop"
LEAD_TIME_PMF = (0.0, 0.2, 0.4, 0.3, 0.1)
HELD_OUT = 19
COSTS = Defaults(price=2.0, unit_cost=1.0, holding_cost=0.2, stockout_cost=0.0, lead_time=4)


def with_random_lead_times(scenario: Scenario) -> Scenario:
    pmf = torch.tensor(LEAD_TIME_PMF).repeat(scenario.series, 1)
    terms = replace(scenario.outlook.terms, lead_time_pmf=pmf)
    return replace(scenario, outlook=replace(scenario.outlook, terms=terms))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("--methods", default=METHODS)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    changes = {"defaults": COSTS, "backtest": BacktestConfig(periods=HELD_OUT)}
    scenarios = learn_scenarios(load_config(arguments.config).model_copy(update=changes))
    train = with_random_lead_times(scenarios.train())
    test = with_random_lead_times(scenarios.test())

    policies = {}
    seconds = {}
    training = Training(arguments.seed)
    for name in arguments.methods.split(","):
        started = time.process_time()
        policies[name] = POLICIES[name].fit(train, training)
        seconds[name] = round(time.process_time() - started)
    table = {}
    for start in ("empty", "on_hand", "warm"):
        settings = BacktestConfig.model_validate({"start": start})
        shards = cut_shards(test, test.periods - HELD_OUT, settings, arguments.seed)
        scores = [score_shard(shard, policies) for shard in shards]
        results = totals(join_shards(scores, [shard.rows for shard in shards]))
        oracle = results[ORACLE].reward
        table[start] = {name: 100 * total.reward / oracle for name, total in results.items()}
    print(pd.DataFrame(table | {"training, s": seconds}).round(1).to_string())


if __name__ == "__main__":
    main()
