"""One rule through one instance: our simulator beside others, each on one core.

The rule orders up to four periods of mean demand, with a lead time of two. Every peer must leave
the same stock as ours in every period. Inputs are built before the clock starts.

python -m performance.simulators 1000x365 10000x104
"""

import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.policies.base import BaseStock
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.outlook import Outlook
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from performance.peer_runs import run_peer
from studies.histories import replayed

LEAD_TIME = 2
COVER = 4


class OrderUpTo(BaseStock):
    def prepare(self, outlook: Outlook) -> Tensor:
        return (COVER * outlook.mean[:, :1, :1]).expand(-1, outlook.periods, -1)


RULE = OrderUpTo()


def instance(series: int, periods: int) -> Scenario:
    generator = np.random.default_rng(0)
    rate = generator.integers(1, 21, (series, 1))
    steady = LostSalesMarket("poisson", 1, 1, 9, LEAD_TIME).scenario(series, periods)
    mean = steady.outlook.mean * torch.tensor(rate[:, :, None])
    return replace(
        steady,
        outlook=replace(steady.outlook, mean=mean, variance=mean),
        process=replayed(steady.outlook, sales=1.0 * generator.poisson(rate, (series, periods))),
        on_hand=COVER * mean[:, :, 0],
    )


def median_seconds(work: Callable[[], object]) -> float:
    moments = [(work(), time.perf_counter())[1] for _ in range(8)]
    return float(np.median(np.diff(moments)))


@torch.no_grad()
def compare(scenario: Scenario, folder: Path) -> None:
    market = scenario.draw(np.random.default_rng(0))
    start = scenario.recorded_state()

    def left(*, backlog: bool = False) -> np.ndarray:
        outlook = replace(scenario.outlook, terms=replace(scenario.outlook.terms, backlog=backlog))
        return roll_out(RULE, outlook, market, start).outcome.ending_stock.numpy()

    shards = cut_shards(scenario, 0, BacktestConfig(start="on_hand"), 0)
    ours = scenario.size / median_seconds(left)
    whole = median_seconds(lambda: [score_shard(shard, {"rule": RULE}) for shard in shards])
    print(f"  {'backstock':32}{ours:13,.0f} product-periods a second")
    print(f"  {'  with the oracle and the scores':32}{scenario.size / whole:13,.0f}")

    level = start.on_hand.long().numpy()
    demand = scenario.sales.astype(int)
    np.savez(folder / "instance.npz", demand=demand, level=level, lead=LEAD_TIME)
    run_peer("simulators", folder / "instance.npz", folder / "results.npz")
    results = np.load(folder / "results.npz")
    for name in ("stockcast", "or_gym_inventory", "stockpyl"):
        theirs = results[f"{name} left"]
        if not np.array_equal(theirs, left(backlog=name == "stockpyl")[: len(theirs)]):
            raise SystemExit(f"{name} leaves other stock than Backstock does.")
        pace = theirs.size / results[f"{name} seconds"]
        print(f"  {name:32}{pace:13,.0f} with equal results; ours is {ours / pace:,.0f} times that")


if __name__ == "__main__":
    torch.set_num_threads(1)
    for size in sys.argv[1:] or ["1000x365", "10000x104"]:
        print(size)
        with tempfile.TemporaryDirectory() as scratch:
            compare(instance(*map(int, size.split("x"))), Path(scratch))
