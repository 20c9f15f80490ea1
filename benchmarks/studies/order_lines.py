"""Order lines from known customers, and how well [segments] recovers them.

python -m studies.order_lines --seeds 8
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from generators.order_lines import SINGLE, VOLUME, order_lines, plan
from studies.seeds import interval


def true_parameters(pace: float) -> dict[str, float]:
    """Return what a perfect fit would find, by the column of `PriceTables.series`."""
    truth = {"volume_from": 3, "volume_share": 2 / 3}
    for name, segment in (("single", SINGLE), ("volume", VOLUME)):
        truth[f"{name}_arrivals_per_hour"] = pace * segment.rate
        truth[f"{name}_accepted_by_all"] = segment.low
        truth[f"{name}_accepted_by_none"] = segment.high
    return truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        for pace, every in ((1, 1), (1, 14), (0.1, 14)):
            fits = [plan(order_lines(seed, pace, every), Path(folder)).series for seed in seeds]
            print(f"{fits[0].orders[0]:,} lines, and a new price every {every} day(s)")
            for name, true in true_parameters(pace).items():
                fitted = np.array([fit[name][0] for fit in fits])
                error = np.abs(fitted / true - 1).mean()
                print(f"  {name:26}{true:6.2f}  {interval(list(fitted)):16}mean error {error:.1%}")


if __name__ == "__main__":
    main()
