"""The most that could have been earned with hindsight (Madeka et al., section 8.1).

The oracle knows demand, prices, costs and lead times, and may leave demand unmet on purpose. It
keeps to the review periods but not to packs, minimum orders, max_stock or the fixed order cost,
and its own orders come in full and at their period's start, so with those it is a bound that
nothing may reach.

That linear program falls apart by unit of demand: each is bought in its cheapest period, and the
opening stock replaces the purchases where it saves most. With two channels, a period has two kinds
of unit.
"""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..supply.terms import Terms


@dataclass(frozen=True)
class HindsightPlan:
    reward: np.ndarray
    """Per series, counted as `Rollout.total` counts it."""
    sales: np.ndarray
    """Series x periods."""
    left: np.ndarray
    by_period: np.ndarray
    """The reward: each period's margin less its costs, and an even share of the rest."""
    channel_sales: np.ndarray
    """Series x periods x channels."""


def hindsight_plan(
    terms: Terms, may_order: Tensor, market: SamplePath, state: State, salvage: float
) -> HindsightPlan:
    demand, price, cost, holding, stockout = (
        tensor.double().numpy()
        for tensor in (
            market.demand.sum(2),
            market.price,
            market.unit_cost,
            terms.holding_cost[:, None],
            terms.stockout_cost[:, None],
        )
    )
    count, periods = demand.shape
    series = np.arange(count)
    time = np.arange(periods)
    arrival = np.minimum(time + market.lead_time.long().numpy(), periods)
    offers = np.full((count, periods + 1), np.inf)
    offered = np.where(may_order.numpy(), cost - holding * arrival, np.inf)
    np.minimum.at(offers, (series[:, None], arrival), offered)
    cheapest = np.minimum.accumulate(offers[:, :-1], axis=1)
    source = np.maximum.accumulate(np.where(offers[:, :-1] == cheapest, time, 0), axis=1)
    asked = market.demand.double().numpy()
    net = price[:, :, None] - terms.fulfilment_cost.double().numpy()[:, None]
    gain_if_bought = (net + (stockout - cheapest - holding * time)[:, :, None]).clip(0)

    opening = np.zeros((count, periods + 1))
    opening[:, 0] = state.on_hand.numpy()
    ages = 1 + np.arange(state.lead_time.shape[1])
    waits = (state.lead_time.long().numpy() - ages).clip(0, periods)
    np.add.at(opening, (series[:, None], waits), (state.on_order * state.fill).numpy())
    saved = stockout - salvage * cost[:, :1] + holding * (periods - time)
    gain_if_stocked = net + saved[:, :, None]
    stocked = _allot(opening[:, :-1], asked, gain_if_stocked - gain_if_bought)
    bought = (asked - stocked) * (gain_if_bought > 0)

    arrivals = opening[:, :-1].copy()
    np.add.at(arrivals, (series[:, None], source), bought.sum(2))
    idle = stockout * demand + holding * opening[:, :-1].cumsum(1)
    reward = ((gain_if_stocked * stocked + gain_if_bought * bought).sum(2) - idle).sum(1)
    reward -= (1 - salvage) * cost[:, 0] * opening.sum(1)
    sold = stocked + bought
    sales = sold.sum(2)
    left = (arrivals - sales).cumsum(1)
    earned = (net * sold).sum(2) - cost * sales - holding * left - stockout * (demand - sales)
    by_period = earned + (reward - earned.sum(1))[:, None] / periods
    return HindsightPlan(reward, sales, left, by_period, sold)


def _allot(supply: np.ndarray, demand: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Best gain first. A unit serves only demand from its arrival on, which makes greed exact."""
    series = np.arange(len(supply))
    time = np.arange(supply.shape[1])
    spare = supply.cumsum(1)
    used = np.zeros_like(demand)
    for cell in np.argsort(-gain.reshape(len(gain), -1), axis=1, kind="stable").T:
        if not (stocked := spare[:, -1] > 0).all():
            series = series[stocked]
            spare = spare[stocked]
        period, channel = np.divmod(cell[series], gain.shape[2])
        later = time >= period[:, None]
        chosen = (series, period, channel)
        units = np.minimum(np.where(later, spare, np.inf).min(1), demand[chosen])
        used[chosen] = units = units * (gain[chosen] > 0)
        spare -= later * units[:, None]
    return used
