"""Fit a rule's few settings by replaying the training scenario.

The search works in moves: a setting's distance from where it starts, in steps of its `Range`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from ..simulate.decision import Actor
from ..simulate.replay import Replay
from ..simulate.scenario import Scenario
from .search import descend_stairs, minimise
from .side_by_side import SideBySide, can_go_side_by_side

MIN_DECISIONS = 300
"""With fewer ordering decisions to learn from, a policy keeps its textbook settings."""
_MIN_CYCLES = 4
"""It also keeps them in a scenario shorter than this many lead times plus review periods."""

REPLAYS_PER_SETTING = 12
"""A search may replay the scenario twice this often for each setting."""
_FEW_SERIES = 512
"""A catalog with fewer series is replayed on several draws at once, which takes little longer."""
_FEW_PRICED_SERIES = 128
"""The same with prices to set, where each row has a menu and costs many times as much."""
_MAX_DRAWS = 32
_SETTLED = 0.25
"""A search whose replays are not compiled ends with a round that moves no setting by more than
this many steps."""
_RIDGE = 30.0
"""What it costs to move a setting one step from its default, in typical reward scales.
A thousand decisions then move it about half way to their best; a large catalog all the way."""

Rule = TypeVar("Rule", bound=Any)
Range = tuple[float, float, float]
"""A setting's lowest value, its highest value, and a step that makes a small difference."""


def can_learn(scenario: Scenario) -> bool:
    """Return whether the scenario is large and long enough to fit anything to."""
    terms = scenario.outlook.terms
    decisions = scenario.outlook.may_order.sum()
    cycle = (terms.mean_lead_time + terms.review_period).median()
    return bool(decisions >= MIN_DECISIONS and scenario.periods >= _MIN_CYCLES * cycle)


@torch.no_grad()
def tune(
    rule: Rule,
    ranges: dict[str, Range],
    scenario: Scenario,
    seed: int,
    *,
    ridge: bool = True,
    start: Rule | None = None,
) -> Rule:
    """Return the rule with the settings that earn most, as far as the scenario can tell.

    `rule` holds the defaults. A `ridge` penalty draws the settings toward them, so that noise does
    not decide. The search begins at the settings of `start`, or else at the defaults.
    """
    if not ranges or not can_learn(scenario):
        return rule
    objective = _Objective(rule, scenario, seed)
    penalty = _RIDGE * objective.typical_reward_scale if ridge else 0.0
    defaults = np.array([getattr(rule, name) for name in ranges])
    first = np.array([getattr(start or rule, name) for name in ranges])
    lowest, highest, steps = np.array(list(ranges.values())).T

    def with_settings(moves: np.ndarray) -> Rule:
        values = (first + moves * steps).round(4)
        return replace(rule, **dict(zip(ranges, values.tolist(), strict=True)))

    def loss(moves: np.ndarray) -> np.ndarray:
        rewards = objective.rewards([with_settings(one) for one in moves])
        from_defaults = moves + (first - defaults) / steps
        return penalty * np.square(from_defaults).sum(axis=1) - rewards

    lowest_move = (lowest - first) / steps
    highest_move = (highest - first) / steps
    calls = 2 * REPLAYS_PER_SETTING * len(ranges)
    settled = 0.0 if objective.is_compiled else _SETTLED
    best = minimise(loss, lowest_move, highest_move, calls, settled)
    if objective.is_staircase:
        both = np.array([best, descend_stairs(loss, lowest_move, highest_move, calls)])
        best = both[loss(both).argmin()]
    return with_settings(best)


class _Objective:
    """The objective of tuning: a weighted sum of the series' returns, on common random numbers.

    So that one series does not decide for all, that with the largest reward scale is weighted down
    to count no more than the next.
    """

    def __init__(self, rule: Actor, scenario: Scenario, seed: int) -> None:
        scale = _reward_scale(scenario)
        second_largest = scale.topk(min(2, len(scale))).values[-1]
        capped = scale.clamp(max=second_largest.clamp(min=1e-12))
        self.typical_reward_scale = float(capped @ capped / capped.sum().clamp(min=1e-12))
        """The mean of the capped scales, each weighted by itself."""

        draws = _draw_count(rule, scenario)
        self._weight = torch.where(capped < scale, capped / scale, 1.0).repeat(draws) / draws
        self._scenario = scenario.repeated(draws) if draws > 1 else scenario
        path = self._scenario.draw(np.random.default_rng(seed))
        self._replay = Replay(self._scenario.outlook, path, draws)
        self._start = self._scenario.recorded_state()
        self.is_compiled = self._replay.compiled_form(rule) is not None
        self._side_by_side = None
        if not self.is_compiled and can_go_side_by_side(rule):
            self._side_by_side = SideBySide(self._scenario, path, self._start, draws)
        self._rewards: list[float] = []

    def rewards(self, rules: Sequence[Actor]) -> np.ndarray:
        """Replay the rules, and return each one's weighted reward in an average draw."""
        if self._side_by_side is None:
            returns = self._replay.returns(rules, self._start, self._scenario)
        else:
            returns = self._side_by_side.returns(rules)
        rewards = (returns * self._weight).sum(1).numpy()
        self._rewards.extend(rewards)
        return rewards

    @property
    def is_staircase(self) -> bool:
        """Whether most replays so far tied. Whole units do that where all series are alike."""
        return len(set(self._rewards)) < len(self._rewards) / 2


def _draw_count(rule: Actor, scenario: Scenario) -> int:
    if not scenario.is_random:
        return 1
    few = _FEW_PRICED_SERIES if rule.sets_prices and scenario.has_prices_to_set else _FEW_SERIES
    return min(_MAX_DRAWS, max(few // scenario.series, 1))


def _reward_scale(scenario: Scenario) -> Tensor:
    """Return about what the forecast error costs each series in a period.

    That is the error's standard deviation, times the cost of holding a unit or, if more, a fiftieth
    of the cost of lacking one.
    """
    outlook = scenario.outlook
    _, variance = outlook.demand_until_next_delivery()
    error = variance[:, :, 0].sqrt()
    cost = torch.maximum(outlook.terms.holding_cost[:, None], outlook.underage / 50)
    return (error * cost * outlook.may_order).double().mean(1)
