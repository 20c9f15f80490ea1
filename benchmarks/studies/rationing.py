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
import torch

from backstock.flows import retrain
from backstock.pipelines.core.config import Config, load_config
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.comparison import compare
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.policies.rules.fixed_split import FixedSplit
from backstock.pipelines.simulate.decision import Decision, Observation
from backstock.pipelines.synthetic.retailer import write_sample
from studies.stages import load_candidate, load_scores, load_test_scenario

CANDIDATES = ["fixed_split", "tuned_quantile", "direct_backprop", "ml_ppo", "ppo"]
SHARES = np.arange(0.05, 0.96, 0.05).tolist()


@dataclass(frozen=True)
class ConstantSplit(FixedSplit):
    """Orders as `fixed_split` does, but reserves the same share online for every series."""

    share: float = 0.5

    def act(self, observation: Observation) -> Decision:
        online_share = torch.full_like(observation.on_hand, self.share)
        return replace(super().act(observation), online_share=online_share)


def best_constant_reward(config: Config, held_out_periods: int) -> float:
    """Return the held-out reward if each series has the one of SHARES that earned it most."""
    settings = vars(load_candidate(config, FixedSplit, "fixed_split"))
    policies: dict[str, Policy] = {
        str(share): ConstantSplit(**settings, share=share) for share in SHARES
    }
    test = load_test_scenario(config)
    reward = 0.0
    for shard in cut_shards(test, test.periods - held_out_periods, config.backtest, config.seed):
        scores = score_shard(shard, policies)
        reward += np.max([scores[name].reward for name in policies], axis=0).sum()
    return reward


def measure(file: Path) -> pd.DataFrame:
    """Retrain on that config, and return each way's reward, fill rates and gain."""
    file.write_text(f"{file.read_text()}\n[policies]\ncandidates = {CANDIDATES}\n")
    run = retrain(file)
    config = load_config(file)
    scores = load_scores(config)
    rows = {
        name: vars(run.policies[name]) | {"gain": str(compare(scores[name], scores["fixed_split"]))}
        for name in CANDIDATES
    }
    best = best_constant_reward(config, run.held_out_periods)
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
