"""Fit a rule's few settings by replaying the training scenario."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import torch
from scipy import optimize

from ..simulate.rollout import roll_out
from ..simulate.scenario import Scenario
from ..simulate.starts import recorded

MIN_DECISIONS = 300
"""With fewer ordering decisions to learn from, a policy keeps its textbook settings."""

REPLAYS_PER_SETTING = 12

Rule = TypeVar("Rule", bound=Any)
Range = tuple[float, float, float]
"""Lowest value, highest value, first step."""


def can_learn(scenario: Scenario) -> bool:
    terms = scenario.outlook.terms
    cycle = (terms.mean_lead_time + terms.review_period).median()
    return bool(scenario.outlook.may_order.sum() >= MIN_DECISIONS and scenario.periods >= 4 * cycle)


@torch.no_grad()
def tune(rule: Rule, ranges: dict[str, Range], scenario: Scenario, seed: int) -> Rule:
    """Nelder-Mead, started twice, since whole units leave flat stretches that can stall it."""
    if not ranges or not can_learn(scenario):
        return rule
    market, start = scenario.draw(np.random.default_rng(seed)), recorded(scenario)
    lowest, highest, steps = np.array(list(ranges.values())).T

    def with_settings(values: np.ndarray) -> Rule:
        return replace(rule, **dict(zip(ranges, values.round(4).tolist(), strict=True)))

    def loss(values: np.ndarray) -> float:
        rollout = roll_out(with_settings(values), scenario.outlook, market, start)
        return -scenario.judge(rollout)

    best = np.array([getattr(rule, name) for name in ranges])
    for direction in (-1, 1):
        corners = np.vstack([best, best + direction * np.diag(steps)])
        options = {"initial_simplex": corners, "maxfev": REPLAYS_PER_SETTING * len(best)}
        bounds = optimize.Bounds(lowest, highest)
        best = optimize.minimize(loss, best, method="Nelder-Mead", bounds=bounds, options=options).x
    return with_settings(best)
