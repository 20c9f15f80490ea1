"""A default retrain of a large sample retailer, from its files to the orders.

python benchmarks/scale.py 8000 80000
"""

import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

from backstock.pipelines.sample.retailer import write_sample
from retrain import measure

WEEKS = 123

if __name__ == "__main__":
    for series in map(int, sys.argv[1:] or ["8000", "80000"]):
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, which gives its memory back.
            with get_context("spawn").Pool(1) as pool:
                pool.apply(write_sample, (Path(folder), series // 2, WEEKS))
            print(f"{series:,} series x {WEEKS} weeks")
            measure(Path(folder), "retrain")
            measure(Path(folder), "recommend")
