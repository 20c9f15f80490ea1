"""How far one row of the input moves the orders of the products that it is not about.

    python -m studies.one_row [--skus 12] [--weeks 60] [--catalogs 3] [--edits 20]

Each edit changes, adds or removes one row, and the whole run is done again from nothing. It passes
if no other product's order moves by over 10% and over a pack, or if the run names that row.
"""

import argparse
import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from studies.whole_run import whole_run

Tables = dict[str, pd.DataFrame]

CONFIG = """period = "week"
[[history]]
path = "sales.csv"
[products]
path = "products.csv"
[stock]
path = "stock.csv"
[purchase_orders]
path = "purchase_orders.csv"
[defaults]
lead_time = 2
holding_rate = 0.5
margin = 0.4
"""
MONEY = ("price", "unit_cost", "holding_cost", "stockout_cost")
_FACTORS = (0, 0.1, 0.5, 2, 5, 10, 100)
_DAYS = (-365, -35, -7, -3, 3, 7, 35, 365)


@dataclass(frozen=True)
class Edit:
    tables: Tables
    table: str
    row: int
    """As a spreadsheet numbers it."""
    sku: str
    what: str


def make_catalog(skus: int, weeks: int, seed: int) -> Tables:
    """Tidy files that end last week. A third of the products have no supplier's name."""
    random = np.random.default_rng(seed)
    monday = date.today() - timedelta(date.today().weekday())
    days = pd.Timestamp(monday) + pd.to_timedelta(7 * np.arange(-weeks, 0), "D")
    names = [f"P{number:02}" for number in range(skus)]
    rate = random.lognormal(3, 0.7, skus)
    price = random.uniform(3, 20, skus).round(1)
    lead_time = random.integers(1, 3, skus)
    promo = random.random((skus, weeks)) < 0.05
    units = random.poisson(rate[:, None] * (1 + 0.6 * promo) * random.gamma(25, 0.04, promo.shape))
    sales = {
        "sku": np.repeat(names, weeks),
        "date": np.tile(days, skus),
        "units": units.ravel(),
        "price": (price[:, None] * (1 - 0.15 * promo)).round(2).ravel(),
        "promo": 1 * promo.ravel(),
    }
    products = {
        "sku": names,
        "category": random.choice(["Food", "Home"], skus),
        "supplier": np.resize(["Acme", "Best", ""], skus),
        "unit_cost": (0.6 * price).round(2),
        "holding_cost": (0.01 * price).round(3),
        "stockout_cost": (0.1 * price).round(2),
        "lead_time": lead_time,
        "pack_size": np.where(rate > 30, 6, 1),
    }
    sku, week = np.nonzero(np.arange(weeks) >= weeks - 12 + np.zeros((skus, 1)))
    due = days[week] + pd.to_timedelta(7 * lead_time[sku], "D")
    received = due + pd.to_timedelta(7 * (random.random(len(sku)) < 0.15), "D")
    arrived = received < pd.Timestamp(monday)
    orders = {
        "sku": np.array(names)[sku],
        "quantity": rate[sku].round(),
        "received_quantity": np.where(arrived, rate[sku].round(), np.nan),
        "ordered": days[week],
        "due": due,
        "received": received.where(arrived),
    }
    stock = {"sku": names, "on_hand": (rate * random.uniform(0.2, 1, skus)).round()}
    tables = {"sales": sales, "products": products, "stock": stock, "purchase_orders": orders}
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def edit_one_row(tables: Tables, random: np.random.Generator) -> Edit:
    name = random.choice(list(tables), p=[0.4, 0.2, 0.05, 0.35])
    table = tables[name].copy()
    position = int(random.integers(len(table)))
    if name == "sales" and random.random() < 0.5:
        position = int(random.choice(np.flatnonzero(table.date == table.date.max())))
    sku = table.sku[position]
    action = random.choice(["change", "add", "remove"], p=[0.6, 0.25, 0.15])
    if action == "remove":
        return Edit(tables | {name: table.drop(position)}, name, position + 2, sku, "removed")
    columns = list(table.select_dtypes(["number", "datetime"]))
    if action == "add":
        table.loc[len(table)] = table.loc[position]
        position = len(table) - 1
        if name in ("products", "stock"):
            table.loc[position, "sku"] = sku = "NEW"
        if name == "sales":
            columns = ["date"]
            if random.random() < 0.5:
                table["units"] = table.units.mask(table.index == position)
    column = random.choice(columns)
    cell = table.loc[position, column]
    if pd.api.types.is_datetime64_any_dtype(table[column]):
        cell += pd.Timedelta(days=int(random.choice(_DAYS)))
    else:
        table[column] = table[column].astype(float)
        cell = random.choice(_FACTORS) * (cell or 1)
        cell = cell if column in MONEY else np.round(cell)
    table.loc[position, column] = cell
    return Edit(tables | {name: table}, name, position + 2, sku, f"{action} {column} = {cell}")


def run(tables: Tables, folder: Path, more: str = "") -> tuple[pd.DataFrame, str]:
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d")
    (folder / "backstock.toml").write_text(CONFIG + more)
    orders, warnings = whole_run(load_config(folder / "backstock.toml"))
    return orders.droplevel("location"), warnings


def judge(tables: Tables, before: pd.DataFrame, edit: Edit, folder: Path, more: str = "") -> str:
    """ "steady", "named", "refused", or else what moved."""
    place = rf"{edit.table}\.csv, row {edit.row}\b"
    try:
        after, warnings = run(edit.tables, folder, more)
    except InputError as error:
        return "refused" if re.search(place, str(error)) else f"refused without the row: {error}"
    others = before.drop(edit.sku, errors="ignore").order_quantity
    now = after.order_quantity[others.index]
    pack = tables["products"].set_index("sku").pack_size[others.index]
    moved = (now - others).abs() > np.maximum(0.1 * others, pack)
    if not moved.any():
        return "steady"
    if re.search(place, warnings):
        return "named"
    moves = ", ".join(f"{x} to {y}" for x, y in zip(others[moved], now[moved], strict=True))
    return f"moved {moves}; {before.champion.iloc[0]} to {after.champion.iloc[0]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("skus", 12), ("weeks", 60), ("catalogs", 3), ("edits", 20), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--config", default="", help="TOML to add")
    args = parser.parse_args()
    verdicts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as name:
        for seed in range(args.seed, args.seed + args.catalogs):
            tables = make_catalog(args.skus, args.weeks, seed)
            before = run(tables, Path(name), args.config)[0]
            random = np.random.default_rng(seed)
            for _ in range(args.edits):
                edit = edit_one_row(tables, random)
                verdict = judge(tables, before, edit, Path(name), args.config)
                verdicts[verdict if " " not in verdict else "failed"] += 1
                if " " in verdict:
                    print(f"catalog {seed}, {edit.table} row {edit.row}, {edit.what}: {verdict}")
    print(dict(verdicts))


if __name__ == "__main__":
    main()
