"""A retrain on generated two-channel retailers: each way of rationing against fixed splits.

The last row gives `fixed_split`'s orders the constant share that, for each series, earned most in
the held-out periods themselves. No fixed split that is chosen in advance can do better with them.

python -m studies.rationing --seeds 2
"""

import argparse
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.flows import retrain
from backstock.pipelines.core.config import load_config
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.comparison import compare
from backstock.pipelines.evaluate.scores import Score
from backstock.pipelines.policies.rules.fixed_split import FixedSplit
from backstock.pipelines.simulate.decision import Decision, Observation
from backstock.pipelines.simulate.markets.history import STORED_AS
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.shards import load_shards

CANDIDATES = ["fixed_split", "tuned_quantile", "direct_backprop", "ml_ppo", "ppo"]


@dataclass(frozen=True)
class Constant(FixedSplit):
    share: float = 0.5

    def act(self, observation: Observation) -> Decision:
        return replace(super().act(observation), online_share=0 * observation.on_hand + self.share)


def measure(file: Path) -> pd.DataFrame:
    file.write_text(f"{file.read_text()}\n[policies]\ncandidates = {CANDIDATES}\n")
    run = retrain(file)
    config = load_config(file)
    stages = config.root / "stages"
    scores = store.load(dict[str, Score], stages / "backtest")
    rows = {
        name: vars(run.policies[name]) | {"gain": str(compare(scores[name], scores["fixed_split"]))}
        for name in CANDIDATES
    }
    fixed = vars(store.load(FixedSplit, stages / "train_policies" / "fixed_split"))
    constants = {str(x): Constant(**fixed, share=x) for x in np.arange(0.05, 0.96, 0.05).tolist()}
    ((_, test),) = load_shards(Scenario, stages / "build_scenarios" / "test", stored_as=STORED_AS)
    shards = cut_shards(test, test.periods - run.held_out_periods, config.backtest, config.seed)
    tried = (score_shard(shard, constants) for shard in shards)
    best = sum(np.max([each[x].reward for x in constants], axis=0).sum() for each in tried)
    gain = f"{best - run.policies['fixed_split'].reward:+,.0f}"
    rows["best constant, in hindsight"] = {"reward": best, "gain": gain}
    return pd.DataFrame(rows).T[["reward", "online_fill_rate", "store_fill_rate", "gain"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    for seed in range(parser.parse_args().seeds):
        with tempfile.TemporaryDirectory() as folder:
            table = measure(write_sample(Path(folder), seed=seed, channels=True))
        print(f"Seed {seed}\n{table.infer_objects().round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
