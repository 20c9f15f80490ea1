"""The competitor market's best long-run profit per period, without a reference price.

A state is the rival's price, the stock after this period's delivery, and the open orders, oldest
first. The lead time is at least 1.
"""

import numpy as np
import torch
from scipy import stats

from backstock.pipelines.simulate.markets.competitor import CompetitorMarket

_DEMANDS = np.arange(40)
_OVERFLOW_WAIT = 20
"""Backlog beyond the lowest level is never made good, so it pays at once for this many periods."""
_DAMPING = 0.5
_TOLERANCE = 0.005
"""Iteration stops when the bounds on the profit per period are this close."""


def optimal_profit(case: CompetitorMarket, max_stock: int = 14, max_backlog: int = 10) -> float:
    """Solve by relative value iteration, which is damped because the best prices run in cycles."""
    if case.reference_effect or case.lead_time < 1:
        raise ValueError("This takes a lead time, and no reference effect.")
    prices = torch.arange(1.0, case.max_price + 1)
    rate = case.rate(prices[:, None], prices, prices[:, None]).numpy()[:, :, None, None]
    stock = np.arange(-max_backlog if case.backlog else 0, max_stock + 1)
    orders = np.arange(10 if case.order_cost else 6)
    price_count = len(prices)
    level_count = len(stock)

    profit = _period_profit(case, prices.numpy(), stock, rate)
    profit = profit.reshape(profit.shape + (1,) * (case.lead_time - 1))
    transition = _ending_stock_pmf(stock, rate).reshape(price_count, -1, level_count)
    transition = transition.astype(np.float32)
    after_delivery = np.minimum(np.arange(level_count)[:, None] + orders, level_count - 1)
    order_cost = np.where(orders > 0, case.order_cost, 0)

    pipeline_shape = (len(orders),) * (case.lead_time - 1)
    value = np.zeros((price_count, level_count, *pipeline_shape))
    while True:
        # The rival answers our price, so from here on the first axis is our price.
        if case.rival == "undercut":
            after_response = np.roll(value, 1, 0)
        else:
            after_response = np.full_like(value, value.mean(0))
        # Our price x the ending stock x the open orders x the new order.
        continuation = (after_response[:, after_delivery] - order_cost).astype(np.float32)
        expected = transition @ continuation.reshape(price_count, level_count, -1)
        # Our price x the state x the new order.
        expected = expected.reshape(price_count, *value.shape, -1)
        change = (expected.max(-1) + profit).max(0) - value
        if np.ptp(change) < _TOLERANCE:
            return float(change.mean())
        value = value + _DAMPING * (change - change.flat[0])


def _period_profit(
    case: CompetitorMarket, prices: np.ndarray, stock: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """Return the expected profit before order costs, our price x the rival's x stock.

    `rate` is the mean demand, our price x the rival's x 1 x 1.
    """
    demand_pmf = stats.poisson.pmf(_DEMANDS, rate)
    net_stock = stock[:, None] - _DEMANDS
    sales = _DEMANDS if case.backlog else np.minimum(stock[:, None], _DEMANDS)
    margin = (prices[:, None, None, None] - case.unit_cost) * sales
    costs = case.holding_cost * net_stock.clip(0) + case.stockout_cost * (-net_stock).clip(0)
    profit = (demand_pmf * (margin - costs)).sum(3)
    if case.backlog:
        overflow = (demand_pmf * (stock[0] - net_stock).clip(0)).sum(3)
        profit -= _OVERFLOW_WAIT * case.stockout_cost * overflow
    return profit


def _ending_stock_pmf(stock: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Return our price x the rival's x stock x ending stock. The lowest level takes the tail."""
    pmf = stats.poisson.pmf(stock[:, None] - stock, rate)
    pmf[..., 0] = stats.poisson.sf(stock - stock[0] - 1, rate[..., 0])
    return pmf
