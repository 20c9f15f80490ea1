"""Shared limits on sample retailers, against cutting all orders in proportion, and hindsight.

Each limit is a share of what `tuned_quantile` uses without it in an average period.

python -m studies.limits --seeds 3
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from backstock.flows import retrain
from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.constraints.limits.allocation import AllocationProblem
from backstock.pipelines.simulate.constraints.limits.problem import Capacity
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.markets.history import STORED_AS
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.shards import load_shards
from solvers.shared_limits import constrained_optimum


class InProportion(SharedLimits):
    """The largest common share of every order that fits, to the nearest pack."""

    def allocate(self, claims: AllocationProblem, room: Capacity) -> tuple[np.ndarray, np.ndarray]:
        def cut(share: float) -> np.ndarray:
            orders = np.rint(share * claims.wanted / claims.pack_size) * claims.pack_size
            return orders * (orders >= claims.smallest_order)

        low = 0.0
        high = 1.0
        for _ in range(24):
            middle = (low + high) / 2
            fits = (cut(middle) @ claims.usage <= room.free.clip(0)).all()
            low, high = (middle, high) if fits else (low, middle)
        return cut(low), 0 * room.free


class Trial:
    """All start the tested periods with the stock that cutting in proportion leaves."""

    def __init__(
        self, scenario: Scenario, warm_up: int, policy: Policy, limits: LimitsConfig
    ) -> None:
        market = scenario.draw(np.random.default_rng(0))
        series = torch.arange(scenario.series)
        before = roll_out(
            policy,
            scenario.outlook,
            market,
            scenario.recorded_state(),
            (*CONSTRAINTS, InProportion(limits)),
        )
        window = Window.of(series, range(warm_up, scenario.periods))
        self.policy = policy
        self.opening = before.states[warm_up]
        self.outlook = window.select(scenario.outlook)
        self.market = window.select(market)

    def run(self, limiter: SharedLimits) -> tuple[float, np.ndarray]:
        """The reward, and the limiter's record."""
        rollout = roll_out(
            self.policy, self.outlook, self.market, self.opening, (*CONSTRAINTS, limiter)
        )
        used = limiter.realised_use(
            rollout.outcome, self.opening.on_hand, self.market.unit_cost, self.outlook.terms
        )
        return float(rollout.total().double().sum()), np.stack([used, limiter.shadow_prices])


def sample(folder: Path, seed: int) -> tuple[Scenario, int, Policy]:
    """Its backtest, the periods of warm-up, and the tuned rule. Units take 0.2 to 5 of room."""
    config = write_sample(folder, skus=150, seed=seed)
    config.write_text(config.read_text() + '\n[policies]\ncandidates = ["tuned_quantile"]\n')
    run = retrain(config)
    stages = folder / "workspace" / "stages"
    ((_, scenario),) = load_shards(
        Scenario, stages / "build_scenarios" / "test", stored_as=STORED_AS
    )
    volume = torch.tensor(5 ** np.random.default_rng(seed).uniform(-1, 1, scenario.series)).float()
    outlook = replace(scenario.outlook, terms=replace(scenario.outlook.terms, volume=volume))
    policy = store.load(TunedQuantile, stages / "train_policies" / "tuned_quantile")
    return replace(scenario, outlook=outlook), scenario.periods - run.held_out_periods, policy


def compare(scenario: Scenario, warm_up: int, policy: Policy, limits: LimitsConfig) -> list[float]:
    """Ours and the proportional cut as shares of hindsight's; the first limit's worth as stated and
    as measured; and the most that a period used of any, as a share of it."""
    trial = Trial(scenario, warm_up, policy, limits)
    name, limit = next(iter(limits.given.items()))
    ours, (used, worth) = trial.run(SharedLimits(limits))
    even = trial.run(InProportion(limits))[0]
    best = constrained_optimum(limits, trial.outlook, trial.market, trial.opening)
    less, more = (
        trial.run(SharedLimits(limits.model_copy(update={name: x * limit})))[0]
        for x in (0.97, 1.03)
    )
    measured = (more - less) / (0.06 * limit * trial.outlook.periods)
    fullest = (used.max(1) / list(limits.given.values())).max()
    return [ours / best, even / best, worth[0].mean(), measured, fullest]


@torch.no_grad()
def report(samples: list[tuple[Scenario, int, Policy]]) -> None:
    loose = LimitsConfig(**dict.fromkeys(LimitsConfig.model_fields, 1e12))
    usual = [Trial(*each, loose).run(SharedLimits(loose))[1][0].mean(1) for each in samples]
    print(
        f"{'limits':34}{'ours':>7}{'in proportion':>15}{'worth':>8}{'measured':>10}{'fullest':>9}"
    )
    for names in (*([name] for name in loose.given), list(loose.given)):
        for share in (1.0, 0.85, 0.6):
            rows = []
            for each, used in zip(samples, usual, strict=True):
                amounts = dict(zip(loose.given, (share * used).tolist(), strict=True))
                rows.append(compare(*each, LimitsConfig(**{name: amounts[name] for name in names})))
            ours, even, worth, measured, fullest = np.mean(rows, axis=0)
            title = f"{'+'.join(names)} {share:.0%}"
            print(
                f"{title:34}{ours:7.1%}{even:15.1%}{worth:8.2f}{measured:10.2f}{fullest:9.0%}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        samples = [sample(Path(folder) / str(seed), seed) for seed in seeds]
    torch.set_num_threads(1)
    report(samples)


if __name__ == "__main__":
    main()
