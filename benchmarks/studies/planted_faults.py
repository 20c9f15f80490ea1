"""`retrain` on real histories, as they are and with one fault planted in each of several products.

    BACKSTOCK_DATA=DIR python -m studies.planted_faults [vn2 orange_juice online_retail rohlik]

The faulty files meet the champion of the clean ones, as they would in use, and then an empty
workspace. The sales are real; stock, purchase orders and costs are made up.
"""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backstock import flows

KEY = ["sku", "location"]
CONFIG = """period = "{period}"
[[history]]
path = "sales.csv"
absent = "unknown"
[stock]
path = "stock.csv"
[purchase_orders]
path = "orders.csv"
[defaults]
lead_time = 2
price = 5
margin = 0.3
holding_rate = 0.3
"""


@dataclass(frozen=True)
class Fault:
    name: str
    key: tuple[str, str]
    place: str = ""
    """The file and row that the run must name."""


class Retailer:
    """A data set's tidy history, with a period of stock and eight past orders for each series."""

    def __init__(self, source: Path, folder: Path) -> None:
        raw = Path(shutil.copytree(source, folder / "raw", copy_function=shutil.copyfile))
        raw.chmod(0o755)
        checked = flows.check(flows.init(raw).config, out=folder / "tidy.parquet")
        self.period = checked.period
        self.step = pd.Timedelta(days=7 if self.period == "week" else 1)
        self.now = pd.Timestamp(checked.as_of)
        self.sales = pd.read_parquet(folder / "tidy.parquet").dropna(subset="units")
        self.sales = self.sales.reset_index(drop=True).astype({"date": "datetime64[ns]"})
        recent = self.sales[self.sales.date >= self.now - 26 * self.step].groupby(KEY).units
        self.recent = recent.agg(["mean", "std", "count"])
        rate = self.recent["mean"].round().reset_index(name="quantity")
        self.stock = rate.rename(columns={"quantity": "on_hand"})
        placed = pd.DataFrame({"ordered": self.now - self.step * np.arange(1, 9)})
        orders = rate[rate.quantity > 0].merge(placed, how="cross")
        due = orders.ordered + 2 * self.step
        came = due < self.now
        self.orders = orders.assign(
            received_quantity=orders.quantity.where(came), due=due, received=due.where(came)
        )

    def run(self, command: Callable[[Path], Any], folder: Path) -> tuple[pd.DataFrame, str, str]:
        """The orders, the warnings and reasons, and the champion."""
        folder.mkdir(exist_ok=True)
        for name in ("sales", "stock", "orders"):
            table = getattr(self, name)
            table = table if table.location.any() else table.drop(columns="location")
            table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d")
        (folder / "backstock.toml").write_text(CONFIG.format(period=self.period))
        result = command(folder / "backstock.toml")
        assert result.as_of == self.now.date()
        texts = dict.fromkeys([*KEY, "flags"], str)
        orders = pd.read_csv(folder / "workspace/orders.csv", dtype=texts, keep_default_na=False)
        told = "\n".join([*result.warnings, *orders.reason])
        return orders.set_index(KEY), told, result.champion

    def plant(self) -> list[Fault]:
        """In the steadiest series, which a small catalog has to use more than once."""
        usual = self.recent[(self.recent["count"] >= 20) & (self.recent["mean"] >= 5)]
        keys = list((usual["std"] / usual["mean"]).sort_values().index)
        few = len(keys) < 20
        key = [keys[n] for n in ((0, 1, 2, 3, 3, 3, 3, 2) if few else range(8))]
        faults = [
            Fault("a sale of 15 times the usual", key[0], self._wholesale(key[0], 15)),
            Fault("no sale for 22 weeks", key[1]),
            Fault("a planned price below cost", key[2]),
        ]
        dead = self._rows(key[1]) & (self.sales.date >= self.now - pd.Timedelta(weeks=22))
        self.sales.loc[dead, "units"] = 0
        if "in_stock" in self.sales:
            self.sales.loc[dead, "in_stock"] = 1
        slow = self.recent[self.recent["mean"].between(0.1, 0.3) & (self.recent["std"] < 0.7)]
        for own in slow.index[:1]:
            faults.append(Fault("150 of a slow mover", own, self._wholesale(own, 150, times=False)))
        for ahead in range(3):
            self._add("sales", key[2], date=self.now + ahead * self.step, price=0.05)
        place = self._add("sales", key[7], date=self.now + 5 * self.step, units=3)
        faults.append(Fault("a future row with units", key[7], place))

        ordered = self.now - 9 * self.step
        order = {"quantity": 30, "ordered": ordered, "due": ordered + 2 * self.step}
        self._add("orders", key[3], **order, received=order["due"], received_quantity=10)
        self._add("orders", key[4], **order, received=ordered, received_quantity=30)
        faults += [Fault("a short delivery", key[3]), Fault("an early delivery", key[4])]
        self.orders["received"] = self.orders.received.dt.strftime("%Y-%m-%d")
        future = f"{self.now + pd.Timedelta(weeks=5):%Y-%m-%d}"
        for own, day in ((key[5], "9999-12-31"), (key[6], future)):
            place = self._add("orders", own, **order | {"quantity": 1}, received=day)
            faults.append(Fault(f"received = {day}", own, place))

        row = self.stock.index[0]
        respelt = tuple(self.stock.loc[row, KEY])
        self.stock.loc[row, "sku"] = (
            f"0{respelt[0]}" if respelt[0].isdigit() else respelt[0].swapcase()
        )
        faults.append(
            Fault("another spelling in the stock file", respelt, f"stock.csv, row {row + 2}")
        )
        return faults

    def _rows(self, key: tuple[str, str]) -> pd.Series:
        return (self.sales.sku == key[0]) & (self.sales.location == key[1])

    def _wholesale(self, key: tuple[str, str], units: float, times: bool = True) -> str:
        row = self.sales.index[self._rows(key)][-2]
        self.sales.loc[row, "units"] = round(units * (self.recent["mean"][key] if times else 1))
        return f"sales.csv, row {row + 2}"

    def _add(self, name: str, key: tuple[str, str], **cells: object) -> str:
        row = pd.DataFrame([dict(zip(KEY, key, strict=True)) | cells])
        setattr(self, name, pd.concat([getattr(self, name), row], ignore_index=True))
        return f"{name}.csv, row {len(getattr(self, name)) + 1}"


def compare(source: Path, folder: Path) -> None:
    retailer = Retailer(source, folder)
    before, _, champion = retailer.run(flows.retrain, folder / "clean")
    flagged = before["flags"].str.split().explode().value_counts().to_dict()
    print(f"{source.name}, {len(before):,} lines by {champion}; flagged without faults: {flagged}")
    faults = retailer.plant()
    for command, name in ((flows.recommend, "clean"), (flows.retrain, "empty")):
        after, warnings, champion = retailer.run(command, folder / name)
        print(f"  {command.__name__} in the {name} workspace, by {champion}")
        for fault in faults:
            named = "row named" if re.search(rf"{fault.place}\b", warnings) else "ROW NOT NAMED"
            print(
                f"    {fault.name}: order {before.order_quantity[fault.key]} to "
                f"{after.order_quantity[fault.key]}; flags [{after['flags'][fault.key]}]"
                + (f"; {named}" if fault.place else "")
            )
        others = before.order_quantity.drop(list({fault.key for fault in faults}))
        now = after.order_quantity[others.index]
        moved = (now - others).abs() > np.maximum(0.1 * others, 1)
        print(
            f"    the other {len(others):,} lines: {others.sum():,} units to {now.sum():,}; "
            f"{moved.sum()} moved by over 10% and a unit",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("vn2", "orange_juice", "online_retail", "rohlik"):
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(os.environ["BACKSTOCK_DATA"]) / name, Path(scratch))
