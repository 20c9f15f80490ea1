"""The oracle: the most that could have been earned with hindsight (Madeka et al., section 8.1).

The oracle knows demand, prices, costs and lead times, and may leave demand unmet on purpose. It
keeps to the review periods but not to packs, minimum orders, max_stock or the fixed order cost,
and its own orders come in full and at their period's start. Where any of those matters, it is an
upper bound that no policy may be able to reach.

Its linear program separates by unit of demand. Each unit is bought in its cheapest period, and the
opening stock replaces the purchases where it saves most. Each channel's units have their own value.
"""

from typing import NamedTuple

import numpy as np
from torch import Tensor

from ..core.compiled import compiled
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..supply.terms import Terms


class HindsightPlan(NamedTuple):
    """The oracle's optimum. Arrays are series x periods, unless they say otherwise."""

    reward: np.ndarray
    """Per series, counted as `Trajectory.total` counts it."""
    by_period: np.ndarray
    """The reward: each period's margin less its costs, plus an even share of the rest."""
    sales: np.ndarray
    lost: np.ndarray
    ending_stock: np.ndarray
    channel_sales: np.ndarray
    """Series x periods x channels."""


class _Hindsight(NamedTuple):
    """All that the oracle knows, in double precision. The fields are as in the simulator."""

    demand: np.ndarray
    price: np.ndarray
    unit_cost: np.ndarray
    lead_time: np.ndarray
    may_order: np.ndarray
    holding_cost: np.ndarray
    stockout_cost: np.ndarray
    fulfilment_cost: np.ndarray
    opening: np.ndarray
    """Series x (periods + 1): the stock and open orders by arrival; the last is after the end."""
    salvage: float


def hindsight_plan(
    terms: Terms, may_order: Tensor, path: SamplePath, state: State, salvage: float
) -> HindsightPlan:
    """Solve each series' problem on one sample path, starting from `state`."""

    def array(values: Tensor) -> np.ndarray:
        return np.array(values.detach().numpy(), float, order="C")

    series, periods, channels = path.demand.shape
    known = _Hindsight(
        demand=array(path.demand),
        price=array(path.price),
        unit_cost=array(path.unit_cost),
        lead_time=array(path.lead_time),
        may_order=np.array(may_order.numpy(), order="C"),
        holding_cost=array(terms.holding_cost),
        stockout_cost=array(terms.stockout_cost),
        fulfilment_cost=array(terms.fulfilment_cost.expand(-1, channels)),
        opening=_opening_supply(state, periods),
        salvage=float(salvage),
    )
    plan = HindsightPlan(
        reward=np.empty(series),
        by_period=np.empty((series, periods)),
        sales=np.empty((series, periods)),
        lost=np.empty((series, periods)),
        ending_stock=np.empty((series, periods)),
        channel_sales=np.zeros((series, periods, channels)),
    )
    _solve(known, plan)
    return plan


def _opening_supply(state: State, periods: int) -> np.ndarray:
    series, oldest = state.lead_time.shape
    supply = np.zeros((series, periods + 1))
    supply[:, 0] = state.on_hand.numpy()
    arrival = (state.lead_time.long().numpy() - 1 - np.arange(oldest)).clip(0, periods)
    units = (state.on_order * state.fill).numpy()
    for age in range(oldest):
        supply[np.arange(series), arrival[:, age]] += units[:, age]
    return supply


@compiled()
def _solve(known: _Hindsight, plan: HindsightPlan) -> None:
    """Fill the plan, series by series."""
    series, periods, channels = known.demand.shape
    cheapest = np.empty(periods)
    arrival = np.empty(periods, np.int64)
    received = np.empty(periods)
    spare = np.empty(periods)
    # Periods x channels: what meeting a unit of demand gains over leaving it unmet, if the unit
    # is bought for it, and if it is taken from the opening stock; and the difference.
    if_bought = np.empty((periods, channels))
    if_stocked = np.empty((periods, channels))
    advantage = np.empty((periods, channels))
    for row in range(series):
        holding_cost = known.holding_cost[row]
        stockout_cost = known.stockout_cost[row]
        opening_cost = known.unit_cost[row, 0]
        _cheapest_supply(known, row, cheapest, arrival)

        # The reward begins as that of selling nothing.
        reward = 0.0
        supply = 0.0
        for period in range(periods):
            received[period] = known.opening[row, period]
            supply += received[period]
            spare[period] = supply
            reward -= holding_cost * supply
            saved_if_bought = stockout_cost - cheapest[period] - holding_cost * period
            saved_if_stocked = stockout_cost - known.salvage * opening_cost
            saved_if_stocked += holding_cost * (periods - period)
            for channel in range(channels):
                net_price = known.price[row, period] - known.fulfilment_cost[row, channel]
                bought = max(net_price + saved_if_bought, 0.0)
                stocked = net_price + saved_if_stocked
                if_bought[period, channel] = bought
                if_stocked[period, channel] = stocked
                demand = known.demand[row, period, channel]
                advantage[period, channel] = stocked - bought if demand > 0 else 0.0
                reward -= stockout_cost * demand
        reward -= (1 - known.salvage) * opening_cost * (supply + known.opening[row, periods])

        _allocate(spare, known.demand[row], advantage, plan.channel_sales[row])
        for period in range(periods):
            for channel in range(channels):
                from_stock = plan.channel_sales[row, period, channel]
                reward += if_stocked[period, channel] * from_stock
                if if_bought[period, channel] > 0:
                    units = known.demand[row, period, channel] - from_stock
                    reward += if_bought[period, channel] * units
                    received[arrival[period]] += units
                    plan.channel_sales[row, period, channel] += units
        plan.reward[row] = reward
        _account(known, row, received, plan)


@compiled()
def _cheapest_supply(
    known: _Hindsight, row: int, cheapest: np.ndarray, arrival: np.ndarray
) -> None:
    """Fill, per period, the least cost of a unit for that period, and the period of its arrival.

    The cost is the unit cost less the holding from period 0 until the arrival. Adding the holding
    from period 0 until the sale gives the full cost. It is infinite where no order comes in time.
    """
    periods = len(cheapest)
    for period in range(periods):
        cheapest[period] = np.inf
    for period in range(periods):
        due = period + int(known.lead_time[row, period])
        if known.may_order[row, period] and due < periods:
            cost = known.unit_cost[row, period] - known.holding_cost[row] * due
            cheapest[due] = min(cheapest[due], cost)
    arrival[0] = 0
    for period in range(1, periods):
        arrival[period] = period
        if cheapest[period - 1] < cheapest[period]:
            cheapest[period] = cheapest[period - 1]
            arrival[period] = arrival[period - 1]


@compiled()
def _allocate(spare: np.ndarray, demand: np.ndarray, gain: np.ndarray, met: np.ndarray) -> None:
    """Fill `met`, periods x channels: the demand that one series' opening supply should meet.

    The highest gain is served first. That greedy choice is exact, because a unit can serve any
    demand from its arrival on. It uses up `spare`, the supply until each period, and `gain`.
    """
    periods, channels = demand.shape
    first = 0  # Before this period no unit is left.
    while spare[periods - 1] > 0:
        best_gain = 0.0
        best_period = -1
        best_channel = 0
        for period in range(first, periods):
            for channel in range(channels):
                if gain[period, channel] > best_gain:
                    best_gain = gain[period, channel]
                    best_period = period
                    best_channel = channel
        if best_period < 0:
            return
        gain[best_period, best_channel] = 0
        units = demand[best_period, best_channel]
        for period in range(best_period, periods):
            units = min(units, spare[period])
        met[best_period, best_channel] = units
        for period in range(best_period, periods):
            spare[period] -= units
            if spare[period] <= 0:
                first = period + 1


@compiled()
def _account(known: _Hindsight, row: int, received: np.ndarray, plan: HindsightPlan) -> None:
    """Fill one series' periods, given its reward, its sales by channel and what it `received`."""
    _, periods, channels = known.demand.shape
    stock = 0.0
    rest = plan.reward[row]
    for period in range(periods):
        sales = 0.0
        lost = 0.0
        profit = 0.0
        margin = known.price[row, period] - known.unit_cost[row, period]
        for channel in range(channels):
            units = plan.channel_sales[row, period, channel]
            sales += units
            lost += known.demand[row, period, channel] - units
            profit += (margin - known.fulfilment_cost[row, channel]) * units
        stock += received[period] - sales
        profit -= known.holding_cost[row] * stock + known.stockout_cost[row] * lost
        rest -= profit
        plan.by_period[row, period] = profit
        plan.sales[row, period] = sales
        plan.lost[row, period] = max(lost, 0.0)
        plan.ending_stock[row, period] = stock
    for period in range(periods):
        plan.by_period[row, period] += rest / periods
