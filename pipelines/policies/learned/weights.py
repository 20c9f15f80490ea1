"""Building a network from a seed, and moving its weights to and from what a policy stores."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from ..base import Training

AnyNetwork = TypeVar("AnyNetwork", bound=nn.Module)
Weights = dict[str, np.ndarray]
"""A network's `state_dict`, as NumPy arrays."""


def zero_output_mlp(inputs: int, width: int, outputs: int) -> nn.Module:
    """Build an MLP of two hidden layers whose output starts at 0, leaving a rule's decision be."""
    output = nn.Linear(width, outputs)
    for parameter in output.parameters():
        nn.init.zeros_(parameter)
    return nn.Sequential(
        nn.Linear(inputs, width), nn.ELU(), nn.Linear(width, width), nn.ELU(), output
    )


def seeded(build: Callable[[], AnyNetwork], training: Training) -> AnyNetwork:
    """Build a network from the training's seed, on its device. The global generator is kept."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(training.seed)
        return build().to(training.device)


def weights_of(network: nn.Module) -> Weights:
    """Copy a network's weights, so that further training does not change them."""
    return {name: values.cpu().numpy().copy() for name, values in network.state_dict().items()}


def restored(network: AnyNetwork, weights: Weights) -> AnyNetwork:
    """Load `weights` into the network, and freeze them."""
    network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return network.requires_grad_(False)
