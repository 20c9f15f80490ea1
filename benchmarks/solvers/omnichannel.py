"""Liu et al.'s market by backward induction: its optima and the paper's baselines, exactly.

The core state must be drawn afresh in each period. An array of demand is equally likely outcomes x
prices x channels, online first.
"""

from typing import NamedTuple

import numpy as np

from backstock.pipelines.simulate.markets.omnichannel import PRICES, OmnichannelMarket

METHODS = {
    "exact": "the optimum without sight of the core state: the ceiling for any learner",
    "observed": "FO-VI: the optimum with it",
    "po_vi": "PO-VI: plans as if any pair of possible demands were as likely, at any price",
    "df_vi": "DF-VI: plans for the demand that a line through the price forecasts (appendix A)",
    "myopic": "FM-GD: sees the core state, earns most in this period, and orders up to the maximum",
}

# The rows of the expected totals, whose columns are the opening stock.
_PROFIT = 0
_SALES = slice(1, 3)
_DEMAND = slice(3, 5)
_TOTAL_ROWS = 5


class _PeriodResult(NamedTuple):
    """What one period of selling comes to."""

    profit: np.ndarray
    online_sales: np.ndarray
    store_sales: np.ndarray
    ending_stock: np.ndarray


def solve(case: OmnichannelMarket, method: str) -> dict[str, float]:
    """Return the `figures` of the policy that `method` plans, under the true demand."""
    if case.persistence:
        raise ValueError("Backward induction over the stock alone needs persistence = 0.")
    myopic = method == "myopic"
    sees_core_state = method in ("observed", "myopic")
    demands = list(case.demand) if sees_core_state else [case.demand.reshape(-1, len(PRICES), 2)]
    beliefs = [_believed_demand(demand, method) for demand in demands]
    stock = np.arange(int(max(case.opening_stock, case.max_stock if case.cycles else 0)) + 1)
    # From this period on: the profit that the method expects, and the totals that it really gets.
    value = np.zeros(len(stock))
    totals = np.zeros((_TOTAL_ROWS, len(stock)))
    for period in reversed(range(case.horizon)):
        continuation = np.zeros_like(value) if myopic else value
        value_by_state = []
        totals_by_state = []
        for demand, belief in zip(demands, beliefs, strict=True):
            action_values = _action_values(case, belief, continuation).reshape(len(stock), -1)
            price_index, reserved = np.divmod(action_values.argmax(1), len(stock))
            value_by_state.append(action_values.max(1))
            totals_by_state.append(_expected_totals(case, demand, price_index, reserved, totals))
        value = np.mean(value_by_state, axis=0)
        totals = np.mean(totals_by_state, axis=0)
        if case.cycles and period % case.periods == 0:  # Order, before the core state is seen.
            order = stock - stock[:, None]
            order_values = np.where(order >= 0, value - case.unit_cost * order, -np.inf)
            level = np.full_like(stock, stock[-1]) if myopic else order_values.argmax(1)
            value = order_values[stock, level]
            totals = totals[:, level]
            totals[_PROFIT] -= case.unit_cost * (level - stock)
    opening = totals[:, case.opening_stock]
    return figures(opening[_PROFIT], opening[_SALES], opening[_DEMAND])


def figures(profit: float, sales: np.ndarray, demand: np.ndarray) -> dict[str, float]:
    """Return the profit as `value`, and the shares of demand met: in all, online and in store."""
    online, store = (sales / demand).tolist()
    overall = float(sales.sum() / demand.sum())
    return {"value": profit, "service_level": overall, "online": online, "store": store}


def _believed_demand(demand: np.ndarray, method: str) -> np.ndarray:
    """Return the demand that the method plans for."""
    if method == "df_vi":
        slope, intercept = np.polyfit(PRICES, demand.mean(0), 1)
        return (intercept + slope * np.array(PRICES)[:, None]).round().astype(int)[None]
    if method == "po_vi":
        channels = np.moveaxis(demand, 2, 0)
        supports = [np.arange(channel.min(), channel.max() + 1) for channel in channels]
        pairs = np.stack(np.meshgrid(*supports), axis=2).reshape(-1, 1, 2)
        return pairs.repeat(len(PRICES), axis=1)
    return demand


def _sell(
    case: OmnichannelMarket,
    stock: np.ndarray,
    price: np.ndarray,
    reserved: np.ndarray,
    demand: np.ndarray,
) -> _PeriodResult:
    """Apply equations 5 and 6, with `reserved` units set aside for online demand."""
    online_sales = np.minimum(reserved, demand[..., 0])
    store_sales = np.minimum(stock - reserved, demand[..., 1])
    ending_stock = stock - online_sales - store_sales
    lost = demand.sum(-1) - online_sales - store_sales
    revenue = price * (online_sales + store_sales - case.stockout_share_of_price * lost)
    profit = revenue - case.shipping_cost * online_sales - case.holding_cost * ending_stock
    return _PeriodResult(profit, online_sales, store_sales, ending_stock)


def _action_values(
    case: OmnichannelMarket, demand: np.ndarray, continuation: np.ndarray
) -> np.ndarray:
    """Return the expected profit from now on, stock x prices x units reserved."""
    stock = np.arange(len(continuation))[:, None]
    reserved = np.minimum(stock.T, stock)
    values = []
    for price_index, price in enumerate(PRICES):
        outcomes, counts = np.unique(demand[:, price_index], axis=0, return_counts=True)
        total = np.zeros(reserved.shape)
        for outcome, count in zip(outcomes, counts, strict=True):
            result = _sell(case, stock, np.array(price), reserved, outcome)
            total += count * (result.profit + continuation[result.ending_stock])
        values.append(np.where(stock >= stock.T, total / len(demand), -np.inf))
    return np.stack(values, axis=1)


def _expected_totals(
    case: OmnichannelMarket,
    demand: np.ndarray,
    price_index: np.ndarray,
    reserved: np.ndarray,
    later_totals: np.ndarray,
) -> np.ndarray:
    """Add this period to `later_totals`, given the price and the reserve chosen at each stock."""
    demand = demand[:, price_index]
    stock = np.arange(len(price_index))
    result = _sell(case, stock, np.array(PRICES)[price_index], reserved, demand)
    rows = [result.profit, result.online_sales, result.store_sales, demand[..., 0], demand[..., 1]]
    return (np.stack(rows) + later_totals[:, result.ending_stock]).mean(1)
