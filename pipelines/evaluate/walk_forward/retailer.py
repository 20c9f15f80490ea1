"""What the retailer really had and did, as far as its stock is on record."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from ...core.sharding import positions_among
from ...core.tensors import as_array
from ...core.trailing import last_seen
from ...data.inventory import Inventory
from ...data.sales_history import SalesHistory
from ...demand.censoring.demand import SmoothedDemand
from ...demand.forecast.plans import effective_values
from ...simulate.sample_path import SamplePath
from ...simulate.scenario import Scenario
from ...simulate.state import State
from ...supply.terms import Terms
from ..period_results import PeriodResults

_MIN_COUNTED_SHARE = 0.9
"""The share of the periods whose stock must be on record. The others take the last count."""


@dataclass(frozen=True, kw_only=True)
class RetailerRecord:
    """The retailer's stock, sales and purchases: series x periods, unless a field says so."""

    known: np.ndarray
    """Per series: whether it was on sale before the first period and has its stock on record."""
    opening_stock: np.ndarray
    """Per series."""
    ending_stock: np.ndarray
    channel_sales: np.ndarray
    """Series x periods x channels."""
    censored: np.ndarray
    """Series x periods x channels. Demand beyond the sales was lost where true, and else met."""
    received: np.ndarray
    """The deliveries that the stock and the sales imply."""
    unit_cost: np.ndarray
    """The cost of those one lead time earlier, which is what a policy would have paid."""


def has_stock_on_record(history: SalesHistory, span: range) -> np.ndarray:
    """Return `RetailerRecord.known` for each series, in the periods of `span`."""
    counts = history.observations.on_hand
    if counts is None:
        return np.zeros(history.series, bool)
    has_opening_count = ~np.isnan(counts[:, span.start - 1])
    is_counted = (~np.isnan(counts[:, span.start : span.stop])).mean(axis=1) >= _MIN_COUNTED_SHARE
    lead_time = history.catalog.products.lead_time.to_numpy(int)
    return has_opening_count & is_counted & (history.observations.launch + lead_time < span.start)


def read_record(
    history: SalesHistory, demand: SmoothedDemand, series: np.ndarray, span: range
) -> RetailerRecord:
    """Return the record of those series in the periods of `span`."""
    observations = history.observations
    cells = np.s_[series, span.start : span.stop]
    counts = observations.on_hand
    if counts is None:
        counts = np.full(observations.units.shape, np.nan)
    # Before each period, and after the last.
    stock = np.nan_to_num(last_seen(counts)[series, span.start : span.stop + 1])
    lead_time = history.catalog.products.lead_time.to_numpy(int)[series]

    order_period = (np.array(span) - lead_time[:, None]).clip(span.start)
    channels = demand.channels or [demand]
    return RetailerRecord(
        known=has_stock_on_record(history, span)[series],
        opening_stock=stock[:, 0],
        ending_stock=stock[:, 1:],
        channel_sales=np.stack([channel.sales[cells] for channel in channels], axis=2),
        censored=np.stack([channel.censored[cells] for channel in channels], axis=2),
        received=(np.diff(stock) + np.nan_to_num(observations.units[cells])).clip(0),
        unit_cost=effective_values(history, "unit_cost", history.periods)[
            series[:, None], order_period
        ],
    )


def opening_state(
    inventory: Inventory, first_fold: Scenario, record: RetailerRecord, first_period: int
) -> State:
    """Return the retailer's stock and open orders before the `first_period`.

    The open orders come from its purchase orders. For a series with no delivery on record, they
    are what its stock shows to have come within the lead time.
    """
    state = first_fold.recorded_state()
    oldest = state.on_order.shape[1]
    if not oldest:
        return state
    delivered = inventory.orders[inventory.orders.received.notna()]
    on_order, lead_time = _open_orders(delivered, first_fold, first_period, oldest)

    usual_lead_time = first_fold.outlook.terms.median_lead_time.numpy()
    arrival = usual_lead_time - np.arange(1, oldest + 1)
    periods = record.received.shape[1]
    lacks_deliveries = record.known & ~np.isin(first_fold.members, delivered.series)
    is_implied = lacks_deliveries[:, None] & (arrival >= 0) & (arrival < periods)
    implied_units = np.take_along_axis(record.received, arrival.clip(0, periods - 1), 1)
    return replace(
        state,
        on_order=torch.tensor(np.where(is_implied, implied_units, on_order)).float(),
        lead_time=torch.tensor(np.where(is_implied, usual_lead_time, lead_time)).long(),
    )


def _open_orders(
    delivered: pd.DataFrame, first_fold: Scenario, first_period: int, oldest: int
) -> tuple[np.ndarray, np.ndarray]:
    """Series x ages: the units under way before the `first_period`, and their mean lead time.

    A series whose stock is unknown then has none. Orders beyond the `oldest` age count as that old.
    """
    assert first_fold.on_hand is not None
    has_stock = ~first_fold.on_hand[:, 0].isnan().numpy()
    was_open = (delivered.ordered < first_period) & (delivered.received >= first_period)
    orders = delivered[was_open & delivered.series.isin(first_fold.members[has_stock])]
    age = (first_period - orders.ordered).to_numpy(int).clip(max=oldest)
    cells = (positions_among(first_fold.members, orders.series.to_numpy(int)), age - 1)
    quantity = (orders.quantity * orders.fill.fillna(1)).to_numpy(float)
    order_lead_time = age + orders.received.to_numpy(float) - first_period

    units = np.zeros((first_fold.series, oldest))
    unit_periods = np.zeros_like(units)
    np.add.at(units, cells, quantity)
    np.add.at(unit_periods, cells, quantity * order_lead_time)
    lead_time = (unit_periods / units.clip(1e-9)).round()
    return units, lead_time.clip(np.arange(1, oldest + 1), oldest)


def retailer_results(
    record: RetailerRecord, path: SamplePath, terms: Terms, salvage: float
) -> PeriodResults:
    """Return the retailer's results on a sample path, by the same accounting as a policy's.

    Stock that vanished is not charged, since no policy's vanishes. Each period with a delivery
    after the first lead time counts as one order, and only stock on hand is written down.
    """
    demand = as_array(path.demand.sum(2))
    channel_sales = np.where(record.censored, record.channel_sales, as_array(path.demand))
    sales = channel_sales.sum(2)
    average_cost = _moving_average_cost(record)
    after_lead_time = np.arange(sales.shape[1]) >= terms.median_lead_time.numpy()
    has_order = (record.received > 0) & after_lead_time
    profit = (
        (as_array(path.price) - average_cost) * sales
        - terms.holding_cost.numpy()[:, None] * record.ending_stock
        - terms.stockout_cost.numpy()[:, None] * (demand - sales)
        - terms.order_cost.numpy()[:, None] * has_order
    )
    profit[:, -1] -= (1 - salvage) * average_cost[:, -1] * record.ending_stock[:, -1]
    profit -= (terms.fulfilment_cost.numpy()[:, None] * channel_sales).sum(2)
    return PeriodResults(
        reward=profit,
        sales=sales,
        lost=(demand - sales).clip(0),
        ending_stock=record.ending_stock,
        channel_sales=channel_sales,
        path=path,
    )


def _moving_average_cost(record: RetailerRecord) -> np.ndarray:
    """Series x periods: the average unit cost of the stock, once the period's delivery is in."""
    costs = []
    cost = record.unit_cost[:, 0]
    stock = record.opening_stock
    for period, received in enumerate(record.received.T):
        new_share = received / (stock + received).clip(1e-9)
        cost = cost + new_share * (record.unit_cost[:, period] - cost)
        costs.append(cost)
        stock = record.ending_stock[:, period]
    return np.stack(costs, axis=1)
