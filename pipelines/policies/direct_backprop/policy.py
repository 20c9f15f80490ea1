"""The trained network, as it is saved and used."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.rollout import Decision, Observation, roll_out
from ...simulate.scenario import Scenario
from ...simulate.starts import recorded
from ..policy import Policy, Training
from ..tuned_quantile import TunedQuantile
from ..tuning import can_learn
from .actor import NetworkActor, new_network
from .trainer import Schedule, train_network

_TRUST = (0.25, 0.5, 0.75, 1.0)
_MEMORY = (0.0, 0.5, 1.0)
_DRAWS = 4


@dataclass(frozen=True)
class DirectBackprop(Policy):
    is_rule: ClassVar[bool] = False

    rule: TunedQuantile
    weights: dict[str, np.ndarray]
    """Empty where the network had nothing to add: the rule then acts alone."""
    trust: float = 1.0
    memory: float = 1.0

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, schedule: Schedule | None = None) -> Self:
        """Train on the first three quarters. The last says how much of the network to keep."""
        rule = TunedQuantile.fit(scenario, training)
        if not can_learn(scenario):
            return cls(rule, {})
        everyone, split = np.arange(scenario.series), scenario.periods * 3 // 4
        earlier, later = scenario.part(everyone, 0, split), scenario.part(everyone, split)
        network = train_network(rule, earlier, training, schedule or Schedule())
        weights = {name: values.numpy() for name, values in network.state_dict().items()}

        generator = np.random.default_rng(training.seed)
        start = roll_out(rule, earlier.outlook, earlier.draw(generator), recorded(earlier)).states[
            -1
        ]
        markets = [later.draw(generator) for _ in range(_DRAWS if later.is_random else 1)]

        def later_profit(policy: Self) -> float:
            rollouts = (roll_out(policy, later.outlook, market, start) for market in markets)
            return sum(float(rollout.total().double().sum()) for rollout in rollouts)

        blends = (cls(rule, weights, trust, memory) for trust in _TRUST for memory in _MEMORY)
        best = max([cls(rule, {}), *blends], key=later_profit)
        if best.weights:
            training.report(f"kept {best.trust:.0%} of the network's correction to tuned_quantile")
        else:
            training.report("the network did not improve on tuned_quantile, which acts for it")
        return best

    def prepare(self, outlook: Outlook) -> Tensor:
        return self._actor.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        return self._actor.act(observation)

    @cached_property
    def _actor(self) -> NetworkActor | TunedQuantile:
        if not self.weights:
            return self.rule
        network = new_network().requires_grad_(False)
        network.load_state_dict({name: torch.tensor(each) for name, each in self.weights.items()})
        return NetworkActor(self.rule, network, self.trust, self.memory)
