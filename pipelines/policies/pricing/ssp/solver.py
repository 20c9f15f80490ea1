"""The best (s, S, p) policy for a steady demand (Chen, Simchi-Levi, Wang and Zhou, section 3.3)."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Problems:
    """One for each series. Shortage is backlogged; a lost sale is one that costs its margin too."""

    margin: np.ndarray
    """Series x prices: a period's expected margin, were all demand met."""
    demand: np.ndarray
    """Series x prices x outcomes, in rising order: what a period takes from the stock."""
    exposed: np.ndarray
    """Likewise: what the stock must cover until the next delivery."""
    chances: np.ndarray
    """Of each outcome."""
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    """Series x prices."""
    order_cost: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    """The range of stock to solve for."""

    def levels(self, count: int) -> np.ndarray:
        return np.linspace(self.lowest, self.highest, count, axis=1)


@dataclass(frozen=True)
class Solution:
    """Below `reorder` (s), order up to `target` (S)."""

    reward: np.ndarray
    """Per period, in the long run (eq. 7)."""
    reorder: np.ndarray
    target: np.ndarray
    levels: np.ndarray
    """Series x levels of stock after ordering."""
    worth: np.ndarray
    """Series x levels x prices: what each price brings until the next order (eq. 15)."""

    def worth_at(self, stock: np.ndarray) -> np.ndarray:
        """Series x prices."""
        levels = self.levels
        rows = np.arange(len(stock))
        place = (stock - levels[:, 0]) / (levels[:, 1] - levels[:, 0])
        below = place.astype(int).clip(0, levels.shape[1] - 2)
        beyond = (place - below).clip(0, 1)[:, None]
        return (1 - beyond) * self.worth[rows, below] + beyond * self.worth[rows, below + 1]


def solve(problems: Problems, count: int) -> Solution:
    """On `count` levels of stock. s and S may lie between two of them."""
    from .program import solve_each  # Importing Numba takes a while.

    levels = problems.levels(count)
    arrays = [np.array(x, float, order="C") for x in (levels, *list(vars(problems).values())[:7])]
    found = np.empty((3, len(levels)))
    worth = np.empty((*levels.shape, problems.margin.shape[1]))
    solve_each(*arrays, found, worth)
    return Solution(found[0], found[1], found[2], levels, worth)
