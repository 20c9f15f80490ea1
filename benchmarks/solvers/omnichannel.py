"""Liu et al.'s market by backward induction: its optima, and the paper's baselines, evaluated
exactly. The core state must be drawn afresh in each period."""

import numpy as np

from backstock.pipelines.simulate.markets.omnichannel import PRICES, OmnichannelMarket

METHODS = {
    "exact": "the optimum without sight of the core state: the ceiling for any learner",
    "observed": "FO-VI: the optimum with it",
    "po_vi": "PO-VI: plans as if any pair of possible demands were as likely, at any price",
    "df_vi": "DF-VI: plans for the demand that a line through the price forecasts (appendix A)",
    "myopic": "FM-GD: sees the core state, earns most in this period, and orders up to the maximum",
}


def solve(case: OmnichannelMarket, method: str) -> dict[str, float]:
    """The expected profit, and the shares of demand that are met."""
    if case.persistence:
        raise ValueError("Backward induction over the stock alone needs persistence = 0.")
    sees = method in ("observed", "myopic")
    truths = list(case.demand) if sees else [case.demand.reshape(-1, len(PRICES), 2)]
    beliefs = [_believed(demand, method) for demand in truths]
    stock = np.arange(int(max(case.opening_stock, case.max_stock if case.cycles else 0)) + 1)
    # By opening stock: the profit, then sales and demand online and in store.
    planned = np.zeros(len(stock))
    real = np.zeros((5, len(stock)))
    for period in reversed(range(case.horizon)):
        plans = []
        reals = []
        for truth, belief in zip(truths, beliefs, strict=True):
            values = _values(case, belief, planned * (method != "myopic")).reshape(len(stock), -1)
            price, reserved = np.divmod(values.argmax(1), len(stock))
            plans.append(values.max(1))
            reals.append(_outcome(case, truth, price, reserved, real))
        planned = np.mean(plans, axis=0)
        real = np.mean(reals, axis=0)
        if case.cycles and period % case.periods == 0:  # Before the core state is seen.
            bought = stock - stock[:, None]
            worth = np.where(bought >= 0, planned - case.unit_cost * bought, -np.inf)
            level = 0 * stock + stock[-1] if method == "myopic" else worth.argmax(1)
            planned = worth[stock, level]
            real = real[:, level]
            real[0] -= case.unit_cost * (level - stock)
    profit, online, store, online_demand, store_demand = real[:, case.opening_stock]
    return service(profit, np.array([online, store]), np.array([online_demand, store_demand]))


def service(value: float, sales: np.ndarray, demand: np.ndarray) -> dict[str, float]:
    online, store = (sales / demand).tolist()
    whole = float(sales.sum() / demand.sum())
    return {"value": value, "service_level": whole, "online": online, "store": store}


def _believed(demand: np.ndarray, method: str) -> np.ndarray:
    """Equally likely outcomes x prices x channels."""
    if method == "df_vi":
        slope, level = np.polyfit(PRICES, demand.mean(0), 1)
        return (level + slope * np.array(PRICES)[:, None]).round().astype(int)[None]
    if method == "po_vi":
        online, store = (np.arange(x.min(), x.max() + 1) for x in np.moveaxis(demand, 2, 0))
        pairs = np.stack(np.meshgrid(online, store), axis=2).reshape(-1, 1, 2)
        return pairs.repeat(len(PRICES), axis=1)
    return demand


def _period(
    case: OmnichannelMarket,
    stock: np.ndarray,
    price: np.ndarray,
    reserved: np.ndarray,
    asked: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Equations 5 and 6: the profit, the sales online and in store, and the stock left."""
    online = np.minimum(reserved, asked[..., 0])
    store = np.minimum(stock - reserved, asked[..., 1])
    left = stock - online - store
    lost = asked.sum(-1) - online - store
    revenue = price * (online + store - case.stockout_share_of_price * lost)
    return revenue - case.shipping_cost * online - case.holding_cost * left, online, store, left


def _values(case: OmnichannelMarket, demand: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Stock x prices x units reserved."""
    stock = np.arange(len(later))[:, None]
    values = []
    reserved = np.minimum(stock.T, stock)
    for number, price in enumerate(PRICES):
        outcomes, counts = np.unique(demand[:, number], axis=0, return_counts=True)
        total = np.zeros(reserved.shape)
        for asked, count in zip(outcomes, counts, strict=True):
            profit, _, _, left = _period(case, stock, np.array(price), reserved, asked)
            total += count * (profit + later[left])
        values.append(np.where(stock >= stock.T, total / len(demand), -np.inf))
    return np.stack(values, axis=1)


def _outcome(
    case: OmnichannelMarket,
    demand: np.ndarray,
    price: np.ndarray,
    reserved: np.ndarray,
    later: np.ndarray,
) -> np.ndarray:
    asked = demand[:, price]
    stock = np.arange(len(price))
    profit, online, store, left = _period(case, stock, np.array(PRICES)[price], reserved, asked)
    return (np.stack([profit, online, store, asked[..., 0], asked[..., 1]]) + later[:, left]).mean(
        1
    )
