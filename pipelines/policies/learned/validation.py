"""Model selection: train on the first three quarters of a scenario, and choose on the last."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from torch import Tensor

from ...core.intervals import total_gain
from ...simulate.replay import Replay
from ...simulate.scenario import Scenario
from ..base import Policy

AnyPolicy = TypeVar("AnyPolicy", bound=Policy)

_SAMPLE_PATHS = 4
_ENOUGH_ROWS = 1024
"""To show a clear gain, a larger catalog needs fewer paths."""


class Validation:
    """A scenario, split in time into `train` and `held_out`."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.process.terminates:  # It cannot be cut short, and each draw of it is new.
            self.train = scenario
            self.held_out = scenario
        else:
            all_series = np.arange(scenario.series)
            split = scenario.periods * 3 // 4
            self.train = scenario.part(all_series, 0, split)
            self.held_out = scenario.part(all_series, split)

    def best(self, warm_up: Policy, candidates: Iterable[AnyPolicy], seed: int) -> AnyPolicy:
        """Return the candidate with the most held-out profit. The first wins a tie.

        All meet the same sample paths, and start with the stock that `warm_up` leaves.
        """
        profit = self._held_out_profit(warm_up, seed, _SAMPLE_PATHS)
        return max(candidates, key=lambda policy: float(profit(policy).sum()))

    def any_clearly_beats(self, holder: Policy, candidates: Iterable[Policy], seed: int) -> bool:
        """Return whether the best candidate's gain over `holder` has an interval above 0."""
        paths = min(_SAMPLE_PATHS, math.ceil(_ENOUGH_ROWS / self.held_out.series))
        profit = self._held_out_profit(holder, seed, paths)
        best = max(map(profit, candidates), key=lambda values: float(values.sum()))
        return total_gain([(best - profit(holder)).numpy()]).low > 0

    def _held_out_profit(
        self, warm_up: Policy, seed: int, paths: int
    ) -> Callable[[Policy], Tensor]:
        """Return the function that gives a policy's profit over all paths: series x periods."""
        generator = np.random.default_rng(seed)
        train = self.train
        warming = Replay(train.outlook, train.draw(generator))
        warmed = warming.trajectory(warm_up, train.recorded_state())

        series = self.held_out.series
        draws = paths if self.held_out.is_random else 1
        held_out = self.held_out.repeated(draws)
        replay = Replay(held_out.outlook, held_out.draw(generator), draws)
        opening = warmed.states[0 if held_out.process.terminates else -1].repeated(draws)

        def profit(policy: Policy) -> Tensor:
            by_period = held_out.profit(replay.trajectory(policy, opening))
            return by_period.reshape(draws, series, -1).sum(0)

        return profit
