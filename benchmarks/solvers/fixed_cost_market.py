"""The market of Chen et al. (section 6), and the exact worth of a policy in it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from backstock.pipelines.policies.pricing.ssp.solver import Problems, Solution, solve

PRICES = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class FixedCostCase:
    demand_coefficients: list[float]
    """Of 1, p and p^2."""
    noise_half_width: float
    order_cost: float
    unit_cost: float
    holding_cost: float
    backlog_cost: float
    lost_sales: bool = False
    """Unmet demand is then lost, at the backlog cost, and only sales are seen."""

    def mean(self, price: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(price, self.demand_coefficients).clip(0)

    @property
    def most_demand(self) -> float:
        """A bound that a learner may know (assumption A2)."""
        return float(self.mean(PRICES).max() + self.noise_half_width)

    def problems(
        self, price: np.ndarray, mean: np.ndarray, noise: np.ndarray, bonus: np.ndarray | float = 0
    ) -> Problems:
        """With its costs, for that `mean` demand at each price and equally likely `noise`."""
        demand = (mean[:, None] + noise).clip(0)
        margin = price - self.unit_cost
        lot = np.sqrt(2 * self.order_cost * self.most_demand / self.holding_cost)
        waiting = 0 if self.lost_sales else lot * self.holding_cost / self.backlog_cost
        one = (
            margin * demand.mean(1) + bonus,
            *(demand, demand, None, self.holding_cost),
            self.backlog_cost + self.lost_sales * margin.clip(0),
            *(self.order_cost, -min(waiting, 2 * lot), 1.2 * lot + self.most_demand),
        )
        chances = np.full(len(noise), 1 / len(noise))
        return Problems(*(chances if x is None else np.array([x]) for x in one))

    def true_noise(self, outcomes: int = 200) -> np.ndarray:
        return self.noise_half_width * ((2 * np.arange(outcomes) + 1) / outcomes - 1)

    def optimum(self) -> "Rule":
        price = np.linspace(0, 1, 401)
        return Rule(solve(self.problems(price, self.mean(price), self.true_noise()), 3000), price)

    def period_reward(self, stock: np.ndarray, price: np.ndarray) -> np.ndarray:
        """Expected, at that stock after ordering (eq. 4)."""
        demand = (self.mean(price)[..., None] + self.true_noise()).clip(0)
        short = (demand - stock[..., None]).clip(0).mean(-1)
        margin = price - self.unit_cost
        left = stock - demand.mean(-1) + short
        sales = demand.mean(-1) - self.lost_sales * short
        return margin * sales - self.holding_cost * left - self.backlog_cost * short

    def evaluate(self, rule: "Rule", count: int = 2000) -> float:
        """The long-run reward (eq. 5 to 7). It shares nothing with the solver, and so checks it."""
        levels, step = np.linspace(rule.reorder, rule.target, count, retstep=True)
        price = rule.price(levels)
        noise = self.true_noise()
        left = levels[:, None] - (self.mean(price)[:, None] + noise).clip(0)
        rows, outcome = np.nonzero(left > rule.reorder + 1e-9)
        place = (left[rows, outcome] - rule.reorder) / step
        below = place.astype(int).clip(max=count - 2)
        moves = sum(
            sparse.csc_array((share / len(noise), (rows, column)), (count, count))
            for share, column in ((below + 1 - place, below), (place - below, below + 1))
        )
        sums = np.column_stack([self.period_reward(levels, price), np.ones(count)])
        earned, periods = linalg.spsolve((1 + 1e-12) * sparse.eye_array(count) - moves, sums)[-1]
        return float((earned - self.order_cost) / periods)


class Rule:
    """One (s, S, p)."""

    def __init__(self, solution: Solution, prices: np.ndarray) -> None:
        self.reorder = float(solution.reorder[0])
        self.target = float(solution.target[0])
        self.promised = float(solution.reward[0])
        self.levels = solution.levels[0]
        self.prices = prices[solution.worth[0].argmax(1)]

    def price(self, stock: np.ndarray) -> np.ndarray:
        """That of the nearest level: p(x) is a sawtooth, so a price between two would be wrong."""
        place = (stock - self.levels[0]) / (self.levels[1] - self.levels[0])
        return self.prices[np.rint(place).astype(int).clip(0, len(self.levels) - 1)]
