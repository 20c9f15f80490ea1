"""The solver's dynamic program, compiled.

Charged a reward r for each period, it is an optimal stopping problem, in which to stop is to order.
The best r is that at which the best stock to start from just pays for an order (eq. 16). Newton's
method finds it, since the slope in r is the expected length of a cycle.
"""

import numpy as np
from numba import njit

_ROUNDS = 30
_PRECISION = 1e-6


@njit(error_model="numpy")
def solve_each(
    levels: np.ndarray,
    margin: np.ndarray,
    demand: np.ndarray,
    exposed: np.ndarray,
    chances: np.ndarray,
    holding_cost: np.ndarray,
    shortage_cost: np.ndarray,
    order_cost: np.ndarray,
    found: np.ndarray,
    worth: np.ndarray,
) -> None:
    """Fills `found` with each series' reward, s and S."""
    count, prices = worth.shape[1:]
    earns = np.empty((prices, count))
    drops = np.empty((prices, count + 2))
    spans = np.empty((prices, 2), np.int64)
    sums = np.empty((3, count))
    for n in range(len(levels)):
        stock = levels[n]
        step = levels[n, 1] - levels[n, 0]
        reward = -np.inf
        for p in range(prices):
            costs = holding_cost[n], shortage_cost[n, p]
            _earnings(stock, margin[n, p], exposed[n, p], chances, costs, earns[p])
            _drops(demand[n, p], chances, step, drops[p], spans[p])
            for i in range(count):
                reward = max(reward, earns[p, i] - order_cost[n])
        for _ in range(_ROUNDS):
            first, price, best = _sweep(earns, drops, spans, reward, worth[n], sums)
            rise = (sums[0, best] - order_cost[n]) / sums[2, best]
            if rise <= _PRECISION * (abs(reward) + order_cost[n]):
                break
            reward += rise

        target = stock[best]
        if 0 < best < count - 1:
            before = sums[0, best - 1]
            here = sums[0, best]
            after = sums[0, best + 1]
            target += step * (before - after) / (2 * min(before - 2 * here + after, -1e-300))
        # At s, one more period without an order earns just the average.
        low = stock[max(first - 1, 0)]
        high = stock[first]
        for _ in range(8):
            middle = (low + high) / 2
            earned = margin[n, price]
            for k in range(len(chances)):
                short = exposed[n, price, k] - middle
                earned -= chances[k] * max(
                    shortage_cost[n, price] * short, -holding_cost[n] * short
                )
            low, high = (middle, high) if earned < reward else (low, middle)
        found[0, n] = reward
        found[2, n] = target
        found[1, n] = min(high, target) if order_cost[n] > 0 else target


@njit(error_model="numpy")
def _earnings(
    stock: np.ndarray,
    margin: float,
    exposed: np.ndarray,
    chances: np.ndarray,
    costs: tuple[float, float],
    earns: np.ndarray,
) -> None:
    """A period's expected reward at each level (eq. 4)."""
    mean = 0.0
    covered = 0.0
    units = 0.0
    k = 0
    for outcome in range(len(chances)):
        mean += chances[outcome] * exposed[outcome]
    for i in range(len(stock)):
        while k < len(chances) and exposed[k] < stock[i]:
            covered = covered + chances[k]
            units = units + chances[k] * exposed[k]
            k = k + 1
        left = covered * stock[i] - units
        earns[i] = margin - costs[0] * left - costs[1] * (left + mean - stock[i])


@njit(error_model="numpy")
def _drops(
    demand: np.ndarray, chances: np.ndarray, step: float, drops: np.ndarray, span: np.ndarray
) -> None:
    """The chance of falling by each number of levels, and the span in which it is not 0."""
    most = len(drops) - 2
    for i in range(len(drops)):
        drops[i] = 0.0
    for k in range(len(chances)):
        place = min(max(demand[k] / step, 1e-6), most)
        drops[int(place)] += chances[k] * (int(place) + 1 - place)
        drops[int(place) + 1] += chances[k] * (place - int(place))
    span[0] = max(int(min(demand[0] / step, most)), 1)
    span[1] = int(place) + 2


@njit(error_model="numpy", fastmath={"reassoc"})
def _sweep(
    earns: np.ndarray,
    drops: np.ndarray,
    spans: np.ndarray,
    reward: float,
    worth: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, int, int]:
    """Equation 15, from the lowest level up. Returns the first level that goes without an order,
    its price, and the best level. `sums` takes each level's worth if it goes without, its worth as
    it is, and the periods until its next order."""
    prices, count = earns.shape
    first = count
    first_price = 0
    best = 0
    for i in range(count):
        choice = 0
        for p in range(prices):
            value = earns[p, i] - reward
            for drop in range(spans[p, 0], min(spans[p, 1], i - first + 1)):
                value += drops[p, drop] * sums[1, i - drop]
            worth[i, p] = value / (1 - drops[p, 0])
            if worth[i, p] > worth[i, choice]:
                choice = p
        periods = 1.0
        for drop in range(spans[choice, 0], min(spans[choice, 1], i - first + 1)):
            periods += drops[choice, drop] * sums[2, i - drop]
        if first == count and worth[i, choice] >= 0:
            first = i
            first_price = choice
        sums[0, i] = worth[i, choice]
        sums[2, i] = periods / (1 - drops[choice, 0])
        sums[1, i] = sums[0, i] if first <= i else 0.0
        if sums[0, i] > sums[0, best]:
            best = i
        for p in range(prices):  # Another price for this period only.
            worth[i, p] += drops[p, 0] * (sums[0, i] - worth[i, p])
    return min(first, best), first_price, best
