"""The sample retailer's files: what a buyer with a simple rule made of the sample market."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ..core.calendar import Calendar, Period
from ..core.errors import InputError
from ..data.catalog import KEY
from ..simulate.outlook import Terms
from ..simulate.step import SamplePath, feasible_order, holding, step
from ..workspace.files import write_table
from .market import PLANNED_WEEKS, SampleMarket, make_market, with_online_shop

_MARK = "# Backstock's sample retailer."
_CONFIG = f"""{_MARK} Every number in its files is generated.
period = "{{}}"

[[history]]               # units, price, promo and on_hand; the last rows are plans
path = "sales.csv"

[products]                # category, supplier, unit_cost, holding_cost, lead_time, pack_size
path = "products.csv"

[purchase_orders]         # open orders, and past ones that show how late suppliers are
path = "purchase_orders.csv"

[defaults]
stockout_cost = 0.5       # goodwill lost with each unit, beyond its margin
"""
_TWO_CHANNELS = "# It sells online and in store, from one stock.\n"
_RESERVED = 0.4
"""The share of its stock that it keeps for online orders."""
_FILES = ("sales.csv", "products.csv", "purchase_orders.csv", "true_demand.csv")


def write_sample(
    folder: Path, skus: int = 150, weeks: int = 156, seed: int = 0, *, channels: bool = False
) -> Path:
    """Return the config. History ends last Sunday. An earlier sample is left as it is."""
    generator = np.random.default_rng(seed)
    market = make_market(skus, weeks, generator)
    return write_retailer(folder, with_online_shop(market, generator) if channels else market)


def write_retailer(folder: Path, market: SampleMarket, period: Period = "week") -> Path:
    """Each of the market's weeks is written as one `period`."""
    config = folder / "backstock.toml"
    if config.is_file() and config.read_bytes().startswith(_MARK.encode()):
        if (_TWO_CHANNELS.encode() in config.read_bytes()) != (market.online is not None):
            raise InputError(f"{folder} holds the other kind of sample. Name a new folder.")
        return config
    for name in (config.name, *_FILES):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Name a new folder for the demo.")

    weeks = market.demand.shape[1]
    monday = date.today() - timedelta(date.today().weekday())
    calendar = Calendar(period, Calendar(period, monday).date(-weeks))
    ordered, sold, left, *online = _trade(market)

    def rows(cells: np.ndarray) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        series, week = np.nonzero(cells)
        return market.products[KEY].iloc[series].reset_index(drop=True), series, week

    keys, series, week = rows(np.arange(weeks + PLANNED_WEEKS) >= market.launch[:, None])

    def so_far(values: np.ndarray) -> pd.Series:
        return pd.Series(values[series, week.clip(max=weeks - 1)], dtype="Int64").mask(
            week >= weeks
        )

    dated = keys.assign(date=calendar.dates(week))
    sales = dated.assign(
        units=so_far(sold),
        price=market.price[series, week],
        promo=market.promo[series, week],
        on_hand=so_far(left),
    )
    truth = dated.assign(demand=so_far(market.demand)).dropna()
    if market.online is not None:
        reserved, sold_online = online
        kept = reserved - sold_online
        parts = {"online": (sold_online, kept), "store": (sold - sold_online, left - kept)}
        by_channel = [
            sales.assign(channel=name, units=so_far(units), in_stock=so_far(1 * (stock > 0)))
            for name, (units, stock) in parts.items()
        ]
        sales = pd.concat(by_channel).sort_index(kind="stable")
        truth = truth.assign(online_demand=so_far(market.online))

    keys, series, week = rows(ordered > 0)
    arrival = week + market.lead_time[series, week]
    orders = keys.assign(
        quantity=ordered[series, week].astype(int),
        ordered=calendar.dates(week),
        due=calendar.dates(week + market.products.lead_time.to_numpy()[series]),
        received=pd.Series(calendar.dates(arrival)).mask(arrival >= weeks),
    )
    products = market.products.drop(columns="location").drop_duplicates()
    for name, table in zip(_FILES, (sales, products, orders, truth), strict=True):
        write_table(table, folder / name)
    config.write_text(_CONFIG.format(period) + _TWO_CHANNELS * bool(online), encoding="utf-8")
    return config


def _trade(market: SampleMarket) -> np.ndarray:
    """Units ordered, sold and left, when the buyer keeps cover of recent sales; with two channels,
    also those reserved and sold online."""
    count, weeks = market.demand.shape
    stated, pack = (torch.tensor(market.products[key]) for key in ("lead_time", "pack_size"))
    zero = torch.zeros(count)
    launch = torch.tensor(market.launch)
    terms = Terms(
        *(zero, zero, zero, zero + 1, pack, zero, zero + np.inf),
        lead_time=torch.zeros(count, market.lead_time.max() + 1),
        fill=zero[:, None] + 1,
    )
    recent = torch.tensor(market.rate[np.arange(count), market.launch]).float()
    state = holding((recent * (stated + 2)).ceil(), terms)
    records = []
    for week in range(weeks):
        position = state.on_hand + state.on_order.sum(1)
        wish = (recent * (stated + 3) + 1 - position) * (week > launch)
        demand, lead_time = (torch.tensor(x[:, week]) for x in (market.demand, market.lead_time))
        order = feasible_order(wish, position, terms)
        online = None if market.online is None else torch.tensor(market.online[:, week]).float()
        now = SamplePath(demand.float(), zero, zero, lead_time, zero + 1, online=online)
        state, outcome = step(state, order, now, terms, zero + _RESERVED)
        recent = torch.where(week >= launch, torch.lerp(recent, outcome.sales, 0.2), recent)
        more = [outcome.online.reserved, outcome.online.sales] if outcome.online else []
        records.append(torch.stack([order, outcome.sales, outcome.left, *more]))
    return torch.stack(records, 2).numpy()
