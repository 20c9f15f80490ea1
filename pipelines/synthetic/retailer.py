"""Write the sample retailer's files: what a buyer with a simple rule made of the sample market."""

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
CONFIG = f"""{_MARK} Every number in its files is generated.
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
_ONLINE_SHARE = 0.4
"""The share of its stock that the retailer keeps for online orders."""
_SMOOTHING = 0.2
"""The weight of the last week in the buyer's moving average of sales."""
_COVER_WEEKS = 3
"""The buyer orders up to the average sales of the lead time and this many more weeks."""
_FILES = ("sales.csv", "products.csv", "purchase_orders.csv", "true_demand.csv")


def write_sample(
    folder: Path, skus: int = 150, weeks: int = 156, seed: int = 0, *, channels: bool = False
) -> Path:
    """Write a sample whose history ends last Sunday, and return the path of its config.

    An earlier sample in the folder is left as it is.
    """
    generator = np.random.default_rng(seed)
    market = make_market(skus, weeks, generator)
    return write_retailer(folder, with_online_shop(market, generator) if channels else market)


def write_retailer(folder: Path, market: SampleMarket, period: Period = "week") -> Path:
    """Write a market's files, with each of its weeks as one `period`. Return the config's path."""
    config = folder / "backstock.toml"
    if config.is_file() and config.read_bytes().startswith(_MARK.encode()):
        if (_TWO_CHANNELS.encode() in config.read_bytes()) != (market.online is not None):
            raise InputError(f"{folder} holds the other kind of sample. Name a new folder.")
        return config
    for name in (config.name, *_FILES):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Name a new folder for the demo.")

    for name, table in retailer_tables(market, period).items():
        write_table(table, folder / name)
    remark = "" if market.online is None else _TWO_CHANNELS
    config.write_text(CONFIG.format(period) + remark, encoding="utf-8")
    return config


def retailer_tables(market: SampleMarket, period: Period = "week") -> dict[str, pd.DataFrame]:
    """Return the content of each of a market's files, by the file's name."""
    weeks = market.demand.shape[1]
    monday = date.today() - timedelta(date.today().weekday())
    calendar = Calendar(period, Calendar(period, monday).date(-weeks))
    outcome = _simulate_buyer(market)
    sales, true_demand = _sales_tables(market, outcome, calendar)
    orders = _purchase_orders(market, outcome, calendar)
    products = market.products.drop(columns="location").drop_duplicates()
    return dict(zip(_FILES, (sales, products, orders, true_demand), strict=True))


def _sales_tables(
    market: SampleMarket, outcome: Outcome, calendar: Calendar
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return sales.csv, whose last weeks are plans, and true_demand.csv."""
    weeks = market.demand.shape[1]
    series, week = np.nonzero(np.arange(weeks + PLANNED_WEEKS) >= market.launch[:, None])
    keys = _keys(market, series).assign(date=calendar.dates(week))

    def observed(values: np.ndarray) -> pd.Series:
        """Return a column of whole numbers from series x weeks, blank in the planned weeks."""
        column = pd.Series(values[series, week.clip(max=weeks - 1)], dtype="Int64")
        return column.mask(week >= weeks)

    sold = outcome.sales.numpy()
    ending_stock = outcome.ending_stock.numpy()
    sales = keys.assign(
        units=observed(sold),
        price=market.price[series, week],
        promo=market.promo[series, week],
        on_hand=observed(ending_stock),
    )
    true_demand = keys.assign(demand=observed(market.demand)).dropna()
    if market.online is None:
        return sales, true_demand

    def channel_rows(name: str, units: np.ndarray, stock: np.ndarray) -> pd.DataFrame:
        in_stock = (stock > 0).astype(int)
        return sales.assign(channel=name, units=observed(units), in_stock=observed(in_stock))

    sold_online = outcome.channel_sales[:, :, ONLINE].numpy()
    online_stock = outcome.channel_stock[:, :, ONLINE].numpy() - sold_online
    online = channel_rows("online", sold_online, online_stock)
    store = channel_rows("store", sold - sold_online, ending_stock - online_stock)
    return (
        pd.concat([online, store]).sort_index(kind="stable"),
        true_demand.assign(online_demand=observed(market.online)),
    )


def _purchase_orders(market: SampleMarket, outcome: Outcome, calendar: Calendar) -> pd.DataFrame:
    """Return purchase_orders.csv. An order that arrives after the last week is still open."""
    weeks = market.demand.shape[1]
    ordered = outcome.order.numpy()
    series, week = np.nonzero(ordered > 0)
    arrival = week + market.lead_time[series, week]
    return _keys(market, series).assign(
        quantity=ordered[series, week].astype(int),
        ordered=calendar.dates(week),
        due=calendar.dates(week + market.products.lead_time.to_numpy()[series]),
        received=pd.Series(calendar.dates(arrival)).mask(arrival >= weeks),
    )


def _keys(market: SampleMarket, series: np.ndarray) -> pd.DataFrame:
    return market.products[KEY].iloc[series].reset_index(drop=True)


def _simulate_buyer(market: SampleMarket) -> Outcome:
    """Return the outcomes, series x weeks, when a buyer keeps some weeks' cover of recent sales."""
    series, weeks = market.demand.shape
    stated_lead_time = torch.tensor(market.products.lead_time)
    launch = torch.tensor(market.launch)
    demand = market.demand[:, :, None]
    online_share = None
    if market.online is not None:
        demand = np.stack([market.online, market.demand - market.online], axis=2)
        online_share = torch.full((series,), _ONLINE_SHARE)
    terms = Terms.unconstrained(torch.zeros(series, market.lead_time.max() + 1))
    terms = replace(terms, pack_size=torch.tensor(market.products.pack_size))
    average_sales = torch.tensor(market.rate[np.arange(series), market.launch]).float()
    opening_stock = (average_sales * (stated_lead_time + (_COVER_WEEKS - 1))).ceil()
    state = State.holding(opening_stock, terms)
    outcomes = []
    for week in range(weeks):
        position = state.on_hand + state.on_order.sum(1)
        order_up_to = average_sales * (stated_lead_time + _COVER_WEEKS) + 1
        raw_order = torch.where(week > launch, order_up_to - position, 0.0)
        path = SamplePath(
            demand=torch.tensor(demand[:, week]).float(),
            price=torch.zeros(series),
            unit_cost=torch.zeros(series),
            lead_time=torch.tensor(market.lead_time[:, week]),
            fill=torch.ones(series),
        )
        order = feasible_order(raw_order, position, terms)
        state, outcome = step(state, order, path, terms, online_share)
        smoothed = torch.lerp(average_sales, outcome.sales, _SMOOTHING)
        average_sales = torch.where(week >= launch, smoothed, average_sales)
        outcomes.append(outcome)
    return map_tensors(lambda *by_week: torch.stack(by_week, 1), *outcomes)
