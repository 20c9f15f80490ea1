"""Order lines of one product from two known customer segments, and the price tables for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.order_lines import read_lines
from backstock.pipelines.segments.model import Segment
from backstock.pipelines.segments.tables import PriceTables, plan_price_tables
from solvers.segments import PRICES

SINGLE = Segment(rate=1.2, low=8, high=14, size=1)
VOLUME = Segment(rate=2.4, low=6, high=11, size=3)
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
_WEEKDAY_TRAFFIC = np.array([1, 1, 1, 1, 1, 2, 0])
_MINUTES_A_DAY = 24 * 60


def order_lines(seed: int, pace: float = 1, every: int = 1, weeks: int = 52) -> pd.DataFrame:
    """Return the lines of a shop whose price changes `every` so many days, and ends at 10.

    Customers come from 8:00 to 20:00, most of them on Saturdays and none on Sundays, at `pace`
    times the segments' rates on average. Volume buyers get three for the price of two.
    """
    random = np.random.default_rng(seed)
    days = np.arange(7 * weeks)
    list_price = random.choice(PRICES, len(days))[days // every]
    list_price[-every - 1 :] = 10
    traffic = _WEEKDAY_TRAFFIC[days % 7]
    parts = []
    for segment, price in ((SINGLE, list_price), (VOLUME, (list_price * 2 / 3).round(2))):
        visit_day = days.repeat(random.poisson(24 * pace * segment.rate * traffic))
        reservation_price = random.uniform(segment.low, segment.high, len(visit_day))
        day = visit_day[reservation_price > price[visit_day]]
        minutes = _MINUTES_A_DAY * day + random.integers(8 * 60, 20 * 60, len(day))
        moment = np.datetime64("2024-01-01T00:00") + minutes
        parts.append(pd.DataFrame({"date": moment, "units": segment.size, "price": price[day]}))
    return pd.concat(parts).sort_values("date").assign(sku="A")


def plan(lines: pd.DataFrame, folder: Path, config: str = CONFIG) -> PriceTables:
    """Write the lines and the config into `folder`, read them back, and plan the price tables."""
    lines.to_csv(folder / "lines.csv", index=False)
    (folder / "backstock.toml").write_text(config)
    settings = load_config(folder / "backstock.toml")
    sales = read_history(settings).sales
    return plan_price_tables(settings, sales, read_lines(settings, sales).frame)
