"""Shared limits on sample retailers, against cutting all orders in proportion, and hindsight.

Each limit is a share of what `tuned_quantile` uses without it in an average period.

python -m studies.limits --seeds 3
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from backstock.flows import retrain
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.synthetic.retailer import write_sample
from solvers.proportional_cut import (
    AllocationComparison,
    LimitExperiment,
    compare_allocations,
)
from studies.stages import load_candidate, load_test_scenario

SHARES = (1.0, 0.85, 0.6)
NO_LIMITS = LimitsConfig(**dict.fromkeys(LimitsConfig.model_fields, 1e12))
"""Limits that never bind, under which use is still recorded."""


class SampleBacktest(NamedTuple):
    """A sample retailer's test scenario, its periods of warm-up, and the rule tuned for it."""

    scenario: Scenario
    warm_up: int
    policy: Policy

    def unlimited_use(self) -> dict[str, float]:
        """Return what an average period uses of each limit, where none binds."""
        experiment = LimitExperiment(self.scenario, self.warm_up, self.policy, NO_LIMITS)
        used = experiment.run(SharedLimits(NO_LIMITS)).log.used
        return dict(zip(NO_LIMITS.given, used.mean(1).tolist(), strict=True))


def sample_backtest(folder: Path, seed: int) -> SampleBacktest:
    """Retrain on a sample retailer, and give its units volumes from 0.2 to 5."""
    file = write_sample(folder, skus=150, seed=seed)
    file.write_text(file.read_text() + '\n[policies]\ncandidates = ["tuned_quantile"]\n')
    run = retrain(file)
    config = load_config(file)
    scenario = load_test_scenario(config)
    volume = torch.tensor(5 ** np.random.default_rng(seed).uniform(-1, 1, scenario.series)).float()
    outlook = replace(scenario.outlook, terms=replace(scenario.outlook.terms, volume=volume))
    return SampleBacktest(
        scenario=replace(scenario, outlook=outlook),
        warm_up=scenario.periods - run.held_out_periods,
        policy=load_candidate(config, TunedQuantile, "tuned_quantile"),
    )


@torch.no_grad()
def report(samples: list[SampleBacktest]) -> None:
    """Print the means over the samples, for each limit alone and for all together."""
    unlimited_uses = [sample.unlimited_use() for sample in samples]
    print(
        f"{'limits':34}{'ours':>7}{'in proportion':>15}{'worth':>8}{'measured':>10}{'fullest':>9}"
    )
    alone = [[name] for name in NO_LIMITS.given]
    for names in [*alone, list(NO_LIMITS.given)]:
        for share in SHARES:
            rows = []
            for sample, use in zip(samples, unlimited_uses, strict=True):
                limits = LimitsConfig(**{name: share * use[name] for name in names})
                rows.append(
                    compare_allocations(sample.scenario, sample.warm_up, sample.policy, limits)
                )
            mean = AllocationComparison._make(np.mean(rows, axis=0))
            title = f"{'+'.join(names)} {share:.0%}"
            print(
                f"{title:34}{mean.our_reward:7.1%}{mean.proportional_reward:15.1%}"
                f"{mean.stated_shadow_price:8.2f}{mean.measured_shadow_price:10.2f}"
                f"{mean.peak_use:9.0%}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        samples = [sample_backtest(Path(folder) / str(seed), seed) for seed in seeds]
    torch.set_num_threads(1)
    report(samples)


if __name__ == "__main__":
    main()
