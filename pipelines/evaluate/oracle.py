"""The oracle: the most that could have been earned with hindsight (Madeka et al., section 8.1).

The oracle knows demand, prices, costs and lead times, and may leave demand unmet on purpose. It
keeps to the review periods but not to packs, minimum orders, max_stock or the fixed order cost,
and its own orders come in full and at their period's start. Where any of those matters, it is an
upper bound that no policy may be able to reach.

Its linear program separates by unit of demand. Each unit is bought in its cheapest period, and the
opening stock replaces the purchases where it saves most. Each channel's units have their own value.
"""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from ..core.compiled import compiled
from ..core.tensors import as_array
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..supply.terms import Terms


@dataclass(frozen=True, kw_only=True)
class HindsightPlan:
    """The oracle's optimum. Arrays are series x periods, unless they say otherwise."""

    reward: np.ndarray
    """Per series, counted as `Trajectory.total` counts it."""
    by_period: np.ndarray
    """The reward: each period's margin less its costs, plus an even share of the rest."""
    sales: np.ndarray
    ending_stock: np.ndarray
    channel_sales: np.ndarray
    """Series x periods x channels."""


def hindsight_plan(
    terms: Terms, may_order: Tensor, path: SamplePath, state: State, salvage: float
) -> HindsightPlan:
    """Solve each series' problem on one sample path, starting from `state`."""
    channel_demand = as_array(path.demand)
    demand = as_array(path.demand.sum(2))
    unit_cost = as_array(path.unit_cost)
    holding_cost = as_array(terms.holding_cost[:, None])
    stockout_cost = as_array(terms.stockout_cost[:, None])
    net_price = as_array(path.price)[:, :, None] - as_array(terms.fulfilment_cost)[:, None]
    series, periods = demand.shape
    time = np.arange(periods)

    # Series x periods x channels: what meeting a unit of demand gains over leaving it unmet, if
    # the unit is bought for it, and if it is taken from the opening stock.
    cheapest, arrival = _cheapest_supply(path, may_order, holding_cost)
    saved_if_bought = stockout_cost - cheapest - holding_cost * time
    gain_if_bought = (net_price + saved_if_bought[:, :, None]).clip(0)
    saved_if_stocked = stockout_cost - salvage * unit_cost[:, :1] + holding_cost * (periods - time)
    gain_if_stocked = net_price + saved_if_stocked[:, :, None]

    opening = _opening_supply(state, periods)
    opening_in_time = opening[:, :-1]
    from_stock = _allocate(opening_in_time, channel_demand, gain_if_stocked - gain_if_bought)
    bought = (channel_demand - from_stock) * (gain_if_bought > 0)

    gain = (gain_if_stocked * from_stock + gain_if_bought * bought).sum(2)
    cost_of_selling_nothing = stockout_cost * demand + holding_cost * opening_in_time.cumsum(1)
    reward = (gain - cost_of_selling_nothing).sum(1)
    reward -= (1 - salvage) * unit_cost[:, 0] * opening.sum(1)

    received = opening_in_time.copy()
    np.add.at(received, (np.arange(series)[:, None], arrival), bought.sum(2))
    channel_sales = from_stock + bought
    sales = channel_sales.sum(2)
    ending_stock = (received - sales).cumsum(1)
    profit = (
        (net_price * channel_sales).sum(2)
        - unit_cost * sales
        - holding_cost * ending_stock
        - stockout_cost * (demand - sales)
    )
    return HindsightPlan(
        reward=reward,
        by_period=profit + (reward - profit.sum(1))[:, None] / periods,
        sales=sales,
        ending_stock=ending_stock,
        channel_sales=channel_sales,
    )


def _cheapest_supply(
    path: SamplePath, may_order: Tensor, holding_cost: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Series x periods: the least cost of a unit for that period, and the period of its arrival.

    The cost is the unit cost less the holding from period 0 until the arrival. Adding the holding
    from period 0 until the sale gives the full cost. It is infinite where no order comes in time.
    """
    series, periods = path.unit_cost.shape
    time = np.arange(periods)
    arrival = np.minimum(time + path.lead_time.long().numpy(), periods)
    cost = np.where(may_order.numpy(), as_array(path.unit_cost) - holding_cost * arrival, np.inf)
    cost_by_arrival = np.full((series, periods + 1), np.inf)
    np.minimum.at(cost_by_arrival, (np.arange(series)[:, None], arrival), cost)
    in_time = cost_by_arrival[:, :-1]
    cheapest = np.minimum.accumulate(in_time, axis=1)
    return cheapest, np.maximum.accumulate(np.where(in_time == cheapest, time, 0), axis=1)


def _opening_supply(state: State, periods: int) -> np.ndarray:
    """Series x (periods + 1): the stock and open orders by arrival; the last is after the end."""
    series, oldest = state.lead_time.shape
    supply = np.zeros((series, periods + 1))
    supply[:, 0] = state.on_hand.numpy()
    ages = 1 + np.arange(oldest)
    arrival = (state.lead_time.long().numpy() - ages).clip(0, periods)
    np.add.at(supply, (np.arange(series)[:, None], arrival), (state.on_order * state.fill).numpy())
    return supply


def _allocate(supply: np.ndarray, demand: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Series x periods x channels: the demand that `supply`, by period of arrival, should meet.

    The highest gain is served first. That greedy choice is exact, because a unit can serve any
    demand from its arrival on.
    """
    allocated = np.zeros(demand.shape)
    _serve_by_gain(
        np.ascontiguousarray(supply.cumsum(1)),
        np.ascontiguousarray(demand),
        np.where(demand > 0, gain, 0).reshape(len(gain), -1).copy(),
        allocated,
    )
    return allocated


@compiled()
def _serve_by_gain(
    spare: np.ndarray, demand: np.ndarray, gain: np.ndarray, allocated: np.ndarray
) -> None:
    """Fill `allocated`. It uses up `spare`, the supply until each period, and `gain` by cell."""
    series, periods, channels = demand.shape
    for row in range(series):
        first_served = 0  # Before this period no unit is left.
        while spare[row, periods - 1] > 0:
            best = -1
            best_gain = 0.0
            for cell in range(first_served * channels, periods * channels):
                if gain[row, cell] > best_gain:
                    best = cell
                    best_gain = gain[row, cell]
            if best < 0:
                break
            gain[row, best] = 0
            period = best // channels
            units = demand[row, period, best % channels]
            for later in range(period, periods):
                units = min(units, spare[row, later])
            allocated[row, period, best % channels] = units
            for later in range(period, periods):
                spare[row, later] -= units
                if spare[row, later] <= 0:
                    first_served = later + 1
