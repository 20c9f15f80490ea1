"""Train on the first three quarters of a scenario; the last says which version to keep."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import torch

from ...simulate.rollout import roll_out
from ...simulate.scenario import Scenario
from ..base import Policy

Version = TypeVar("Version", bound=Policy)

_DRAWS = 4


class Validation:
    def __init__(self, scenario: Scenario) -> None:
        everyone = np.arange(scenario.series)
        split = scenario.periods * 3 // 4
        self.earlier = scenario.part(everyone, 0, split)
        self.later = scenario.part(everyone, split)
        if scenario.process.terminates:  # It cannot be cut short, and each draw of it is new.
            self.earlier = self.later = scenario

    @torch.no_grad()
    def best(self, rule: Policy, versions: Iterable[Version], seed: int) -> Version:
        """All start with the stock that the `rule` leaves. The first wins a tie."""
        earlier = self.earlier
        later = self.later
        generator = np.random.default_rng(seed)
        before = roll_out(rule, earlier.outlook, earlier.draw(generator), earlier.recorded_state())
        opening = before.states[0 if later.process.terminates else -1]
        markets = [later.draw(generator) for _ in range(_DRAWS if later.is_random else 1)]

        def later_profit(policy: Version) -> float:
            rollouts = (roll_out(policy, later.outlook, x, opening) for x in markets)
            return sum(float(later.returns(rollout).sum()) for rollout in rollouts)

        return max(versions, key=later_profit)
