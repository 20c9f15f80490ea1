"""One rule through one instance: our simulator beside others, each on one core.

The rule orders up to four periods of mean demand, with a lead time of two. Every peer must leave
the same stock as ours in every period. Inputs are built before the clock starts. A backtest
lays out its sample path once for all its policies, so that cost is given apart.

python -m performance.simulators 1000x365 10000x104
"""

import gc
import sys
import tempfile
import timeit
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
from backstock.pipelines.simulate.replay import Replay
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from backstock.tasks.allocator import keep_freed_memory
from generators.histories import replayed
from performance.peer_runs import run_peer

LEAD_TIME = 2
COVER = 4


class OrderUpTo(BaseStock):
    """Orders up to COVER periods of mean demand."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return (COVER * outlook.mean[:, :1, :1]).expand(-1, outlook.periods, -1)


RULE = OrderUpTo()


def instance(series: int, periods: int) -> Scenario:
    """Return fixed Poisson demand with means from 1 to 20, and stock at the rule's level."""
    generator = np.random.default_rng(0)
    rate = generator.integers(1, 21, (series, 1))
    case = LostSalesMarket("poisson", mean=1, holding_cost=1, stockout_cost=9, lead_time=LEAD_TIME)
    sales = generator.poisson(rate, (series, periods)).astype(float)
    steady = case.scenario(series, periods)
    mean = steady.outlook.mean * torch.tensor(rate[:, :, None])
    return replace(
        steady,
        outlook=replace(steady.outlook, mean=mean, variance=mean),
        process=replayed(steady.outlook, sales=sales),
        on_hand=COVER * mean[:, :, 0],
    )


def median_seconds(work: Callable[[], object]) -> float:
    """Return the median time of seven runs, after one that warms up."""
    work()
    return float(np.median(timeit.repeat(work, setup=gc.enable, repeat=7, number=1)))


@torch.no_grad()
def compare(scenario: Scenario, folder: Path) -> None:
    path = scenario.draw(np.random.default_rng(0))
    start = scenario.recorded_state()

    def ending_stock(*, backlog: bool = False) -> np.ndarray:
        outlook = replace(scenario.outlook, terms=replace(scenario.outlook.terms, backlog=backlog))
        return Replay(outlook, path).trajectory(RULE, start).outcome.ending_stock.numpy()

    replay = Replay(scenario.outlook, path)
    shards = cut_shards(scenario, 0, BacktestConfig(start="on_hand"), 0)
    ways: dict[str, Callable[[], object]] = {
        "backstock": lambda: replay.trajectory(RULE, start),
        "  with the path's layout": ending_stock,
        "  with the oracle and the scores": lambda: [
            score_shard(shard, {"rule": RULE}) for shard in shards
        ],
        "  in torch": lambda: roll_out(RULE, scenario.outlook, path, start),
    }
    paces = {name: scenario.size / median_seconds(way) for name, way in ways.items()}
    for name, pace in paces.items():
        print(f"  {name:32}{pace:13,.0f} product-periods a second")

    level = start.on_hand.long().numpy()
    demand = scenario.sales.astype(int)
    np.savez(folder / "instance.npz", demand=demand, level=level, lead=LEAD_TIME)
    run_peer("simulators", folder / "instance.npz", folder / "results.npz")
    results = np.load(folder / "results.npz")
    for name in ("stockcast", "or_gym_inventory", "stockpyl"):
        peer_stock = results[f"{name} left"]
        if not np.array_equal(
            peer_stock, ending_stock(backlog=name == "stockpyl")[: len(peer_stock)]
        ):
            raise SystemExit(f"{name} leaves other stock than Backstock does.")
        pace = peer_stock.size / results[f"{name} seconds"]
        speedup = paces["backstock"] / pace
        print(f"  {name:32}{pace:13,.0f} with equal results; ours is {speedup:,.0f} times that")


if __name__ == "__main__":
    torch.set_num_threads(1)
    keep_freed_memory()  # As the command line and its workers do.
    for size in sys.argv[1:] or ["1000x365", "10000x104"]:
        print(size)
        series, periods = map(int, size.split("x"))
        with tempfile.TemporaryDirectory() as scratch:
            compare(instance(series, periods), Path(scratch))
