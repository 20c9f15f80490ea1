"""Algorithms 1 and 2 of Chen et al., and their explore-then-exploit baselines."""

from dataclasses import dataclass

import numpy as np
import torch

from backstock.pipelines.core.config import UcbSsp as Settings
from backstock.pipelines.policies.pricing.ssp.curve import Link, Prior, fit_curve
from backstock.pipelines.policies.pricing.ssp.solver import solve
from backstock.pipelines.simulate.outlook import Terms
from backstock.pipelines.simulate.step import SamplePath, holding, step
from solvers.fixed_cost_market import PRICES, FixedCostCase, Rule

_LEVELS = 400
_OUTCOMES = 32


@dataclass(frozen=True)
class Method:
    every_epoch: bool = False
    """Algorithm 1. Algorithm 2 solves only when the epochs or the information have doubled."""
    explores: float | None = None
    """For a baseline: the power of the horizon that it spends on random prices."""
    link: Link = "linear"
    corrects: bool = True
    """Whether it knows that a sold-out period's sales are less than its demand."""
    gamma: float = Settings().gamma


class Learner:
    """It knows the costs, the features and a bound on demand."""

    def __init__(self, case: FixedCostCase, method: Method, horizon: int, seed: int) -> None:
        self.case = case
        self.method = method
        self.random = np.random.default_rng([seed, 1])
        self.size = max(len(np.trim_zeros(case.demand_coefficients, "b")), 2)
        self.size += method.link == "exponential"
        self.exploring = 0 if method.explores is None else round(horizon**method.explores)
        self.price, self.sales, self.sold_out = np.zeros((3, horizon))
        self.period = self.epoch = self.programs = 0
        self.information = np.eye(self.size)
        self.solved_at = 0.0
        self.rule = self.plan(0.0)

    def decide(self, stock: float) -> tuple[float, float]:
        """The stock to order up to, and the price."""
        ends = stock < self.rule.reorder + 1e-9 or self.period == 0
        if self.method.explores is None and ends:
            self.epoch = self.epoch + 1
            known = np.linalg.det(self.information)
            if (
                self.method.every_epoch
                or known >= 2 * self.solved_at
                or self.epoch.bit_count() == 1
            ):
                self.rule = self.plan(self.method.gamma)
                self.solved_at = known
        elif self.period == self.exploring:
            self.rule = self.plan(0.0)
        level = max(self.rule.target, stock) if ends else stock
        if self.period < self.exploring:
            return level, self.random.random()
        return level, float(self.rule.price(np.array(level)))

    def note(self, price: float, sales: float, sold_out: bool) -> None:
        self.price[self.period] = price
        self.sales[self.period] = sales
        self.sold_out[self.period] = sold_out and self.method.corrects
        features = price ** np.arange(self.size)
        self.information += np.outer(features, features)
        self.period += 1

    def plan(self, gamma: float) -> Rule:
        """Equations 11 and 14, and then the program. Demand is fitted as a share of its bound."""
        case = self.case
        most = self.case.most_demand
        link = self.method.link
        seen = slice(max(self.period, 1))
        powers = np.arange(self.size)
        sales = self.sales[seen] / most if self.period else np.array([np.nan])
        level = 0.5 if link == "linear" else np.log(0.5)
        prior = Prior(level * (powers == 0), np.full(self.size, 1.0 + (link != "linear")), 0.05**2)
        features = (self.price[seen, None] ** powers)[None]
        menu = (PRICES[:, None] ** powers)[None]
        curve = fit_curve(features, sales[None], self.sold_out[None, seen] > 0, link, prior)
        width = (gamma * most * curve.width(menu)[0]).clip(max=most)
        mean = (most * curve.mean(menu)[0] + width).clip(0.02 * most, most)
        noise = most * curve.noise(np.full(_OUTCOMES, 1 / _OUTCOMES), Settings().kappa)[0]
        bonus = (case.unit_cost + max(case.holding_cost, case.backlog_cost)) * width
        self.programs += 1
        return Rule(solve(case.problems(PRICES, mean, noise, bonus), _LEVELS), PRICES)


def sell(case: FixedCostCase, learners: list[Learner], seeds: list[int]) -> np.ndarray:
    """Learners x periods: the expected reward of each decision. A seed names the customers."""
    periods = len(learners[0].price)
    one = torch.ones(len(learners), dtype=torch.float64)
    luck = np.array([np.random.default_rng([seed, 0]).uniform(-1, 1, periods) for seed in seeds])
    costs = (case.holding_cost, case.backlog_cost, case.order_cost, 1, 1, 0, np.inf)
    terms = Terms(
        *(x * one for x in costs), one[:, None], one[:, None], backlog=not case.lost_sales
    )
    state = holding(0 * one, terms)
    rewards = np.zeros(luck.shape)
    for period in range(periods):
        stock = state.on_hand.numpy()
        level, price = np.array([x.decide(y) for x, y in zip(learners, stock, strict=True)]).T
        demand = (case.mean(price) + case.noise_half_width * luck[:, period]).clip(0)
        market = SamplePath(*map(torch.tensor, (demand, price)), case.unit_cost * one, 0 * one, one)
        state, outcome = step(state, torch.tensor(level - stock), market, terms)
        for learner, *seen in zip(learners, price, outcome.sales.tolist(), demand, strict=True):
            learner.note(seen[0], seen[1], seen[1] < seen[2])
        rewards[:, period] = case.period_reward(level, price) - case.order_cost * (level > stock)
    return rewards
