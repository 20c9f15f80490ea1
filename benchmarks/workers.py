"""The backtest of a large catalog on one Dask worker, and on two. Their start is not counted.

python benchmarks/workers.py 30000
"""

import sys
import tempfile
import time
from pathlib import Path

from backstock.pipelines.backtest.shards import cut_shards, score_shard
from backstock.pipelines.config import Backtest, parse_config
from backstock.pipelines.policies.registry import POLICIES
from backstock.pipelines.simulate.testbed import LostSalesCase
from backstock.tasks.cluster import Cluster

CONFIG = 'period = "week"\n[[history]]\npath = "unused"\n[compute]\nworkers = {}'

if __name__ == "__main__":
    series, seconds = int((*sys.argv, 30_000)[1]), []
    shards = cut_shards(
        LostSalesCase("poisson", 5, 1, 9, 4).scenario(series, 41), 15, Backtest(), 0
    )
    names = ("cover", "myopic", "newsvendor", "capped_base_stock", "ss", "tuned_quantile")
    rules = {name: POLICIES[name]() for name in names}
    for workers in (1, 2):
        config = parse_config(
            CONFIG.format(workers), Path(tempfile.gettempdir()) / "backstock.toml"
        )
        with Cluster(config) as cluster:
            cluster.map(score_shard, shards[:6], rules)
            started = time.perf_counter()
            cluster.map(score_shard, shards, rules)
            seconds.append(time.perf_counter() - started)
        print(f"{workers} worker(s): {seconds[-1]:.1f} s")
    print(f"{seconds[0] / seconds[1]:.2f} times as fast")
