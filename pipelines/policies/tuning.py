"""Fit a rule's few settings by replaying the training scenario."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import torch

from ..simulate.rollout import roll_out
from ..simulate.scenario import Scenario
from ..simulate.starts import recorded

MIN_DECISIONS = 300
"""With fewer ordering decisions to learn from, a policy keeps its textbook settings."""

_MAX_REPLAYS = 90
_HALVINGS = 3

Rule = TypeVar("Rule", bound=Any)
Range = tuple[float, float, float]
"""Lowest value, highest value, first step."""


def can_learn(scenario: Scenario) -> bool:
    terms = scenario.outlook.terms
    cycle = (terms.mean_lead_time + terms.review_period).median()
    return bool(scenario.outlook.may_order.sum() >= MIN_DECISIONS and scenario.periods >= 4 * cycle)


@torch.no_grad()
def tune(rule: Rule, ranges: dict[str, Range], scenario: Scenario, seed: int) -> Rule:
    """Pattern search: move each setting while that pays, then halve the steps."""
    if not can_learn(scenario):
        return rule
    market, start = scenario.draw(np.random.default_rng(seed)), recorded(scenario)
    rewards: dict[tuple[float, ...], float] = {}

    def reward(tried: Rule) -> float:
        key = tuple(round(getattr(tried, name), 6) for name in ranges)
        if key not in rewards and len(rewards) < _MAX_REPLAYS:
            rollout = roll_out(tried, scenario.outlook, market, start)
            rewards[key] = float(rollout.total().double().sum())
        return rewards.get(key, -np.inf)

    for halving in range(_HALVINGS + 1):
        for name, (lowest, highest, step) in ranges.items():
            for move in (step / 2**halving, -step / 2**halving):
                while True:
                    value = min(max(getattr(rule, name) + move, lowest), highest)
                    tried = replace(rule, **{name: value})
                    if reward(rule) >= reward(tried):
                        break
                    rule = tried
    return rule
