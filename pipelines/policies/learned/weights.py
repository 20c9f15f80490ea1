"""Networks from a seed, and to and from the arrays that a policy stores."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from ..base import Training

Net = TypeVar("Net", bound=nn.Module)
Weights = dict[str, np.ndarray]


def silent_mlp(inputs: int, width: int, outputs: int) -> nn.Module:
    """Two hidden layers. It starts out at 0, which leaves a rule's decision as it is."""
    last = nn.Linear(width, outputs)
    for parameter in last.parameters():
        nn.init.zeros_(parameter)
    return nn.Sequential(
        nn.Linear(inputs, width), nn.ELU(), nn.Linear(width, width), nn.ELU(), last
    )


def seeded(make: Callable[[], Net], training: Training) -> Net:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(training.seed)
        return make().to(training.device)


def weights_of(network: nn.Module) -> Weights:
    return {name: values.cpu().numpy().copy() for name, values in network.state_dict().items()}


def restored(network: Net, weights: Weights) -> Net:
    network.load_state_dict({name: torch.tensor(each) for name, each in weights.items()})
    return network.requires_grad_(False)
