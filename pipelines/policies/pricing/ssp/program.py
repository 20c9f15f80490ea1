"""The compiled dynamic program behind `solver.solve` (Chen et al., section 3.3).

Let H(x, p) be a period's expected reward at stock x and price p (eq. 4). If each period is charged
an average reward r, the value until the next order is (eq. 15)

    phi(x) = max over p of H(x, p) - r + E phi(x - demand(p))  for x >= s, and 0 below s.

This is an optimal stopping problem, in which to stop is to order. The best r is that at which the
best stock to start from just pays for an order: phi(S) = k (eq. 16). Newton's method finds it,
since the slope of phi(S) in r is minus the expected length of an order cycle.

The functions fill arrays that they are given, so that nothing is allocated in the loops. The last
axis of those is the price, along which the processor works side by side.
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
    period_reward = np.empty((level_count + 1, price_count))
    cdf = np.empty((level_count + 1, price_count))
    drop_pmf = np.empty((level_count + 2, price_count))
    repeats = np.empty(price_count)
    no_order_value = np.empty(level_count)
    phi = np.empty(level_count)
    cycle_length = np.empty(level_count)
    for n in range(series):
        stock = levels[n]
        spacing = stock[1] - stock[0]

        _fill_period_reward(
            stock,
            margin[n],
            exposed_demand[n],
            probabilities,
            holding_cost[n],
            shortage_cost[n],
            cdf,
            period_reward,
        )
        drops = _fill_drop_pmf(demand[n], probabilities, spacing, drop_pmf)
        for p in range(price_count):
            repeats[p] = 1 / (1 - drop_pmf[0, p])

        # Start from a lower bound on r: the reward of ordering in every period.
        reward = -np.inf
        for i in range(level_count):
            for p in range(price_count):
                if period_reward[i, p] > reward:
                    reward = period_reward[i, p]
        reward -= order_cost[n]

        for _ in range(_MAX_NEWTON_STEPS):
            first, first_price = _sweep(
                period_reward,
                drop_pmf,
                drops,
                repeats,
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
    margin: np.ndarray,
    exposed_demand: np.ndarray,
    probabilities: np.ndarray,
    holding_cost: float,
    shortage_cost: np.ndarray,
    cdf: np.ndarray,
    period_reward: np.ndarray,
) -> None:
    """Compute H at each level of `stock` and each price (eq. 4). Both arrays have a spare level.

    Each outcome is put at the first level above it, and sums up the levels give the probability and
    the mean of the demand below each. Until the end, `period_reward` holds that mean.
    """
    level_count = len(stock)
    price_count = len(margin)
    per_unit = 1 / (stock[1] - stock[0])
    partial_mean = period_reward
    for i in range(level_count + 1):
        for p in range(price_count):
            cdf[i, p] = 0.0
            partial_mean[i, p] = 0.0
    for k in range(len(probabilities)):
        for p in range(price_count):
            above = int(_within((exposed_demand[p, k] - stock[0]) * per_unit + 1, 0.0, level_count))
            cdf[above, p] += probabilities[k]
            partial_mean[above, p] += probabilities[k] * exposed_demand[p, k]
    for i in range(level_count):
        for p in range(price_count):
            cdf[i + 1, p] += cdf[i, p]
            partial_mean[i + 1, p] += partial_mean[i, p]
    for i in range(level_count):
        for p in range(price_count):
            ending_stock = cdf[i, p] * stock[i] - partial_mean[i, p]
            shortage = ending_stock + partial_mean[level_count, p] - stock[i]
            cost = holding_cost * ending_stock + shortage_cost[p] * shortage
            period_reward[i, p] = margin[p] - cost


@subroutine
def _fill_drop_pmf(
    demand: np.ndarray, probabilities: np.ndarray, spacing: float, drop_pmf: np.ndarray
) -> tuple[int, int]:
    """Compute the probability that the stock falls by each number of levels, at each price.

    A demand between two numbers is split between them. It returns the start and the stop of the
    drops from 1 up that can occur.
    """
    size, price_count = drop_pmf.shape
    per_unit = 1 / spacing
    for drop in range(size):
        for p in range(price_count):
            drop_pmf[drop, p] = 0.0
    least = size
    most = 0
    for k in range(len(probabilities)):
        for p in range(price_count):
            levels = _within(demand[p, k] * per_unit, 1e-6, size - 2)
            whole = int(levels)
            drop_pmf[whole, p] += probabilities[k] * (whole + 1 - levels)
            drop_pmf[whole + 1, p] += probabilities[k] * (levels - whole)
            least = min(least, whole)
            most = max(most, whole)
    return max(least, 1), most + 2


@subroutine
def _within(value: float, low: float, high: float) -> float:
    """Clip the value. NaN becomes `low`, so that the result can index an array."""
    above_low = value if value > low else low
    return above_low if above_low < high else high


@subroutine
def _sweep(
    period_reward: np.ndarray,
    drop_pmf: np.ndarray,
    drops: tuple[int, int],
    repeats: np.ndarray,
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
    `repeats` is the expected periods at one level and price, since a drop of 0 repeats the period.
    """
    level_count, price_count = price_values.shape
    first = level_count
    first_price = 0
    for i in range(level_count):
        stop = min(drops[1], i - first + 1)
        for p in range(price_count):
            price_values[i, p] = period_reward[i, p] - reward
        for drop in range(drops[0], stop):
            later = phi[i - drop]
            for p in range(price_count):
                price_values[i, p] += drop_pmf[drop, p] * later
        best = 0
        best_value = price_values[i, 0] * repeats[0]
        for p in range(price_count):
            value = price_values[i, p] * repeats[p]
            price_values[i, p] = value
            is_better = value > best_value
            best = p if is_better else best
            best_value = value if is_better else best_value
        periods = 1.0
        for drop in range(drops[0], stop):
            periods += drop_pmf[drop, best] * cycle_length[i - drop]
        if first == level_count and best_value >= 0:
            first = i
            first_price = best
        no_order_value[i] = best_value
        cycle_length[i] = periods * repeats[best]
        phi[i] = best_value if first <= i else 0.0
        # Another price holds for this period only: the repeats are at the best one.
        for p in range(price_count):
            price_values[i, p] += drop_pmf[0, p] * (best_value - price_values[i, p])
    return first, first_price


@subroutine
def _first_maximum(values: np.ndarray) -> int:
    """Return the index of the largest value. Unlike `argmax`, it does not stop at a NaN."""
    best = 0
    for i in range(len(values)):
        if values[i] > values[best]:
            best = i
    return best
