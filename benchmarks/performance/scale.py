"""A default retrain of a large sample retailer, from its files to the orders.

python -m performance.scale 100000 1000000
python -m performance.scale --daily 30000
"""

import argparse
import tempfile
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from backstock.pipelines.synthetic.market import PLANNED_WEEKS, SampleMarket, make_market
from backstock.pipelines.synthetic.retailer import write_retailer
from generators.large_retailer import write_large_sample
from performance.commands import measure

WEEKS = 123
DAYS = 730
WEEKDAY_SHARES = np.array([0.11, 0.11, 0.12, 0.14, 0.18, 0.22, 0.12])
"""Each day's share of the week's demand, from Monday."""


def write_weekly(folder: Path, series: int) -> None:
    write_large_sample(folder, series // 2, WEEKS, processes=2)


def write_daily(folder: Path, series: int) -> None:
    """Spread the weekly market over its days. Deliveries take two days for each of its weeks."""
    generator = np.random.default_rng(0)
    market = make_market(series // 2, DAYS // 7 + 1, generator)

    def by_day(values: np.ndarray, days: int = DAYS) -> np.ndarray:
        return values.repeat(7, axis=1)[:, :days]

    rate = by_day(market.rate) * np.resize(WEEKDAY_SHARES, DAYS)
    products = market.products
    daily = SampleMarket(
        products=products.assign(
            lead_time=2 * products.lead_time, holding_cost=(products.holding_cost / 7).round(4)
        ),
        launch=7 * market.launch,
        rate=rate,
        demand=generator.poisson(rate * generator.gamma(12, 1 / 12, rate.shape)).astype(float),
        price=by_day(market.price, DAYS + PLANNED_WEEKS),
        promo=by_day(market.promo, DAYS + PLANNED_WEEKS),
        lead_time=2 * by_day(market.lead_time),
    )
    write_retailer(folder, daily, "day")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", type=int, nargs="*", default=[100_000, 1_000_000])
    parser.add_argument("--daily", action="store_true")
    arguments = parser.parse_args()
    write = write_daily if arguments.daily else write_weekly
    length = f"{DAYS} days" if arguments.daily else f"{WEEKS} weeks"
    for series in arguments.series:
        with tempfile.TemporaryDirectory() as folder:
            # The files are written in a process of its own, which gives its memory back.
            writer = get_context("spawn").Process(target=write, args=(Path(folder), series))
            writer.start()
            writer.join()
            print(f"{series:,} series x {length}", flush=True)
            variables = {"PREFECT_HOME": f"{folder}/prefect"}
            for command in ("retrain", "recommend"):
                print(f"  {command}: {measure(Path(folder), command, variables)}", flush=True)


if __name__ == "__main__":
    main()
