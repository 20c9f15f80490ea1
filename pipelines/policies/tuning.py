"""Fit a rule's few settings by replaying the training scenario."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import torch

from ..simulate.rollout import roll_out
from ..simulate.scenario import Scenario
from .search import descend_stairs, minimise

MIN_DECISIONS = 300
"""With fewer ordering decisions to learn from, a policy keeps its textbook settings."""

REPLAYS_PER_SETTING = 12
_FEW_SERIES = 512
_MOST_DRAWS = 32
"""A catalog with fewer series is replayed on several draws at once, which takes little longer."""
_PRIOR_STAKES = 30.0
"""What it costs to move a setting one step from its default, in the stakes of a typical decision.
A thousand decisions then move it about half way to their best; a large catalog all the way."""

Rule = TypeVar("Rule", bound=Any)
Range = tuple[float, float, float]
"""Lowest value, highest value, and a step that makes a small difference."""


def can_learn(scenario: Scenario) -> bool:
    terms = scenario.outlook.terms
    cycle = (terms.mean_lead_time + terms.review_period).median()
    return bool(scenario.outlook.may_order.sum() >= MIN_DECISIONS and scenario.periods >= 4 * cycle)


@torch.no_grad()
def tune(
    rule: Rule, ranges: dict[str, Range], scenario: Scenario, seed: int, *, ridge: bool = True
) -> Rule:
    """The settings with the most reward, as far as the scenario can tell.

    So that neither one series nor luck decides for all, the series with the most at stake counts
    no more than the next, and a `ridge` penalty draws the settings to their defaults.
    """
    if not ranges or not can_learn(scenario):
        return rule
    stake = _stakes(scenario)
    capped = stake.clamp(max=stake.topk(min(2, len(stake))).values[-1].clamp(min=1e-12))
    typical = float(capped @ capped / capped.sum().clamp(min=1e-12))
    draws = min(_MOST_DRAWS, max(_FEW_SERIES // scenario.series, 1)) if scenario.is_random else 1
    weight = torch.where(capped < stake, capped / stake, 1.0).repeat(draws) / draws
    if draws > 1:
        scenario = scenario.repeated(draws)
    market = scenario.draw(np.random.default_rng(seed))
    start = scenario.recorded_state()
    defaults = np.array([getattr(rule, name) for name in ranges])
    lowest, highest, steps = np.array(list(ranges.values())).T

    def with_settings(moves: np.ndarray) -> Rule:
        values = (defaults + moves * steps).round(4)
        return replace(rule, **dict(zip(ranges, values.tolist(), strict=True)))

    penalty = _PRIOR_STAKES * typical if ridge else 0.0
    rewards = []

    def loss(moves: np.ndarray) -> float:
        rollout = roll_out(with_settings(moves), scenario.outlook, market, start, copies=draws)
        rewards.append(float(weight @ scenario.returns(rollout)))
        return penalty * (moves @ moves) - rewards[-1]

    calls = 2 * REPLAYS_PER_SETTING * len(ranges)
    bounds = (lowest - defaults) / steps, (highest - defaults) / steps
    best = minimise(loss, *bounds, calls)
    # Where all series are alike, whole units make the reward a staircase, and many settings tie.
    if len(set(rewards)) < len(rewards) / 2:
        best = min(best, descend_stairs(loss, *bounds, calls), key=loss)
    return with_settings(best)


def _stakes(scenario: Scenario) -> torch.Tensor:
    """Per series: about what a period's forecast error costs it. That is its standard deviation,
    times the cost of holding a unit or, if more, a fiftieth of the cost of lacking one."""
    outlook = scenario.outlook
    error = outlook.demand_until_next_delivery()[1][:, :, 0].sqrt()
    cost = torch.maximum(outlook.terms.holding_cost[:, None], outlook.underage / 50)
    return (error * cost * outlook.may_order).double().mean(1)
