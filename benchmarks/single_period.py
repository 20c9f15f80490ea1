"""The dual-agent paper's single period (section 3.3): one price, one stock, Poisson demand.

python benchmarks/single_period.py --cases FILE --methods exact,two_timescale
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

from cases import solve_cases

_RUNS = 9
_DRAWS = 16
_STEPS = 10_000


@dataclass(frozen=True)
class SinglePeriod:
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
        """Of the rate of demand, in the price."""
        return self.eta * self.delta * np.exp(self.a) * self.l

    @property
    def top_price(self) -> float:
        """Above it, nothing is allowed or nothing sells."""
        return min(self.max_price, -1 / self.l) if self.l < 0 else self.max_price

    def rate(self, price: np.ndarray) -> np.ndarray:
        return np.maximum(self.eta * self.delta * np.exp(self.a) + self.slope * price, 1e-9)

    def profit(self, price: np.ndarray, stock: np.ndarray, demand: np.ndarray) -> np.ndarray:
        sales = np.minimum(demand, stock)
        costs = self.holding_cost * (stock - sales) + self.stockout_cost * (demand - sales)
        return price * sales - costs - self.unit_cost * stock

    def expected_profit(self, price: np.ndarray, stock: int) -> np.ndarray:
        rate = self.rate(price)
        below = np.arange(stock)
        sales = stats.poisson.sf(below, np.asarray(rate)[..., None]).sum(-1)
        costs = self.holding_cost * (stock - sales) + self.stockout_cost * (rate - sales)
        return price * sales - costs - self.unit_cost * stock


def exact(case: SinglePeriod) -> tuple[float, int]:
    """The best price and stock. Profit is not jointly concave, so every stock is tried."""
    grid = np.linspace(0, case.top_price, 401)
    found = []
    for stock in range(case.max_stock + 1):
        best = int(case.expected_profit(grid, stock).argmax())
        refined = optimize.minimize_scalar(
            lambda price, stock=stock: -case.expected_profit(price, stock),
            bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        )
        found += [(float(grid[best]), stock), (float(refined.x), stock)]
    return max(found, key=lambda pair: case.expected_profit(*pair))


def two_timescale(case: SinglePeriod, seed: int = 0) -> tuple[float, int]:
    """Equation 16, from sampled demand alone. It ends in a local optimum, and neighbouring stocks
    often have their own. So the stocks around its answer are then held while the price adapts."""
    random = np.random.default_rng(seed)
    starts = np.linspace(0.3, 0.95, _RUNS)[:, None] * case.top_price
    price, stock = _ascend(case, starts, 0 * starts, random, pace=10)
    around = (stock + np.arange(_RUNS)[:, None] - _RUNS // 2).clip(0, case.max_stock)
    return _ascend(case, price + 0 * starts, around, random, pace=0)


def _ascend(
    case: SinglePeriod,
    price: np.ndarray,
    stock: np.ndarray,
    random: np.random.Generator,
    pace: float,
) -> tuple[float, int]:
    """The best of several runs, by fresh samples. The price takes the fast steps and the stock,
    at its `pace`, the slow ones; each is scaled by the curvature of the profit."""
    for k in range(_STEPS):
        rate = case.rate(price)
        demand = random.poisson(rate, (_RUNS, _DRAWS))
        score = (demand / rate - 1) * case.slope
        sales = np.minimum(demand, stock)
        # The score's mean is 0, so taking off the profit at mean demand only removes noise.
        surprise = case.profit(price, stock, demand) - case.profit(price, stock, rate)
        by_price = (sales + score * surprise).mean(1, keepdims=True)
        at_stake = case.holding_cost + case.stockout_cost + price
        covered = (demand <= stock).mean(1, keepdims=True)
        by_stock = case.stockout_cost - case.unit_cost + price - at_stake * covered
        fast = 1 / max(abs(case.slope), 1e-9) / (k + 100) ** 0.7
        slow = pace * np.sqrt(rate + 1) / at_stake / (k + 100) ** 0.9
        price = (price + fast * by_price).clip(0, case.top_price)
        stock = (stock + slow * by_stock).clip(0, case.max_stock)

    stock = stock.round()
    luck = (np.arange(20_000) + random.random(20_000)) / 20_000
    best = case.profit(price, stock, stats.poisson.ppf(luck, case.rate(price))).mean(1).argmax()
    return float(price[best, 0]), int(stock[best, 0])


def solve(params: dict[str, Any], method: str, seed: int) -> float:
    case = SinglePeriod(**params)
    return float(
        case.expected_profit(*(exact(case) if method == "exact" else two_timescale(case, seed)))
    )


if __name__ == "__main__":
    solve_cases("single_period", solve, ["exact", "two_timescale"], "exact,two_timescale")
