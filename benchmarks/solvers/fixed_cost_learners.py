"""Algorithms 1 and 2 of Chen et al., and their explore-then-exploit baselines."""

from dataclasses import dataclass

import numpy as np
import torch

from backstock.pipelines.core.config_schema import UcbSspConfig as Settings
from backstock.pipelines.policies.pricing.ssp.curve import Link, Prior, fit_curve
from backstock.pipelines.policies.pricing.ssp.solver import solve
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from backstock.pipelines.supply.terms import Terms
from solvers.fixed_cost_market import PRICES, FixedCostCase, SspRule

_STOCK_LEVELS = 400
_NOISE_PMF = np.full(32, 1 / 32)
_PRIOR_NOISE_STD = 0.05
_MIN_DEMAND = 0.02
"""This and the prior are shares of the bound on demand."""


@dataclass(frozen=True)
class LearnerSettings:
    """The settings of a learner. The defaults give Algorithm 2."""

    every_epoch: bool = False
    """True gives Algorithm 1. Algorithm 2 solves only when the epochs or the information double."""
    explores: float | None = None
    """A baseline charges random prices for the first horizon ** explores periods."""
    link: Link = "linear"
    corrects_censoring: bool = True
    """Whether it knows that a sold-out period's sales are less than its demand."""
    gamma: float = Settings().gamma
    """The confidence width, in standard errors."""


METHODS = {
    "ucb_ssp": LearnerSettings(),
    "ucb_ssp_every_epoch": LearnerSettings(every_epoch=True),
    "ucb_ssp_glm": LearnerSettings(link="exponential"),
    "ucb_ssp_raw_sales": LearnerSettings(corrects_censoring=False),
    "explore_root": LearnerSettings(explores=1 / 2),
    "explore_two_thirds": LearnerSettings(explores=2 / 3),
}


class SspLearner:
    """A seller who learns demand while selling, and knows the costs, the features and a bound.

    An epoch is the time from one order to the next. The features are powers of the price.
    """

    def __init__(
        self, case: FixedCostCase, method: LearnerSettings, horizon: int, seed: int
    ) -> None:
        self.case = case
        self.method = method
        self.horizon = horizon
        self.generator = np.random.default_rng([seed, 1])
        feature_count = max(len(np.trim_zeros(case.demand_coefficients, "b")), 2)
        if method.link == "exponential":
            feature_count += 1
        self.powers = np.arange(feature_count)
        self.exploration_periods = 0 if method.explores is None else round(horizon**method.explores)

        self.price = np.zeros(horizon)
        self.sales = np.zeros(horizon)
        self.censored = np.zeros(horizon, bool)
        self.period = 0
        self.epoch = 0
        self.information = np.eye(feature_count)
        """The paper's Lambda: the identity plus each period's outer product of features."""
        self.determinant_at_last_solve = 0.0
        self.programs = 0
        """The number of dynamic programs solved so far."""
        self.rule = self._solve(gamma=0.0)

    def decide(self, stock: float) -> tuple[float, float]:
        """Return the stock after ordering, and the price."""
        starts_epoch = stock < self.rule.reorder_point + 1e-9 or self.period == 0
        if self.method.explores is None and starts_epoch:
            self._start_epoch()
        elif self.period == self.exploration_periods:
            self.rule = self._solve(gamma=0.0)
        level = max(self.rule.order_up_to, stock) if starts_epoch else stock
        if self.period < self.exploration_periods:
            return level, self.generator.random()
        return level, float(self.rule.price(np.array(level)))

    def observe(self, price: float, sales: float, sold_out: bool) -> None:
        """Record the period's outcome, and move on to the next period."""
        self.price[self.period] = price
        self.sales[self.period] = sales
        self.censored[self.period] = sold_out and self.method.corrects_censoring
        features = price**self.powers
        self.information += np.outer(features, features)
        self.period += 1

    def _start_epoch(self) -> None:
        self.epoch += 1
        determinant = np.linalg.det(self.information)
        information_doubled = determinant >= 2 * self.determinant_at_last_solve
        epoch_is_power_of_two = self.epoch.bit_count() == 1
        if self.method.every_epoch or information_doubled or epoch_is_power_of_two:
            self.rule = self._solve(self.method.gamma)
            self.determinant_at_last_solve = determinant

    def _solve(self, gamma: float) -> SspRule:
        """Return the best rule for the optimistic demand (eq. 11) and reward (eq. 14).

        Demand is fitted as a share of its bound. Before any sales, the fit is to one blank period.
        """
        case = self.case
        bound = case.max_demand
        past = slice(max(self.period, 1))
        sales = self.sales[past] / bound if self.period else np.array([np.nan])
        curve = fit_curve(
            features=self._features(self.price[past]),
            sales=sales[None],
            censored=self.censored[None, past],
            link=self.method.link,
            prior=self._prior(),
        )
        menu = self._features(PRICES)
        width = (gamma * bound * curve.standard_error(menu)[0]).clip(max=bound)
        upper_demand = (bound * curve.mean(menu)[0] + width).clip(_MIN_DEMAND * bound, bound)
        noise = bound * curve.noise(_NOISE_PMF, Settings().kappa)[0]
        bonus = (case.unit_cost + max(case.holding_cost, case.backlog_cost)) * width
        self.programs += 1
        return SspRule(
            solve(case.problems(PRICES, upper_demand, noise, bonus), _STOCK_LEVELS), PRICES
        )

    def _features(self, prices: np.ndarray) -> np.ndarray:
        """Return the powers of each price, 1 x prices x features."""
        return (prices[:, None] ** self.powers)[None]

    def _prior(self) -> Prior:
        """Expect demand to be half its bound at any price."""
        linear = self.method.link == "linear"
        mean = np.zeros(len(self.powers))
        mean[0] = 0.5 if linear else np.log(0.5)
        spread = np.full(len(self.powers), 1.0 if linear else 2.0)
        return Prior(mean=mean, spread=spread, noise=_PRIOR_NOISE_STD**2)


def run_learners(case: FixedCostCase, learners: list[SspLearner], seeds: list[int]) -> np.ndarray:
    """Run the learners side by side through the product's simulator, each from empty stock.

    Learners with the same seed meet the same demand noise. The result is the expected reward of
    each decision, learners x periods.
    """
    horizon = learners[0].horizon
    noise = np.array([np.random.default_rng([seed, 0]).uniform(-1, 1, horizon) for seed in seeds])
    zeros = torch.zeros(len(learners), dtype=torch.float64)
    ones = torch.ones_like(zeros)
    terms = Terms(
        holding_cost=case.holding_cost * ones,
        stockout_cost=case.backlog_cost * ones,
        order_cost=case.order_cost * ones,
        review_period=ones,
        pack_size=ones,
        min_order=zeros,
        max_stock=np.inf * ones,
        fulfilment_cost=zeros[:, None],
        lead_time_pmf=ones[:, None],  # The pmf of a lead time that is always 0.
        fill_outcomes=ones[:, None],
        backlog=not case.lost_sales,
    )
    state = State.holding(zeros, terms)
    rewards = np.zeros(noise.shape)
    for period in range(horizon):
        stock = state.on_hand.numpy()
        decisions = [learner.decide(stock[row]) for row, learner in enumerate(learners)]
        level, price = np.array(decisions).T
        demand = (case.mean(price) + case.noise_half_width * noise[:, period]).clip(0)
        market = SamplePath(
            demand=torch.tensor(demand)[:, None],
            price=torch.tensor(price),
            unit_cost=case.unit_cost * ones,
            lead_time=zeros,
            fill=ones,
        )
        state, outcome = step(state, torch.tensor(level - stock), market, terms)
        sales = outcome.sales.tolist()
        for row, learner in enumerate(learners):
            learner.observe(price[row], sales[row], sold_out=sales[row] < demand[row])
        order_cost = np.where(level > stock, case.order_cost, 0)
        rewards[:, period] = case.period_reward(level, price) - order_cost
    return rewards
