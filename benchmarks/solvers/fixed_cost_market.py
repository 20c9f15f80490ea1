"""The market of Chen et al. (section 6), and the exact long-run reward of a policy in it.

There is no lead time. The price lies in [0, 1], and is set on the stock after ordering.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from backstock.pipelines.policies.pricing.ssp.solver import SspProblems, SspSolution, solve

PRICES = np.linspace(0, 1, 101)
"""The prices that a learner chooses from."""
_OPTIMUM_PRICES = np.linspace(0, 1, 401)
_OPTIMUM_LEVELS = 3000


class SspRule:
    """The (s, S, p) policy of a solution for one series, which was solved for those `prices`."""

    def __init__(self, solution: SspSolution, prices: np.ndarray) -> None:
        self.reorder_point = float(solution.reorder_point[0])
        self.order_up_to = float(solution.order_up_to[0])
        self.solver_reward = float(solution.reward[0])
        """The reward per period by the solver's own account."""
        self.levels = solution.levels[0]
        self.prices = prices[solution.price_values[0].argmax(1)]

    def price(self, stock: np.ndarray) -> np.ndarray:
        """Return the nearest level's price. p(x) is a sawtooth, so interpolation would be wrong."""
        position = (stock - self.levels[0]) / (self.levels[1] - self.levels[0])
        return self.prices[np.rint(position).astype(int).clip(0, len(self.levels) - 1)]


@dataclass(frozen=True)
class FixedCostCase:
    """One product whose demand is a polynomial in the price, plus uniform noise."""

    demand_coefficients: list[float]
    """The coefficients of 1, p and p^2."""
    noise_half_width: float
    order_cost: float
    unit_cost: float
    holding_cost: float
    backlog_cost: float
    lost_sales: bool = False
    """Unmet demand is then lost, at the backlog cost, and only sales are seen."""

    def mean(self, price: np.ndarray) -> np.ndarray:
        """Return the expected demand, the paper's D_0(p)."""
        return np.polynomial.polynomial.polyval(price, self.demand_coefficients).clip(0)

    @property
    def max_demand(self) -> float:
        """A bound on demand that a learner may know (assumption A2)."""
        return float(self.mean(PRICES).max() + self.noise_half_width)

    def true_noise(self, outcomes: int = 200) -> np.ndarray:
        """Discretise the noise to equally likely outcomes, in rising order."""
        return self.noise_half_width * ((2 * np.arange(outcomes) + 1) / outcomes - 1)

    def problems(
        self, price: np.ndarray, mean: np.ndarray, noise: np.ndarray, bonus: np.ndarray | float = 0
    ) -> SspProblems:
        """Pose the solver's problem with this case's costs and a given belief about demand.

        `mean` is the demand at each price, and `noise` holds equally likely outcomes. `bonus` is
        added to each price's reward, for optimism (eq. 14).
        """
        demand = (mean[:, None] + noise).clip(0)
        unit_margin = price - self.unit_cost
        eoq = np.sqrt(2 * self.order_cost * self.max_demand / self.holding_cost)
        if self.lost_sales:
            shortage_cost = self.backlog_cost + unit_margin.clip(0)
            max_backlog = 0
        else:
            shortage_cost = np.full(len(price), self.backlog_cost)
            max_backlog = min(eoq * self.holding_cost / self.backlog_cost, 2 * eoq)
        return SspProblems(
            margin=(unit_margin * demand.mean(1) + bonus)[None],
            demand=demand[None],
            exposed_demand=demand[None],
            probabilities=np.full(len(noise), 1 / len(noise)),
            holding_cost=np.array([self.holding_cost]),
            shortage_cost=shortage_cost[None],
            order_cost=np.array([self.order_cost]),
            lowest=np.array([-max_backlog]),
            highest=np.array([1.2 * eoq + self.max_demand]),
        )

    def optimum(self) -> SspRule:
        """Solve for the true demand, on fine grids of price and stock."""
        problems = self.problems(_OPTIMUM_PRICES, self.mean(_OPTIMUM_PRICES), self.true_noise())
        return SspRule(solve(problems, _OPTIMUM_LEVELS), _OPTIMUM_PRICES)

    def period_reward(self, stock: np.ndarray, price: np.ndarray) -> np.ndarray:
        """Return a period's expected reward at that stock after ordering (eq. 4)."""
        demand = (self.mean(price)[..., None] + self.true_noise()).clip(0)
        mean_demand = demand.mean(-1)
        shortage = (demand - stock[..., None]).clip(0).mean(-1)
        ending_stock = stock - mean_demand + shortage
        sales = mean_demand - shortage if self.lost_sales else mean_demand
        margin = (price - self.unit_cost) * sales
        return margin - self.holding_cost * ending_stock - self.backlog_cost * shortage

    def evaluate(self, rule: SspRule, level_count: int = 2000) -> float:
        """Return the rule's long-run reward per period, (I - k) / M (eq. 5 to 7).

        I and M are the expected reward and length of a cycle from S to below s. They come from a
        linear system on a grid, which shares nothing with the solver, and so checks it.
        """
        levels, spacing = np.linspace(
            rule.reorder_point, rule.order_up_to, level_count, retstep=True
        )
        price = rule.price(levels)
        noise = self.true_noise()
        ending_stock = levels[:, None] - (self.mean(price)[:, None] + noise).clip(0)

        # Where the cycle goes on, the ending stock is split between the two nearest levels.
        level, outcome = np.nonzero(ending_stock > rule.reorder_point + 1e-9)
        position = (ending_stock[level, outcome] - rule.reorder_point) / spacing
        below = position.astype(int).clip(max=level_count - 2)
        shape = (level_count, level_count)
        to_lower = sparse.csc_array(((below + 1 - position) / len(noise), (level, below)), shape)
        to_upper = sparse.csc_array(((position - below) / len(noise), (level, below + 1)), shape)

        system = (1 + 1e-12) * sparse.eye_array(level_count) - (to_lower + to_upper)
        per_period = np.column_stack([self.period_reward(levels, price), np.ones(level_count)])
        cycle_reward, cycle_length = linalg.spsolve(system, per_period)[-1]
        return float((cycle_reward - self.order_cost) / cycle_length)
