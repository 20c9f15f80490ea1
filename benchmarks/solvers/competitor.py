"""The competitor market's best long-run profit per period, without a reference price.

A state is the rival's price, the stock after this period's delivery, and the open orders, oldest
first. The lead time is at least 1.
"""

import numpy as np
import torch
from scipy import stats

from backstock.pipelines.simulate.markets.competitor import CompetitorMarket


def optimal_profit(case: CompetitorMarket, most_stock: int = 14, most_backlog: int = 10) -> float:
    """Relative value iteration, damped because the best prices run in cycles."""
    if case.reference_effect or case.lead_time < 1:
        raise ValueError("This takes a lead time, and no reference effect.")
    prices = torch.arange(1.0, case.max_price + 1)
    rate = case.rate(prices[:, None], prices, prices[:, None]).numpy()[:, :, None, None]
    stock = np.arange(-most_backlog * case.backlog, most_stock + 1)
    demand = np.arange(40)
    orders = np.arange(10 if case.order_cost else 6)

    # Our price x the rival's x stock, and then demand or the stock left.
    chance = stats.poisson.pmf(demand, rate)
    net = stock[:, None] - demand
    sales = demand if case.backlog else np.minimum(stock[:, None], demand)
    margin = (prices.numpy()[:, None, None, None] - case.unit_cost) * sales
    costs = case.holding_cost * net.clip(0) + case.stockout_cost * (-net).clip(0)
    profit = (chance * (margin - costs)).sum(3)
    left = stats.poisson.pmf(stock[:, None] - stock, rate)
    left[..., 0] = stats.poisson.sf(stock - stock[0] - 1, rate[..., 0])
    # What falls off the lowest level is never made good, so it pays for a long wait at once.
    profit -= case.backlog * 20 * case.stockout_cost * (chance * (stock[0] - net).clip(0)).sum(3)

    count = len(prices)
    width = len(stock)
    topped_up = np.minimum(np.arange(width)[:, None] + orders, width - 1)
    value = np.zeros((count, width, *[len(orders)] * (case.lead_time - 1)))
    left = left.reshape(count, -1, width).astype(np.float32)
    while True:
        answered = np.roll(value, 1, 0) if case.rival == "undercut" else value * 0 + value.mean(0)
        after = (answered[:, topped_up] - case.order_cost * (orders > 0)).astype(np.float32)
        expected = (left @ after.reshape(count, width, -1)).reshape(count, *value.shape, -1)
        best = (expected.max(-1) + profit.reshape(profit.shape + (1,) * (value.ndim - 2))).max(0)
        change = best - value
        if np.ptp(change) < 0.005:
            return float(change.mean())
        value = value + 0.5 * (change - change.flat[0])
