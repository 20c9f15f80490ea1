"""report.html for a large catalog: the time to write it, its size, and its speed in Chromium.

    python -m performance.report [SERIES]

The page's data are generated, since its speed does not depend on how they were made.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from backstock.pipelines.core.calendar import Calendar
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.catalog import Catalog
from backstock.pipelines.data.history import History
from backstock.pipelines.data.inventory import Inventory
from backstock.pipelines.data.observations import Observations
from backstock.pipelines.data.provenance import Provenance
from backstock.pipelines.demand.forecast.forecasts import Forecasts
from backstock.pipelines.demand.forecast.table import forecast_table
from backstock.pipelines.evaluate.comparison import against_the_rest
from backstock.pipelines.evaluate.scores import IDLE, ORACLE, Score, totals
from backstock.pipelines.model.promotion import PromotionDecision
from backstock.pipelines.report.run_page import RunPageContent, write_run_page
from backstock.pipelines.report.summary import RunSummary

WEEKS = 123
HELD_OUT = 26
HORIZONS = 6


def generate(count: int, folder: Path) -> tuple[RunSummary, RunPageContent]:
    """Make up all that the page shows of a run on `count` series."""
    random = np.random.default_rng(0)
    series = np.arange(count)
    rate = random.lognormal(1.5, 1.2, (count, 1)) * random.lognormal(0, 0.2, (count, WEEKS))
    units = random.poisson(rate).astype(float)
    on_hand = random.poisson(2 * rate).astype(float)
    products = pd.DataFrame({"sku": [f"SKU-{n:06}" for n in series], "location": "North"}).assign(
        category=(series % 200).astype(str), supplier=(series % 50).astype(str), price=5.0
    )
    products = products.assign(new=False, discontinued=False)
    cells = np.nonzero(random.random(rate.shape) < 0.5)
    placed = pd.DataFrame({"series": cells[0], "ordered": cells[1], "quantity": 2 * units[cells]})
    calendar = Calendar("week", date(2024, 1, 1))
    observations = Observations(
        calendar, launch=np.zeros_like(series), units=units, on_hand=on_hand
    )
    inventory = Inventory(stock=on_hand[:, -1], orders=placed)
    history = History(Catalog(products), observations, inventory, Provenance())
    mean = np.repeat(rate[:, -1:, None], HORIZONS, 2)
    forecasts = Forecasts(
        series=series, first=0, level=rate, mean=mean, variance=2 * mean, correlation=0.0
    )
    forecast_file = folder / "forecast.parquet"
    forecast_table(history.sales, forecasts).to_parquet(forecast_file)

    def score(share: float) -> Score:
        sold = share * units[:, -HELD_OUT:]
        return Score(
            reward=sold.sum(1),
            sales=sold.sum(1),
            lost=(1 - share) * sold.sum(1),
            average_stock=on_hand.mean(1),
            by_period=sold,
        )

    scores = {"cover": score(0.9), "ss": score(0.92), ORACLE: score(1), IDLE: score(0)}
    orders = products.assign(order_quantity=units[:, -1].astype(int), on_hand=on_hand[:, -1])
    orders = orders.assign(on_order=units[:, -2], forecast=rate[:, -1].round(3), unit_cost=3.0)
    reason = "Order {0.order_quantity}: about {0.forecast} should sell, with {0.on_hand} on hand."
    orders["reason"] = [reason.format(line) for line in orders.itertuples()]
    orders["flags"] = ""
    summary = RunSummary(
        run_dir=Path("run"),
        as_of=history.as_of,
        series=count,
        champion="ss",
        decision=PromotionDecision(promoted=True, reason="", challenger="ss"),
        held_out_from=calendar.date(WEEKS - HELD_OUT),
        held_out_periods=HELD_OUT,
        policies=totals(scores),
        comparisons=against_the_rest(scores, "ss"),
        split_gain=None,
        accuracy=None,
        reality=None,
        importance={},
        order_lines=count,
        units_ordered=count,
        spend=count,
        price_changes=0,
        price_tables=0,
        limits={},
        seconds={},
        reused=(),
        warnings=(),
    )
    findings = RunPageContent(
        history=history,
        hidden=Sharded.of(np.where(on_hand == 0, rate / 4, 0), count),
        held_out_forecast=Sharded.of(rate[:, -HELD_OUT:], count),
        scores=scores,
        orders=orders,
        forecast_file=forecast_file,
    )
    return summary, findings


@contextmanager
def timed(label: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    print(f"{label}: {time.perf_counter() - started:.2f} s")


def main(series: int) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        summary, findings = generate(series, Path(folder))
        largest_sku = findings.orders.sku[findings.orders.order_quantity.idxmax()]
        file = Path(folder, "report.html")
        with timed("write"):
            write_run_page(file, "large", summary, findings)
        print(f"size: {file.stat().st_size / 1e6:.0f} MB")
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page()
        with timed("open"):
            page.goto(file.as_uri())
            page.wait_for_selector("#series .barlayer")
        with timed("sort by SKU"):
            page.get_by_role("button", name="SKU").click()
        with timed("search"):
            page.fill("#search", largest_sku)
            page.wait_for_selector(f"#name:text('{largest_sku}')")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 80_000)
