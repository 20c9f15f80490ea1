"""Order lines from known customers, and how well [segments] recovers them.

python -m studies.order_lines --seeds 8
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.order_lines import read_lines
from backstock.pipelines.segments.model import Segment
from backstock.pipelines.segments.tables import PriceTables, plan_price_tables
from solvers.segments import PRICES
from studies.seeds import interval

SINGLE = Segment(1.2, 8, 14, 1)
VOLUME = Segment(2.4, 6, 11, 3)
CONFIG = """period = "day"
[[history]]
path = "lines.csv"
lines = true
[defaults]
unit_cost = 4
holding_cost = 0.5
lead_time = 1
[segments]
"""


def order_lines(seed: int, pace: float = 1, every: int = 1, weeks: int = 52) -> pd.DataFrame:
    """The price changes `every` so many days. Customers come from 8:00 to 20:00, most of them on
    Saturdays and none on Sundays, at `pace` times the rates on average."""
    random = np.random.default_rng(seed)
    days = np.arange(7 * weeks)
    price = random.choice(PRICES, len(days))[days // every]
    price[-every - 1 :] = 10
    busy = np.array([1, 1, 1, 1, 1, 2, 0])[days % 7]
    parts = []
    for segment, asked in ((SINGLE, price), (VOLUME, (price * 2 / 3).round(2))):
        day = days.repeat(random.poisson(24 * pace * segment.rate * busy))
        day = day[random.uniform(segment.low, segment.high, len(day)) > asked[day]]
        minutes = 1440 * day + random.integers(8 * 60, 20 * 60, len(day))
        moment = np.datetime64("2024-01-01T00:00") + minutes
        parts.append(pd.DataFrame({"date": moment, "units": segment.size, "price": asked[day]}))
    return pd.concat(parts).sort_values("date").assign(sku="A")


def plan(lines: pd.DataFrame, folder: Path, config: str = CONFIG) -> PriceTables:
    lines.to_csv(folder / "lines.csv", index=False)
    (folder / "backstock.toml").write_text(config)
    history = read_history(settings := load_config(folder / "backstock.toml"))
    return plan_price_tables(settings, history.sales, read_lines(settings, history.sales).frame)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        for pace, every in ((1, 1), (1, 14), (0.1, 14)):
            found = [plan(order_lines(seed, pace, every), Path(folder)).series for seed in seeds]
            truth = {"volume_from": 3, "volume_share": 2 / 3}
            for name, segment in (("single", SINGLE), ("volume", VOLUME)):
                truth[f"{name}_arrivals_per_hour"] = pace * segment.rate
                truth[f"{name}_accepted_by_all"] = segment.low
                truth[f"{name}_accepted_by_none"] = segment.high
            print(f"{found[0].orders[0]:,} lines, and a new price every {every} day(s)")
            for name, true in truth.items():
                fitted = np.array([each[name][0] for each in found])
                error = np.abs(fitted / true - 1).mean()
                print(f"  {name:26}{true:6.2f}  {interval(list(fitted)):16}mean error {error:.1%}")


if __name__ == "__main__":
    main()
