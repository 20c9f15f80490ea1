"""The dual-agent paper's single period (section 3.3): one price, one stock, Poisson demand."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

_GRID_PRICES = 401
_RUNS = 9
"""Runs of the stochastic approximation that go side by side, from different starts."""
_BATCH_SIZE = 16
_STEPS = 10_000
_EVALUATION_DRAWS = 20_000


@dataclass(frozen=True)
class SinglePeriod:
    """A newsvendor who sets the price p too. Demand has the rate eta delta e^a (1 + l p)."""

    eta: float
    delta: float
    a: float
    l: float  # noqa: E741
    holding_cost: float
    stockout_cost: float
    unit_cost: float
    max_price: float
    max_stock: int

    @property
    def slope(self) -> float:
        """The derivative of the demand rate in the price."""
        return self.eta * self.delta * np.exp(self.a) * self.l

    @property
    def top_price(self) -> float:
        """The price above which nothing is allowed or nothing sells."""
        return min(self.max_price, -1 / self.l) if self.l < 0 else self.max_price

    def rate(self, price: np.ndarray | float) -> np.ndarray:
        """Return the expected demand at that price."""
        return np.maximum(self.eta * self.delta * np.exp(self.a) + self.slope * price, 1e-9)

    def profit(self, price: np.ndarray, stock: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """Return the profit under a realised demand."""
        return self._profit(price, stock, demand, sales=np.minimum(demand, stock))

    def expected_profit(self, price: np.ndarray | float, stock: int) -> np.ndarray:
        """Return the exact mean profit. Expected sales are the sum of P(demand > k), k < stock."""
        rate = self.rate(price)
        sales = stats.poisson.sf(np.arange(stock), np.asarray(rate)[..., None]).sum(-1)
        return self._profit(price, stock, rate, sales)

    def _profit(
        self,
        price: np.ndarray | float,
        stock: np.ndarray | int,
        demand: np.ndarray,
        sales: np.ndarray,
    ) -> np.ndarray:
        costs = self.holding_cost * (stock - sales) + self.stockout_cost * (demand - sales)
        return price * sales - costs - self.unit_cost * stock


def exact(case: SinglePeriod) -> tuple[float, int]:
    """Return the best price and stock. Profit is not jointly concave, so every stock is tried."""
    grid = np.linspace(0, case.top_price, _GRID_PRICES)
    candidates = []
    for stock in range(case.max_stock + 1):
        best = int(case.expected_profit(grid, stock).argmax())
        refined = optimize.minimize_scalar(
            lambda price, stock=stock: -case.expected_profit(price, stock),
            bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        )
        candidates.append((float(grid[best]), stock))
        candidates.append((float(refined.x), stock))
    return max(candidates, key=lambda candidate: case.expected_profit(*candidate))


def two_timescale(case: SinglePeriod, seed: int = 0) -> tuple[float, int]:
    """Return a price and a stock by two-timescale stochastic approximation (eq. 16).

    It uses sampled demand alone. It ends in a local optimum, and neighbouring stocks often have
    their own. So in a second pass the stocks around its answer are held while the price adapts.
    """
    generator = np.random.default_rng(seed)
    prices = np.linspace(0.3, 0.95, _RUNS)[:, None] * case.top_price
    price, stock = _ascend(case, prices, np.zeros_like(prices), generator, stock_step_scale=10)
    neighbours = (stock + np.arange(_RUNS)[:, None] - _RUNS // 2).clip(0, case.max_stock)
    return _ascend(case, np.full_like(prices, price), neighbours, generator, stock_step_scale=0)


def _ascend(
    case: SinglePeriod,
    price: np.ndarray,
    stock: np.ndarray,
    generator: np.random.Generator,
    stock_step_scale: float,
) -> tuple[float, int]:
    """Run eq. 16 from each start (runs x 1), and return the end that does best on fresh samples.

    The price takes the fast steps and the stock the slow ones. Each is scaled by the curvature of
    the profit.
    """
    for k in range(_STEPS):
        rate = case.rate(price)
        demand = generator.poisson(rate, (_RUNS, _BATCH_SIZE))
        sales = np.minimum(demand, stock)
        score = (demand / rate - 1) * case.slope  # d log P(demand) / d price
        # The score's mean is 0, so a baseline of the profit at mean demand only removes noise.
        advantage = case.profit(price, stock, demand) - case.profit(price, stock, rate)
        price_gradient = (sales + score * advantage).mean(1, keepdims=True)

        underage = case.stockout_cost - case.unit_cost + price
        underage_plus_overage = case.holding_cost + case.stockout_cost + price
        share_covered = (demand <= stock).mean(1, keepdims=True)
        stock_gradient = underage - underage_plus_overage * share_covered

        price_step = 1 / max(abs(case.slope), 1e-9) / (k + 100) ** 0.7
        stock_step = stock_step_scale * np.sqrt(rate + 1) / underage_plus_overage / (k + 100) ** 0.9
        price = (price + price_step * price_gradient).clip(0, case.top_price)
        stock = (stock + stock_step * stock_gradient).clip(0, case.max_stock)

    stock = stock.round()
    strata = np.arange(_EVALUATION_DRAWS)
    quantiles = (strata + generator.random(_EVALUATION_DRAWS)) / _EVALUATION_DRAWS
    demand = stats.poisson.ppf(quantiles, case.rate(price))
    best = case.profit(price, stock, demand).mean(1).argmax()
    return float(price[best, 0]), int(stock[best, 0])
