"""Proximal policy optimisation (Schulman et al., 2017), for one agent or, in turn, for several.

With several it is HAPPO (Kuba et al., 2021): each agent's advantages are weighed by how much more
likely the agents before it have just made their own actions.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn


@dataclass(frozen=True)
class Settings:
    clip: float = 0.2
    entropy: float = 0.0
    """The weight of the entropy bonus."""
    epochs: int = 2
    minibatches: int = 3


@dataclass(frozen=True)
class Learner:
    """A network's outputs for chosen rows of the experience: logits, or values."""

    outputs: Callable[[Tensor], Tensor]
    optimiser: torch.optim.Optimizer

    def descend(self, loss: Tensor) -> None:
        self.optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.optimiser.param_groups[0]["params"], 1.0)
        self.optimiser.step()


@dataclass(frozen=True)
class Agent:
    actor: Learner
    action: Tensor
    log_chance: Tensor
    """Of each action, when it was taken."""

    def ratio(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """How much more likely those actions are now, and the entropy."""
        log_chances = self.actor.outputs(rows).log_softmax(1)
        now = log_chances.gather(1, self.action[rows, None])[:, 0]
        return (now - self.log_chance[rows]).exp(), -(log_chances.exp() * log_chances).sum(1)


def update_actors(
    agents: Sequence[Agent], advantage: Tensor, settings: Settings, generator: np.random.Generator
) -> None:
    advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-9)
    for agent in agents:
        for rows in _minibatches(advantage, settings, generator):
            ratio, entropy = agent.ratio(rows)
            clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
            gain = torch.minimum(ratio * advantage[rows], clipped * advantage[rows])
            agent.actor.descend(-(gain + settings.entropy * entropy).mean())
        if agent is not agents[-1]:
            with torch.no_grad():
                advantage = advantage * agent.ratio(torch.arange(len(advantage)).to(rows))[0]


def update_critic(
    critic: Learner, returns: Tensor, settings: Settings, generator: np.random.Generator
) -> None:
    for rows in _minibatches(returns, settings, generator):
        critic.descend((critic.outputs(rows) - returns[rows]).square().mean())


def _minibatches(
    values: Tensor, settings: Settings, generator: np.random.Generator
) -> Iterator[Tensor]:
    for _ in range(settings.epochs):
        order = torch.as_tensor(generator.permutation(len(values)), device=values.device)
        yield from order.chunk(settings.minibatches)
