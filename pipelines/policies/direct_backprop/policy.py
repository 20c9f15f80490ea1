"""The trained network, as it is saved and used."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.rollout import Decision, Observation
from ...simulate.scenario import Scenario
from ..policy import Policy, Training
from ..tuned_quantile import TunedQuantile
from ..tuning import can_learn, tune
from .actor import NetworkActor, new_network
from .trainer import Schedule, train_network


@dataclass(frozen=True)
class DirectBackprop(Policy):
    rule: TunedQuantile
    weights: dict[str, np.ndarray]
    """Empty where there was too little to learn from: the rule then acts alone."""
    offset: float = 0.0
    """Units added before rounding, tuned afterwards because training does not round."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, schedule: Schedule | None = None) -> Self:
        rule = TunedQuantile.fit(scenario, training)
        if not can_learn(scenario):
            return cls(rule, {})
        network = train_network(rule, scenario, training, schedule or Schedule())
        weights = {name: values.numpy() for name, values in network.state_dict().items()}
        return tune(cls(rule, weights), {"offset": (-0.5, 0.5, 0.2)}, scenario, training.seed)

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
        return NetworkActor(self.rule, network, self.offset)
