"""Replay many settings of a rule in one torch rollout, each on its own copy of the series.

A period costs hundreds of small operations, which take little longer for thousands of rows than
for a hundred. This is for the rules that the compiled rollout does not cover.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from ..core.cores import thread_count
from ..core.tensors import Window
from ..simulate.decision import Actor, Decision, Observation
from ..simulate.outlook import Outlook
from ..simulate.replay import Replay
from ..simulate.sample_path import SamplePath
from ..simulate.scenario import Scenario
from ..simulate.state import State

Act = TypeVar("Act", bound=Callable[..., Any])

_ROWS_AT_ONCE = 4096
_MIN_BATCHES = 2
"""The settings are divided among at least so many rollouts, whatever the number of cores."""
_MAX_THREADS = 4


def with_settings_per_series(act: Act) -> Act:
    """Declare that an `act` method also works where the rule's settings are a tensor of series.

    The mark is on the method, so a subclass that overrides `act` loses it.
    """
    vars(act)["takes_settings_per_series"] = True
    return act


def can_go_side_by_side(rule: Actor) -> bool:
    """A user's subclass cannot: its methods expect numbers as settings, and one thread."""
    is_built_in = type(rule).__module__.startswith(f"{__package__}.")
    return is_built_in and hasattr(rule.act, "takes_settings_per_series")


class SideBySide:
    """One sample path of a scenario that holds `draws` copies of its series."""

    def __init__(self, scenario: Scenario, path: SamplePath, start: State, draws: int) -> None:
        self._scenario = scenario
        self._path = path
        self._start = start
        self._draws = draws
        self._first_draw = scenario.outlook.first_copy(draws)
        self._repeated: dict[int, tuple[Scenario, Replay]] = {}

    def returns(self, rules: Sequence[Actor]) -> Tensor:
        """Return rules x series: the `Scenario.returns` of rules that are all of one class."""
        count = max(math.ceil(len(rules) * self._scenario.series / _ROWS_AT_ONCE), _MIN_BATCHES)
        numbers = np.array_split(np.arange(len(rules)), min(count, len(rules)))
        batches = [[rules[number] for number in batch] for batch in numbers]
        for settings in {len(batch) for batch in batches} - self._repeated.keys():
            self._repeated[settings] = self._repeat(settings)
        with ThreadPoolExecutor(thread_count(_MAX_THREADS)) as threads:
            return torch.cat(list(threads.map(self._batch_returns, batches)))

    def _repeat(self, settings: int) -> tuple[Scenario, Replay]:
        scenario = self._scenario
        window = Window.of(np.tile(np.arange(scenario.series), settings), range(scenario.periods))
        repeated = window.select(scenario)
        return repeated, Replay(repeated.outlook, window.select(self._path))

    def _batch_returns(self, rules: list[Actor]) -> Tensor:
        scenario, replay = self._repeated[len(rules)]
        actor = _Settings(rules, self._first_draw, self._draws)
        trajectory = replay.trajectory(actor, self._start.repeated(len(rules)))
        return scenario.returns(trajectory).reshape(len(rules), -1)


class _Settings(Actor):
    """Several settings of a rule as one actor. Each has `draws` copies of the outlook's series."""

    def __init__(self, rules: list[Any], outlook: Outlook, draws: int) -> None:
        self._rules = rules
        self._outlook = outlook
        self._draws = draws
        per_series = {}
        for field in fields(rules[0]):
            values = [getattr(rule, field.name) for rule in rules]
            if len(set(values)) > 1:
                per_row = torch.tensor(values).repeat_interleave(draws * outlook.series)
                per_series[field.name] = per_row.to(outlook.price)
        self._acting: Actor = replace(rules[0], **per_series)

    @property
    def sets_prices(self) -> bool:
        return self._acting.sets_prices

    def prepare(self, outlook: Outlook) -> Tensor:
        prepared = [rule.prepare(self._outlook) for rule in self._rules]
        return torch.cat([columns for columns in prepared for _ in range(self._draws)])

    def act(self, observation: Observation) -> Decision:
        return self._acting.act(observation)
