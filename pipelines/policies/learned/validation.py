"""Model selection: train on the first three quarters of a scenario, and choose on the last."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import torch

from ...simulate.rollout import roll_out
from ...simulate.scenario import Scenario
from ..base import Policy

AnyPolicy = TypeVar("AnyPolicy", bound=Policy)

_SAMPLE_PATHS = 4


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

    @torch.no_grad()
    def best(self, warm_up: Policy, candidates: Iterable[AnyPolicy], seed: int) -> AnyPolicy:
        """Return the candidate with the most held-out profit. The first wins a tie.

        All meet the same sample paths, and start with the stock that `warm_up` leaves.
        """
        train = self.train
        held_out = self.held_out
        generator = np.random.default_rng(seed)
        warmed = roll_out(warm_up, train.outlook, train.draw(generator), train.recorded_state())
        opening = warmed.states[0 if held_out.process.terminates else -1]
        draws = _SAMPLE_PATHS if held_out.is_random else 1
        paths = [held_out.draw(generator) for _ in range(draws)]

        def held_out_profit(policy: AnyPolicy) -> float:
            trajectories = (roll_out(policy, held_out.outlook, path, opening) for path in paths)
            return sum(float(held_out.returns(trajectory).sum()) for trajectory in trajectories)

        return max(candidates, key=held_out_profit)
