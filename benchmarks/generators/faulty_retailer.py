"""A retailer's files around a real sales history, and faults to plant in them."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from backstock import flows
from generators.one_row import FIRST_ROW

SeriesKey = tuple[str, str]
KEY_COLUMNS = ["sku", "location"]
_CONFIG = """period = "{period}"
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
class PlantedFault:
    """One fault, and the series that it was planted in."""

    name: str
    key: SeriesKey
    place: str = ""
    """The file and row that the run must name, if any."""


class FaultyRetailer:
    """A data set's tidy history, with a period of stock and eight past orders for each series."""

    def __init__(self, source: Path, folder: Path) -> None:
        raw = Path(shutil.copytree(source, folder / "raw", copy_function=shutil.copyfile))
        raw.chmod(0o755)
        checked = flows.check(flows.init(raw).config, out=folder / "tidy.parquet")
        self.period = checked.period
        self.step = pd.Timedelta(days=7 if self.period == "week" else 1)
        self.now = pd.Timestamp(checked.as_of)
        sales = pd.read_parquet(folder / "tidy.parquet").dropna(subset="units")
        sales = sales.reset_index(drop=True).astype({"date": "datetime64[ns]"})
        recent = sales[sales.date >= self.now - 26 * self.step]
        self.recent = recent.groupby(KEY_COLUMNS).units.agg(["mean", "std", "count"])
        rate = self.recent["mean"].round().reset_index(name="quantity")
        placed = pd.DataFrame({"ordered": self.now - self.step * np.arange(1, 9)})
        orders = rate[rate.quantity > 0].merge(placed, how="cross")
        due = orders.ordered + 2 * self.step
        arrived = due < self.now
        orders = orders.assign(
            received_quantity=orders.quantity.where(arrived), due=due, received=due.where(arrived)
        )
        stock = rate.rename(columns={"quantity": "on_hand"})
        self.tables = {"sales": sales, "stock": stock, "orders": orders}

    def write(self, folder: Path) -> Path:
        """Write the files as they now stand, and return the config's path."""
        folder.mkdir(exist_ok=True)
        for name, table in self.tables.items():
            if not table.location.any():
                table = table.drop(columns="location")
            table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d")
        config = folder / "backstock.toml"
        config.write_text(_CONFIG.format(period=self.period))
        return config

    def plant(self) -> list[PlantedFault]:
        """Plant the faults in the steadiest series, which a small catalog uses more than once."""
        regular = self.recent[(self.recent["count"] >= 20) & (self.recent["mean"] >= 5)]
        steadiest = list((regular["std"] / regular["mean"]).sort_values().index)
        ranks = (0, 1, 2, 3, 3, 3, 3, 2) if len(steadiest) < 20 else range(8)
        keys = [steadiest[rank] for rank in ranks]
        return [
            self._spike("a sale of 15 times the usual", keys[0], 15 * self.recent["mean"][keys[0]]),
            self._no_sales(keys[1]),
            self._price_below_cost(keys[2]),
            *self._slow_mover_spike(),
            self._future_sale(keys[7]),
            *self._odd_deliveries(short=keys[3], early=keys[4]),
            *self._future_receipts(placeholder=keys[5], soon=keys[6]),
            self._respelt_sku(),
        ]

    def _spike(self, name: str, key: SeriesKey, units: float) -> PlantedFault:
        sales = self.tables["sales"]
        row = sales.index[self._sales_of(key)][-2]
        sales.loc[row, "units"] = round(units)
        return PlantedFault(name, key, f"sales.csv, row {row + FIRST_ROW}")

    def _no_sales(self, key: SeriesKey) -> PlantedFault:
        sales = self.tables["sales"]
        rows = self._sales_of(key) & (sales.date >= self.now - pd.Timedelta(weeks=22))
        sales.loc[rows, "units"] = 0
        if "in_stock" in sales:
            sales.loc[rows, "in_stock"] = 1
        return PlantedFault("no sale for 22 weeks", key)

    def _price_below_cost(self, key: SeriesKey) -> PlantedFault:
        for ahead in range(3):
            self._append("sales", key, date=self.now + ahead * self.step, price=0.05)
        return PlantedFault("a planned price below cost", key)

    def _slow_mover_spike(self) -> list[PlantedFault]:
        """Plant one in the first slow mover, if the catalog has any."""
        slow = self.recent[self.recent["mean"].between(0.1, 0.3) & (self.recent["std"] < 0.7)]
        return [self._spike("150 of a slow mover", key, 150) for key in slow.index[:1]]

    def _future_sale(self, key: SeriesKey) -> PlantedFault:
        place = self._append("sales", key, date=self.now + 5 * self.step, units=3)
        return PlantedFault("a future row with units", key, place)

    def _odd_deliveries(self, short: SeriesKey, early: SeriesKey) -> list[PlantedFault]:
        order = self._old_order(quantity=30)
        self._append("orders", short, **order, received=order["due"], received_quantity=10)
        self._append("orders", early, **order, received=order["ordered"], received_quantity=30)
        return [PlantedFault("a short delivery", short), PlantedFault("an early delivery", early)]

    def _future_receipts(self, placeholder: SeriesKey, soon: SeriesKey) -> list[PlantedFault]:
        orders = self.tables["orders"]
        orders["received"] = orders.received.dt.strftime("%Y-%m-%d")
        in_five_weeks = f"{self.now + pd.Timedelta(weeks=5):%Y-%m-%d}"
        faults = []
        for key, day in ((placeholder, "9999-12-31"), (soon, in_five_weeks)):
            place = self._append("orders", key, **self._old_order(quantity=1), received=day)
            faults.append(PlantedFault(f"received = {day}", key, place))
        return faults

    def _respelt_sku(self) -> PlantedFault:
        stock = self.tables["stock"]
        row = stock.index[0]
        sku, location = stock.loc[row, KEY_COLUMNS]
        stock.loc[row, "sku"] = f"0{sku}" if sku.isdigit() else sku.swapcase()
        place = f"stock.csv, row {row + FIRST_ROW}"
        return PlantedFault("another spelling in the stock file", (sku, location), place)

    def _old_order(self, quantity: int) -> dict[str, object]:
        """Return the cells of an order from before all the others."""
        ordered = self.now - 9 * self.step
        return {"quantity": quantity, "ordered": ordered, "due": ordered + 2 * self.step}

    def _sales_of(self, key: SeriesKey) -> pd.Series:
        sku, location = key
        sales = self.tables["sales"]
        return (sales.sku == sku) & (sales.location == location)

    def _append(self, name: str, key: SeriesKey, **cells: object) -> str:
        """Add a row to that table, and return its place as a message would name it."""
        position = len(self.tables[name])
        row = pd.DataFrame([dict(zip(KEY_COLUMNS, key, strict=True)) | cells])
        self.tables[name] = pd.concat([self.tables[name], row], ignore_index=True)
        return f"{name}.csv, row {position + FIRST_ROW}"
