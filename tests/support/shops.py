"""Small retailers, written as files."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import PricingConfig
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.read.ledger import UNEXPLAINED
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.model.bundle import ModelBundle
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile

MONDAY = date(2024, 1, 1)
COSTS = "[defaults]\nholding_cost = 0.2\nstockout_cost = 1.0\nlead_time = 2\n"
HOSTILE = [
    "=1+1",
    "<b>x</b>",
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(1)</script>",
    "a|b\\|c `d` *e* [f](g) &amp; {{7*7}}",
    "www.example.invalid",
]


def week(number):
    return MONDAY + timedelta(weeks=int(number))


def weekly(series, **more):
    """A long CSV of {sku: units by week}; None is an absent row. `more` adds columns alike."""
    rows = [",".join(["sku", "date", "units", *more])]
    for sku, units in series.items():
        for number, sold in enumerate(units):
            if sold is not None:
                cells = [sku, week(number), sold, *(each[sku][number] for each in more.values())]
                rows.append(",".join(map(str, cells)))
    return "\n".join(rows) + "\n"


def steady(skus=3, weeks=30, mean=10, seed=0):
    units = np.random.default_rng(seed).poisson(mean, (skus, weeks))
    return {f"P{number}": row.tolist() for number, row in enumerate(units)}


class Shop:
    def __init__(self, folder):
        self.folder = folder
        self.file = folder / "backstock.toml"

    def write(self, sales=None, source="", rest="", period="week", **tables):
        """`source` continues the [[history]] table; `tables` are products, stock and the like."""
        config = f'period = "{period}"\n[[history]]\npath = "sales.csv"\n{source}\n'
        for name, content in ({"sales": sales} | tables).items():
            if content is not None:
                content = content if isinstance(content, bytes) else content.encode()
                (self.folder / f"{name}.csv").write_bytes(content)
            if name in ("products", "stock", "purchase_orders", "bundles"):
                config += f'[{name}]\npath = "{name}.csv"\n'
        self.file.write_text(config + rest)
        return load_config(self.file)

    def read(self, *args, as_of=None, **kwargs):
        return read_history(self.write(*args, **kwargs), as_of)

    def refusal(self, *args, **kwargs):
        with pytest.raises(InputError) as caught:
            self.read(*args, **kwargs)
        return str(caught.value)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def on_order(history):
    """Each series' units in open orders."""
    orders = history.inventory.orders[history.inventory.orders.received.isna()]
    return np.bincount(orders.series, orders.quantity, history.series).tolist()


def reconciled(shop, as_of=None):
    """The summary of `check`, which must account for every unit."""
    summary = flows.check(shop.file, as_of)
    entries = [entry for each in summary.reconciliation for entry in each.entries]
    assert UNEXPLAINED not in [entry.cause for entry in entries], entries
    return summary


def with_observations(history, **fields):
    return replace(history, observations=replace(history.observations, **fields))


def files_of(folder):
    """Every file's content, to show that nothing changed."""
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def decide(history, period=None):
    """Tonight's orders by a champion with textbook settings, which forecasts the recent average."""
    model = DemandModel(choose_schema(history.sales, None), 3, None, Dispersion())
    period = period or history.calendar.period
    champion = ModelBundle(
        "tuned_quantile", period, history.as_of, fit_correction(history.sales), model
    )
    return decide_tonight(history, champion, TunedQuantile(), PricingConfig())
