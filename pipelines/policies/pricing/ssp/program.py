"""The compiled dynamic program behind `solver.solve` (Chen et al., section 3.3).

Let H(x, p) be a period's expected reward at stock x and price p (eq. 4). If each period is charged
an average reward r, the value until the next order is (eq. 15)

    phi(x) = max over p of H(x, p) - r + E phi(x - demand(p))  for x >= s, and 0 below s.

This is an optimal stopping problem, in which to stop is to order. The best r is that at which the
best stock to start from just pays for an order: phi(S) = k (eq. 16). Newton's method finds it,
since the slope of phi(S) in r is minus the expected length of an order cycle.

The functions fill arrays that they are given, so that nothing is allocated in the loops.
"""

import numpy as np

from ....core.compiled import compiled, subroutine

_MAX_NEWTON_STEPS = 30
_TOLERANCE = 1e-6
_BISECTIONS = 8


@compiled()
def solve_each(
    levels: np.ndarray,
    margin: np.ndarray,
    demand: np.ndarray,
    exposed_demand: np.ndarray,
    probabilities: np.ndarray,
    holding_cost: np.ndarray,
    shortage_cost: np.ndarray,
    order_cost: np.ndarray,
    out_reward: np.ndarray,
    out_reorder_point: np.ndarray,
    out_order_up_to: np.ndarray,
    out_price_values: np.ndarray,
) -> None:
    """Solve each series into the `out_` arrays. The types in `solver` give shapes and units."""
    series, level_count, price_count = out_price_values.shape
    period_reward = np.empty((price_count, level_count))
    drop_pmf = np.empty((price_count, level_count + 2))
    drop_range = np.empty((price_count, 2), np.int64)
    no_order_value = np.empty(level_count)
    phi = np.empty(level_count)
    cycle_length = np.empty(level_count)
    for n in range(series):
        stock = levels[n]
        spacing = stock[1] - stock[0]

        # Start from a lower bound on r: the reward of ordering in every period.
        reward = -np.inf
        for p in range(price_count):
            _fill_period_reward(
                stock,
                margin[n, p],
                exposed_demand[n, p],
                probabilities,
                holding_cost[n],
                shortage_cost[n, p],
                period_reward[p],
            )
            _fill_drop_pmf(demand[n, p], probabilities, spacing, drop_pmf[p], drop_range[p])
            for i in range(level_count):
                reward = max(reward, period_reward[p, i] - order_cost[n])

        for _ in range(_MAX_NEWTON_STEPS):
            first, first_price = _sweep(
                period_reward,
                drop_pmf,
                drop_range,
                reward,
                out_price_values[n],
                no_order_value,
                phi,
                cycle_length,
            )
            best = _first_maximum(no_order_value)
            newton_step = (no_order_value[best] - order_cost[n]) / cycle_length[best]
            if newton_step <= _TOLERANCE * (abs(reward) + order_cost[n]):
                break
            reward += newton_step

        # S is the peak of a parabola through the best level and its neighbours.
        order_up_to = stock[best]
        if 0 < best < level_count - 1:
            below = no_order_value[best - 1]
            above = no_order_value[best + 1]
            curvature = min(below - 2 * no_order_value[best] + above, -1e-300)
            order_up_to += spacing * (below - above) / (2 * curvature)

        # At s, one more period without an order earns just the average: H(s, p) = r.
        first = min(first, best)
        low = stock[max(first - 1, 0)]
        high = stock[first]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            earned = margin[n, first_price]
            for k in range(len(probabilities)):
                shortage = exposed_demand[n, first_price, k] - middle
                cost = max(shortage_cost[n, first_price] * shortage, -holding_cost[n] * shortage)
                earned -= probabilities[k] * cost
            if earned < reward:
                low = middle
            else:
                high = middle

        out_reward[n] = reward
        out_order_up_to[n] = order_up_to
        out_reorder_point[n] = min(high, order_up_to) if order_cost[n] > 0 else order_up_to


@subroutine
def _fill_period_reward(
    stock: np.ndarray,
    margin: float,
    exposed_demand: np.ndarray,
    probabilities: np.ndarray,
    holding_cost: float,
    shortage_cost: float,
    period_reward: np.ndarray,
) -> None:
    """Compute H at each level of `stock` for one price (eq. 4). Stock and demand both rise."""
    mean_demand = 0.0
    for outcome in range(len(probabilities)):
        mean_demand += probabilities[outcome] * exposed_demand[outcome]
    cdf = 0.0
    partial_mean = 0.0
    k = 0
    for i in range(len(stock)):
        while k < len(probabilities) and exposed_demand[k] < stock[i]:
            cdf += probabilities[k]
            partial_mean += probabilities[k] * exposed_demand[k]
            k += 1
        ending_stock = cdf * stock[i] - partial_mean
        shortage = ending_stock + mean_demand - stock[i]
        period_reward[i] = margin - holding_cost * ending_stock - shortage_cost * shortage


@subroutine
def _fill_drop_pmf(
    demand: np.ndarray,
    probabilities: np.ndarray,
    spacing: float,
    drop_pmf: np.ndarray,
    drop_range: np.ndarray,
) -> None:
    """Compute the probability that the stock falls by each number of levels, for one price.

    A demand between two numbers is split between them. `drop_range` receives the start and the
    stop of the drops from 1 up that can occur.
    """
    max_drop = len(drop_pmf) - 2
    for i in range(len(drop_pmf)):
        drop_pmf[i] = 0.0
    for k in range(len(probabilities)):
        drop = min(max(demand[k] / spacing, 1e-6), max_drop)
        whole = int(drop)
        drop_pmf[whole] += probabilities[k] * (whole + 1 - drop)
        drop_pmf[whole + 1] += probabilities[k] * (drop - whole)
    drop_range[0] = max(int(min(demand[0] / spacing, max_drop)), 1)
    drop_range[1] = whole + 2  # The last outcome is the largest.


@compiled(fastmath={"reassoc"})
def _sweep(
    period_reward: np.ndarray,
    drop_pmf: np.ndarray,
    drop_range: np.ndarray,
    reward: float,
    price_values: np.ndarray,
    no_order_value: np.ndarray,
    phi: np.ndarray,
    cycle_length: np.ndarray,
) -> tuple[int, int]:
    """Evaluate eq. 15 for the average `reward`, from the lowest level up.

    For each level, this fills in the value of each price, the value of going without an order, phi
    (that value from s up, and 0 below), and the expected periods until the next order. It returns
    the first level that goes without an order (the number of levels if none does), and its price.
    """
    price_count, level_count = period_reward.shape
    first = level_count
    first_price = 0
    for i in range(level_count):
        best = 0
        for p in range(price_count):
            value = period_reward[p, i] - reward
            for drop in range(drop_range[p, 0], min(drop_range[p, 1], i - first + 1)):
                value += drop_pmf[p, drop] * phi[i - drop]
            # A drop of 0 repeats the period at this level and price.
            price_values[i, p] = value / (1 - drop_pmf[p, 0])
            if price_values[i, p] > price_values[i, best]:
                best = p
        periods = 1.0
        for drop in range(drop_range[best, 0], min(drop_range[best, 1], i - first + 1)):
            periods += drop_pmf[best, drop] * cycle_length[i - drop]
        if first == level_count and price_values[i, best] >= 0:
            first = i
            first_price = best
        no_order_value[i] = price_values[i, best]
        cycle_length[i] = periods / (1 - drop_pmf[best, 0])
        phi[i] = no_order_value[i] if first <= i else 0.0
        # Another price holds for this period only: the repeats are at the best one.
        for p in range(price_count):
            price_values[i, p] += drop_pmf[p, 0] * (no_order_value[i] - price_values[i, p])
    return first, first_price


@subroutine
def _first_maximum(values: np.ndarray) -> int:
    """Return the index of the largest value. Unlike `argmax`, it does not stop at a NaN."""
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best
