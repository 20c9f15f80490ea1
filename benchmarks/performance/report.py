"""report.html for a large catalog: the time to write it, its size, and its speed in Chromium.

    python -m performance.report [SERIES]

The page's data are generated, since its speed does not depend on how they were made.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from backstock.pipelines.core.calendar import Calendar
from backstock.pipelines.data.catalog import Catalog
from backstock.pipelines.data.history import History
from backstock.pipelines.data.inventory import Inventory
from backstock.pipelines.data.observations import Observations
from backstock.pipelines.data.provenance import Provenance
from backstock.pipelines.demand.forecast.model import Forecasts, forecast_table
from backstock.pipelines.evaluate.comparison import against_the_rest
from backstock.pipelines.evaluate.scores import IDLE, ORACLE, Score, totals
from backstock.pipelines.model.promotion import PromotionDecision
from backstock.pipelines.report.run_page import Findings, write_run_page
from backstock.pipelines.report.summary import RunSummary

WEEKS = 123
HELD_OUT = 26
HORIZONS = 6


def generate(count: int) -> tuple[RunSummary, Findings]:
    random = np.random.default_rng(0)
    series = np.arange(count)
    rate = random.lognormal(1.5, 1.2, (count, 1)) * random.lognormal(0, 0.2, (count, WEEKS))
    units = random.poisson(rate) * 1.0
    on_hand = random.poisson(2 * rate) * 1.0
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
    forecast = forecast_table(history.sales, Forecasts(series, 0, rate, mean, 2 * mean, 0.0))

    def score(share: float) -> Score:
        sold = share * units[:, -HELD_OUT:]
        return Score(sold.sum(1), sold.sum(1), (1 - share) * sold.sum(1), on_hand.mean(1), sold)

    scores = {"cover": score(0.9), "ss": score(0.92), ORACLE: score(1), IDLE: score(0)}
    orders = products.assign(order_quantity=units[:, -1].astype(int), on_hand=on_hand[:, -1])
    orders = orders.assign(on_order=units[:, -2], forecast=rate[:, -1].round(3), unit_cost=3.0)
    reason = "Order {0.order_quantity}: about {0.forecast} should sell, with {0.on_hand} on hand."
    orders["reason"] = [reason.format(line) for line in orders.itertuples()]
    summary = RunSummary(
        *(Path("run"), history.as_of, count, "ss", PromotionDecision(True, "", "ss")),
        *(calendar.date(WEEKS - HELD_OUT), HELD_OUT, totals(scores)),
        *(against_the_rest(scores, "ss"), None, None, None, {}, count, count, count, 0, 0),
        *({}, {}, (), ()),
    )
    hidden = rate * (on_hand == 0) / 4
    return summary, Findings(history, hidden, rate[:, -HELD_OUT:], scores, orders, forecast)


def timed(label: str, action: Callable[[], object]) -> None:
    started = time.perf_counter()
    action()
    print(f"{label}: {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    summary, found = generate(int(sys.argv[1]) if sys.argv[1:] else 80_000)
    last = found.orders.sku.iloc[-1]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        file = Path(folder, "report.html")
        timed("write", lambda: write_run_page(file, "large", summary, found))
        print(f"size: {file.stat().st_size / 1e6:.0f} MB")
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page()
        chart, named = "#series .barlayer", f"#name:text('{last}')"
        timed("open", lambda: (page.goto(file.as_uri()), page.wait_for_selector(chart)))
        timed("sort by SKU", lambda: page.get_by_role("button", name="SKU").click())
        timed("search", lambda: (page.fill("#search", last), page.wait_for_selector(named)))
