"""The generated retailers whose workspaces are frozen. Their files are tidy."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.policies.registry import POLICIES

WEEKS = 64
NEWER_WEEKS = 72
_PLANNED_WEEKS = 4
_DATES = pd.date_range("2024-01-01", periods=NEWER_WEEKS + _PLANNED_WEEKS, freq="7D")
_SKUS = [f"P{number:02}" for number in range(12)]
_MANUAL = Path(__file__).parents[2] / "docs" / "own-learners.md"
_CONFIG = """period = "week"
name = "frozen"
[[history]]
path = "sales.csv"
[products]
path = "products.csv"
[stock]
path = "stock.csv"
[defaults]
holding_cost = 0.2
stockout_cost = 1.0
"""
_PLANS = """[purchase_orders]
path = "purchase_orders.csv"
[limits]
budget = 5000
[segments]
path = "lines.csv"
top = 1
"""


@dataclass(frozen=True)
class Retailer:
    policies: tuple[str, ...]
    """Each is champion in turn. The last stays so, and should be quick to train."""
    config: str = _CONFIG
    prices: bool = False
    channels: bool = False
    plans: bool = False
    """Planned prices and promotions, purchase orders and order lines."""


def _others(last, *, needs_pricing):
    names = (name for name, kind in POLICIES.items() if kind.needs_pricing == needs_pricing)
    return (*(name for name in names if name != last), last)


RETAILERS = {
    "plans": Retailer(("tuned_quantile", "cover"), _CONFIG + _PLANS, prices=True, plans=True),
    "own_policy": Retailer(("my_policies:Careful",)),
    "channels": Retailer(("direct_backprop", "a2c", "fixed_split"), channels=True),
    "pricing": Retailer(
        ("direct_backprop", "ml_ppo", *_others("bslp", needs_pricing=True)),
        _CONFIG + "[pricing]\nenabled = true\n",
        prices=True,
    ),
    "plain": Retailer(_others("cover", needs_pricing=False)),
}


def write_export(retailer, weeks, folder):
    """The files as they stand after so many weeks. A longer export continues a shorter one."""
    folder.mkdir(parents=True, exist_ok=True)
    _sales(retailer, weeks).to_csv(folder / "sales.csv", index=False)
    if retailer.plans:
        _purchase_orders(weeks).to_csv(folder / "purchase_orders.csv", index=False)


def write_unchanging_files(retailer, folder):
    number = np.arange(len(_SKUS))
    products = pd.DataFrame({"sku": _SKUS, "lead_time": 1 + number % 2, "category": "Toys"})
    products["pack_size"] = np.where(number % 4 == 3, 6, 1)
    products["supplier"] = np.where(number % 2, "North", "South")
    if retailer.prices:
        products["unit_cost"] = 5.0
    products.to_csv(folder / "products.csv", index=False)
    stock = pd.DataFrame({"sku": _SKUS, "on_hand": 10 + 3 * number})
    stock.to_csv(folder / "stock.csv", index=False)
    if retailer.plans:
        _order_lines().to_csv(folder / "lines.csv", index=False)
    if any(":" in name for name in retailer.policies):
        example = re.search(r"```python\n(.*?)```", _MANUAL.read_text(), re.DOTALL)[1]
        (folder / "my_policies.py").write_text(example)


def _sales(retailer, weeks):
    generator = np.random.default_rng(0)
    shape = (len(_SKUS), len(_DATES))
    week = np.arange(len(_DATES))
    rate = np.linspace(8, 40, len(_SKUS))[:, None] * (1 + 0.25 * np.sin(week / 5))
    table = pd.MultiIndex.from_product([_SKUS, _DATES], names=["sku", "date"]).to_frame(index=False)
    if retailer.prices:
        price = generator.choice([8.5, 9.0, 10.0, 11.0], shape)[:, week // 3]
        rate = rate * (price / 10) ** -2.5
        table["price"] = price.ravel()
    if retailer.plans:
        promo = generator.random(shape) < 0.12
        rate = rate * np.where(promo, 1.8, 1)
        table["promo"] = promo.ravel().astype(int)
    table["units"] = pd.array(generator.poisson(rate).ravel(), "Int64")
    if retailer.channels:
        online = generator.binomial(table.units.to_numpy(int), 0.3)
        in_store = table.assign(channel="store", units=table.units - online)
        table = pd.concat([table.assign(channel="online", units=online), in_store])
    table["units"] = table.units.mask(table.date >= _DATES[weeks])
    return table[table.date <= _DATES[weeks - 1 + _PLANNED_WEEKS * retailer.plans]]


def _purchase_orders(weeks):
    """An order every fourth week, delivered in full after the stated lead time."""
    rows = []
    for number, sku in enumerate(_SKUS):
        for week in range(number % 4, weeks, 4):
            arrival = week + 1 + number % 2
            received = _DATES[arrival] if arrival < weeks else None
            rows.append((sku, 36 + 12 * number, _DATES[week], _DATES[arrival], received))
    return pd.DataFrame(rows, columns=["sku", "quantity", "ordered", "due", "received"])


def _order_lines():
    generator = np.random.default_rng(1)
    minutes = np.sort(generator.integers(0, 20 * 7 * 24 * 60, 240))
    units = generator.choice([1, 3], len(minutes), p=[0.7, 0.3])
    dates = _DATES[WEEKS - 20] + pd.to_timedelta(minutes, "min")
    prices = np.where(units > 1, 9.0, 10.0)
    return pd.DataFrame({"sku": _SKUS[0], "date": dates, "units": units, "price": prices})
