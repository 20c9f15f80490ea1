"""The best (s, S, p) policy for a stationary demand (Chen et al., 2022, section 3.3).

Below the reorder point s, the policy orders up to S. It then charges the price p(x) that goes with
the stock x after ordering. This module holds the types; `program` has the compiled algorithm.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SspProblems:
    """One problem for each series.

    Shortage is backlogged. A lost sale is modelled as a shortage that costs its margin too.
    """

    margin: np.ndarray
    """A period's expected margin if all demand is met, series x prices."""
    demand: np.ndarray
    """What a period takes from the stock, series x prices x outcomes, in rising order."""
    exposed_demand: np.ndarray
    """The demand that the stock must cover until the next delivery, in the same form."""
    probabilities: np.ndarray
    """The probability of each outcome, for all series and prices."""
    holding_cost: np.ndarray
    """The cost of a unit left at the end of a period, per series."""
    shortage_cost: np.ndarray
    """The cost of a unit short at the end of a period, series x prices."""
    order_cost: np.ndarray
    """The fixed cost k of an order, per series."""
    lowest: np.ndarray
    highest: np.ndarray
    """The range of stock to solve for, per series."""


@dataclass(frozen=True)
class SspSolution:
    """The best policy of each series."""

    reward: np.ndarray
    """The long-run average reward per period (eq. 7)."""
    reorder_point: np.ndarray
    """The reorder point s."""
    order_up_to: np.ndarray
    """The order-up-to level S."""
    levels: np.ndarray
    """The evenly spaced grid of stock after ordering, series x levels."""
    price_values: np.ndarray
    """What each price brings until the next order (eq. 15), series x levels x prices."""

    def price_values_at(self, stock: np.ndarray) -> np.ndarray:
        """Interpolate `price_values` at each series' stock, to series x prices."""
        levels = self.levels
        rows = np.arange(len(stock))
        position = (stock - levels[:, 0]) / (levels[:, 1] - levels[:, 0])
        below = position.astype(int).clip(0, levels.shape[1] - 2)
        fraction = (position - below).clip(0, 1)[:, None]
        lower = self.price_values[rows, below]
        upper = self.price_values[rows, below + 1]
        return (1 - fraction) * lower + fraction * upper


def solve(problems: SspProblems, level_count: int) -> SspSolution:
    """Solve on a grid of `level_count` stock levels. s and S may lie between two of them."""
    from .program import solve_each  # Importing Numba takes a while.

    levels = np.linspace(problems.lowest, problems.highest, level_count, axis=1)
    series, prices = problems.margin.shape
    solution = SspSolution(
        reward=np.empty(series),
        reorder_point=np.empty(series),
        order_up_to=np.empty(series),
        levels=levels,
        price_values=np.empty((series, level_count, prices)),
    )
    solve_each(
        levels=_for_numba(levels),
        margin=_for_numba(problems.margin),
        demand=_for_numba(problems.demand),
        exposed_demand=_for_numba(problems.exposed_demand),
        probabilities=_for_numba(problems.probabilities),
        holding_cost=_for_numba(problems.holding_cost),
        shortage_cost=_for_numba(problems.shortage_cost),
        order_cost=_for_numba(problems.order_cost),
        out_reward=solution.reward,
        out_reorder_point=solution.reorder_point,
        out_order_up_to=solution.order_up_to,
        out_price_values=solution.price_values,
    )
    return solution


def _for_numba(values: np.ndarray) -> np.ndarray:
    """Convert to one type and layout, since Numba would compile anew for each other."""
    return np.require(values, float, ["C", "W"])
