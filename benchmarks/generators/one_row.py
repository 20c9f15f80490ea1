"""A small tidy catalog, random edits of one of its rows, and a verdict on what each edit moved."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from generators.whole_run import whole_run

Tables = dict[str, pd.DataFrame]
"""The input files, by their names without the suffix."""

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
PASSING_VERDICTS = ("steady", "named", "refused")
FIRST_ROW = 2
"""The number that a spreadsheet gives the row below the header."""
_FACTORS = (0, 0.1, 0.5, 2, 5, 10, 100)
_DAY_SHIFTS = (-365, -35, -7, -3, 3, 7, 35, 365)
_WEEKS_OF_ORDERS = 12


@dataclass(frozen=True, kw_only=True)
class Edit:
    """The tables after one row was changed, added or removed, and which row that was."""

    tables: Tables
    table: str
    row: int
    """The row's number in a spreadsheet."""
    sku: str
    what: str
    """The change, in words."""


def make_catalog(skus: int, weeks: int, seed: int) -> Tables:
    """Return tidy files that end last week. A third of the products have no supplier's name."""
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
        "promo": promo.ravel().astype(int),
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
    recent = np.arange(weeks) >= weeks - _WEEKS_OF_ORDERS
    sku, week = np.nonzero(np.tile(recent, (skus, 1)))
    due = days[week] + pd.to_timedelta(7 * lead_time[sku], "D")
    late = random.random(len(sku)) < 0.15
    received = due + pd.to_timedelta(np.where(late, 7, 0), "D")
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
    """Change, add or remove a random row. Half the edits of the sales fall on the last week."""
    name = random.choice(list(tables), p=[0.4, 0.2, 0.05, 0.35])
    table = tables[name].copy()
    position = int(random.integers(len(table)))
    if name == "sales" and random.random() < 0.5:
        position = int(random.choice(np.flatnonzero(table.date == table.date.max())))
    sku = table.sku[position]
    action = random.choice(["change", "add", "remove"], p=[0.6, 0.25, 0.15])
    columns = list(table.select_dtypes(["number", "datetime"]))
    if action == "add":
        table.loc[len(table)] = table.loc[position]
        position = len(table) - 1
        if name in ("products", "stock"):
            sku = "NEW"
            table.loc[position, "sku"] = sku
        if name == "sales":
            columns = ["date"]
            if random.random() < 0.5:
                table["units"] = table.units.mask(table.index == position)
    if action == "remove":
        table = table.drop(position)
        what = "removed"
    else:
        column = random.choice(columns)
        cell = _change_cell(table, position, column, random)
        what = f"{action} {column} = {cell}"
    return Edit(
        tables=tables | {name: table}, table=name, row=position + FIRST_ROW, sku=sku, what=what
    )


def run(tables: Tables, folder: Path, extra_config: str = "") -> tuple[pd.DataFrame, str]:
    """Write the tables, run from nothing, and return the orders by SKU and the warnings."""
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d")
    (folder / "backstock.toml").write_text(CONFIG + extra_config)
    orders, warnings = whole_run(load_config(folder / "backstock.toml"))
    return orders.droplevel("location"), warnings


def judge(
    tables: Tables, before: pd.DataFrame, edit: Edit, folder: Path, extra_config: str = ""
) -> str:
    """Run on the edited tables, and return one of PASSING_VERDICTS, or else what went wrong.

    It is "steady" if no other product's order moved from `before` by over 10% and over a pack,
    "named" if a warning names the row, and "refused" if an error does.
    """
    place = rf"{edit.table}\.csv, row {edit.row}\b"
    try:
        after, warnings = run(edit.tables, folder, extra_config)
    except InputError as error:
        return "refused" if re.search(place, str(error)) else f"refused without the row: {error}"
    old_orders = before.drop(edit.sku, errors="ignore").order_quantity
    new_orders = after.order_quantity[old_orders.index]
    pack_size = tables["products"].set_index("sku").pack_size[old_orders.index]
    moved = (new_orders - old_orders).abs() > np.maximum(0.1 * old_orders, pack_size)
    if not moved.any():
        return "steady"
    if re.search(place, warnings):
        return "named"
    pairs = zip(old_orders[moved], new_orders[moved], strict=True)
    moves = ", ".join(f"{old} to {new}" for old, new in pairs)
    return f"moved {moves}; {before.champion.iloc[0]} to {after.champion.iloc[0]}"


def _change_cell(
    table: pd.DataFrame, position: int, column: str, random: np.random.Generator
) -> object:
    """Shift a date or scale a number, in place, and return the new value."""
    cell = table.loc[position, column]
    if pd.api.types.is_datetime64_any_dtype(table[column]):
        cell += pd.Timedelta(days=int(random.choice(_DAY_SHIFTS)))
    else:
        table[column] = table[column].astype(float)
        cell = random.choice(_FACTORS) * (cell or 1)
        if column not in MONEY:
            cell = np.round(cell)
    table.loc[position, column] = cell
    return cell
