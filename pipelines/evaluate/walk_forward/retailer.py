"""What the retailer really had and did, where its stock is on record."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from ...core.trailing import last_seen
from ...data.inventory import Inventory
from ...data.sales_history import SalesHistory
from ...demand.censoring.demand import SmoothedDemand
from ...demand.forecast.plans import in_force
from ...simulate.sample_path import SamplePath
from ...simulate.scenario import Scenario
from ...simulate.state import State
from ...supply.terms import Terms
from ..evaluation import Played

_ON_RECORD = 0.9
"""The share of the periods whose stock must be known. The others take the last count."""


@dataclass(frozen=True)
class Record:
    """Series x periods, for the series that a backfill covers."""

    known: np.ndarray
    """Per series: on sale before the first period, with its stock on record."""
    opening: np.ndarray
    left: np.ndarray
    sales: np.ndarray
    short: np.ndarray
    """Both also x channels. Demand beyond `sales` was lost where short, and met elsewhere."""
    received: np.ndarray
    """What stock and sales imply."""
    paid: np.ndarray
    """The unit cost one lead time earlier, as a policy would have paid it."""

    def take(self, series: np.ndarray) -> "Record":
        return Record(*(values[series] for values in vars(self).values()))


def read_record(
    history: SalesHistory, demand: SmoothedDemand, series: np.ndarray, span: range
) -> Record:
    cells = np.s_[series, span.start : span.stop]
    counted = (
        np.full(history.observations.units.shape, np.nan)
        if history.observations.on_hand is None
        else history.observations.on_hand
    )
    stock = np.nan_to_num(last_seen(counted)[series, span.start : span.stop + 1])
    lead_time = history.catalog.products.lead_time.to_numpy(int)[series]
    known = ~np.isnan(counted[series, span.start - 1])
    known &= (~np.isnan(counted[cells])).mean(axis=1) >= _ON_RECORD
    known &= history.observations.launch[series] + lead_time < span.start
    ordered = (np.array(span) - lead_time[:, None]).clip(span.start)
    return Record(
        known=known,
        opening=stock[:, 0],
        left=stock[:, 1:],
        sales=np.stack([each.sales[cells] for each in demand.channels or [demand]], axis=2),
        short=np.stack([each.censored[cells] for each in demand.channels or [demand]], axis=2),
        received=(np.diff(stock) + np.nan_to_num(history.observations.units[cells])).clip(0),
        paid=in_force(history, "unit_cost", history.periods)[series[:, None], ordered],
    )


def opening_state(inventory: Inventory, first_leg: Scenario, record: Record, first: int) -> State:
    """The retailer's stock and open orders. Those come from its purchase orders or, for a series
    with no delivery on record, from what its stock shows to have come within the lead time."""
    state = first_leg.recorded_state()
    terms = first_leg.outlook.terms
    count, oldest = state.on_order.shape
    if not oldest:
        return state
    units, waited = np.zeros((2, count, oldest))
    position = np.full(inventory.series, -1)
    position[first_leg.members] = np.arange(count)
    assert first_leg.on_hand is not None
    position[first_leg.members[first_leg.on_hand[:, 0].isnan().numpy()]] = -1

    came = inventory.orders[inventory.orders.received.notna()]
    under_way = came[(came.ordered < first) & (came.received >= first)]
    under_way = under_way[position[under_way.series.to_numpy(int)] >= 0]
    age = (first - under_way.ordered).to_numpy(int).clip(max=oldest)
    cells = position[under_way.series.to_numpy(int)], age - 1
    quantity = (under_way.quantity * under_way.fill.fillna(1)).to_numpy(float)
    np.add.at(units, cells, quantity)
    np.add.at(waited, cells, quantity * (age + under_way.received.to_numpy(float) - first))
    lead_time = (waited / units.clip(1e-9)).round().clip(np.arange(1, oldest + 1), oldest)

    usual = terms.median_lead_time.numpy()
    wait = usual - np.arange(1, oldest + 1)
    implied = (record.known & ~np.isin(first_leg.members, came.series))[:, None] & (wait >= 0)
    implied &= wait < record.received.shape[1]
    arrived = np.take_along_axis(record.received, wait.clip(0, record.received.shape[1] - 1), 1)
    return replace(
        state,
        on_order=torch.tensor(np.where(implied, arrived, units)).float(),
        lead_time=torch.tensor(np.where(implied, usual, lead_time)).long(),
    )


def retailer_result(record: Record, market: SamplePath, terms: Terms, salvage: float) -> Played:
    """Profit, sales and stock by period, on the same accounts as a policy's.

    Stock that vanished is not charged, since no policy's vanishes. Each period with a delivery
    after the first lead time counts as one order, and only stock on hand is written down.
    """
    demand = market.demand.sum(2).double().numpy()
    price = market.price.double().numpy()
    by_channel = np.where(record.short, record.sales, market.demand.double().numpy())
    sales = by_channel.sum(2)
    cost = np.zeros_like(sales)
    average = record.paid[:, 0]
    before = record.opening
    for period, (received, paid) in enumerate(zip(record.received.T, record.paid.T, strict=True)):
        share = received / (before + received).clip(1e-9)
        cost[:, period] = average = average + share * (paid - average)
        before = record.left[:, period]
    ordered = (record.received > 0) & (np.arange(sales.shape[1]) >= terms.median_lead_time.numpy())
    profit = (
        (price - cost) * sales
        - terms.holding_cost.numpy()[:, None] * record.left
        - terms.stockout_cost.numpy()[:, None] * (demand - sales)
        - terms.order_cost.numpy()[:, None] * ordered
    )
    profit[:, -1] -= (1 - salvage) * average * before
    profit -= (terms.fulfilment_cost.numpy()[:, None] * by_channel).sum(2)
    return Played(profit, sales, record.left, (demand - sales).clip(0), market, by_channel)
