"""The backtest of a large catalog on one Dask worker, and on two. Their start is not counted.

The two take turns, three times, so that a slow spell of the machine does not decide the ratio.

python -m performance.workers 80000
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from backstock.pipelines.core.config import parse_config
from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.evaluate.backtest import BacktestShard, cut_shards, score_shard
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.tasks.cluster import Cluster

CONFIG = 'period = "week"\n[[history]]\npath = "unused"\n[compute]\nworkers = {}'
RULES = ("cover", "myopic", "newsvendor", "capped_base_stock", "ss", "tuned_quantile")
WARM_UP = 15
HELD_OUT = 26
TURNS = 3


def seconds_on(workers: int, shards: list[BacktestShard]) -> float:
    """Time the backtest on a new cluster, after a few shards have warmed it up."""
    rules = {name: POLICIES[name]() for name in RULES}
    config = parse_config(CONFIG.format(workers), Path(tempfile.gettempdir()) / "backstock.toml")
    with Cluster(config) as cluster:
        cluster.map(score_shard, shards[:6], rules)
        started = time.perf_counter()
        cluster.map(score_shard, shards, rules)
        return time.perf_counter() - started


def main(series: int) -> None:
    case = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=4)
    shards = cut_shards(case.scenario(series, WARM_UP + HELD_OUT), WARM_UP, BacktestConfig(), 0)
    one = np.zeros(TURNS)
    two = np.zeros(TURNS)
    for turn in range(TURNS):
        one[turn] = seconds_on(1, shards)
        two[turn] = seconds_on(2, shards)
    print(f"one worker: {one.round(1)} s; two: {two.round(1)} s")
    print(f"{np.median(one / two):.2f} times as fast, the median of {(one / two).round(2)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 80_000)
