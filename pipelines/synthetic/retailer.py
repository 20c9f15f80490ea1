"""The sample retailer's files: what a buyer with a simple rule made of the sample market."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ..core.calendar import Calendar, Period
from ..core.errors import InputError
from ..core.tensors import map_tensors
from ..data.catalog import KEY
from ..simulate.channels import ONLINE
from ..simulate.constraints.order_rules import feasible_order
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..simulate.step import Outcome, step
from ..supply.terms import Terms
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
    outcome = _trade(market)
    ordered = outcome.order.numpy()
    sold = outcome.sales.numpy()
    left = outcome.ending_stock.numpy()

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
        sold_online = outcome.channel_sales[:, :, ONLINE].numpy()
        kept = outcome.channel_stock[:, :, ONLINE].numpy() - sold_online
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
    remark = "" if market.online is None else _TWO_CHANNELS
    config.write_text(_CONFIG.format(period) + remark, encoding="utf-8")
    return config


def _trade(market: SampleMarket) -> Outcome:
    """Series x weeks: what happens when the buyer keeps cover of recent sales."""
    count, weeks = market.demand.shape
    stated_lead_time = torch.tensor(market.products.lead_time)
    launch = torch.tensor(market.launch)
    zero = torch.zeros(count)
    demand = market.demand[:, :, None]
    online_share = None
    if market.online is not None:
        demand = np.stack([market.online, market.demand - market.online], axis=2)
        online_share = zero + _RESERVED
    terms = Terms.unconstrained(torch.zeros(count, market.lead_time.max() + 1))
    terms = replace(terms, pack_size=torch.tensor(market.products.pack_size))
    recent = torch.tensor(market.rate[np.arange(count), market.launch]).float()
    state = State.holding((recent * (stated_lead_time + 2)).ceil(), terms)
    outcomes = []
    for week in range(weeks):
        position = state.on_hand + state.on_order.sum(1)
        raw_order = (recent * (stated_lead_time + 3) + 1 - position) * (week > launch)
        now = SamplePath(
            demand=torch.tensor(demand[:, week]).float(),
            price=zero,
            unit_cost=zero,
            lead_time=torch.tensor(market.lead_time[:, week]),
            fill=torch.ones(count),
        )
        order = feasible_order(raw_order, position, terms)
        state, outcome = step(state, order, now, terms, online_share)
        recent = torch.where(week >= launch, torch.lerp(recent, outcome.sales, 0.2), recent)
        outcomes.append(outcome)
    return map_tensors(lambda *weeks: torch.stack(weeks, 1), *outcomes)
