"""The baseline for shared limits, which cuts all orders in proportion, and ours beside it."""

from typing import NamedTuple

import numpy as np
import torch

from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.core.tensors import Window
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.simulate.constraints.limits.allocation import AllocationProblem
from backstock.pipelines.simulate.constraints.limits.problem import Capacity
from backstock.pipelines.simulate.constraints.limits.shared import SharedLimits
from backstock.pipelines.simulate.constraints.registry import CONSTRAINTS
from backstock.pipelines.simulate.rollout import roll_out
from backstock.pipelines.simulate.scenario import Scenario
from solvers.shared_limits import constrained_optimum

_BISECTIONS = 24
_NUDGE = 0.03
"""A shadow price is measured by moving its limit down and up by this share."""


class ProportionalCut(SharedLimits):
    """Keeps the largest common share of every order that fits, to the nearest pack."""

    def allocate(
        self, problem: AllocationProblem, capacity: Capacity
    ) -> tuple[np.ndarray, np.ndarray]:
        def cut(share: float) -> np.ndarray:
            orders = np.rint(share * problem.wanted / problem.pack_size) * problem.pack_size
            return np.where(orders >= problem.smallest_order, orders, 0)

        low = 0.0
        high = 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if (cut(middle) @ problem.usage <= capacity.free.clip(0)).all():
                low = middle
            else:
                high = middle
        return cut(low), np.zeros_like(capacity.free)


class LimitLog(NamedTuple):
    """The realised use of each limit, and its stated shadow price. Both are limits x periods."""

    used: np.ndarray
    shadow_price: np.ndarray


class LimitedRun(NamedTuple):
    """The total reward of a replay under limits, and what happened to the limits."""

    reward: float
    log: LimitLog


class LimitExperiment:
    """Replays one sample path under several ways of meeting limits, from the same opening state.

    That state is the one which the proportional cut leaves after the warm-up.
    """

    def __init__(
        self, scenario: Scenario, warm_up: int, policy: Policy, limits: LimitsConfig
    ) -> None:
        path = scenario.draw(np.random.default_rng(0))
        constraints = (*CONSTRAINTS, ProportionalCut(limits))
        baseline = roll_out(policy, scenario.outlook, path, scenario.recorded_state(), constraints)
        window = Window.of(torch.arange(scenario.series), range(warm_up, scenario.periods))
        self.policy = policy
        self.opening = baseline.states[warm_up]
        self.outlook = window.select(scenario.outlook)
        self.path = window.select(path)

    def run(self, limiter: SharedLimits) -> LimitedRun:
        constraints = (*CONSTRAINTS, limiter)
        trajectory = roll_out(self.policy, self.outlook, self.path, self.opening, constraints)
        used = limiter.realised_use(
            trajectory.outcome, self.opening.on_hand, self.path.unit_cost, self.outlook.terms
        )
        reward = float(trajectory.total().double().sum())
        return LimitedRun(reward, LimitLog(used.astype(float), limiter.shadow_prices))


class AllocationComparison(NamedTuple):
    """Our allocation beside the proportional cut. Both rewards are shares of hindsight's."""

    our_reward: float
    proportional_reward: float
    stated_shadow_price: float
    """The first limit's shadow price, averaged over the periods."""
    measured_shadow_price: float
    """The reward that one more unit of that limit really brought in a period."""
    peak_use: float
    """The most that a period used of any limit, as a share of it."""


def compare_allocations(
    scenario: Scenario, warm_up: int, policy: Policy, limits: LimitsConfig
) -> AllocationComparison:
    experiment = LimitExperiment(scenario, warm_up, policy, limits)
    name, limit = next(iter(limits.given.items()))

    def reward_at(factor: float) -> float:
        moved = limits.model_copy(update={name: factor * limit})
        return experiment.run(SharedLimits(moved)).reward

    ours = experiment.run(SharedLimits(limits))
    proportional = experiment.run(ProportionalCut(limits))
    optimum = constrained_optimum(limits, experiment.outlook, experiment.path, experiment.opening)
    gain = reward_at(1 + _NUDGE) - reward_at(1 - _NUDGE)
    return AllocationComparison(
        our_reward=ours.reward / optimum,
        proportional_reward=proportional.reward / optimum,
        stated_shadow_price=ours.log.shadow_price[0].mean(),
        measured_shadow_price=gain / (2 * _NUDGE * limit * experiment.outlook.periods),
        peak_use=(ours.log.used.max(1) / list(limits.given.values())).max(),
    )
