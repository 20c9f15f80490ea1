"""AdamW under a one-cycle schedule, without `torch.optim.Optimizer`.

That class imports torch's compiler, which takes longer than a small catalog's training.
"""

import math

import torch
from torch import Tensor, nn
from torch.optim.adamw import adamw

_WARM_UP_SHARE = 0.15
_FIRST_RATE = 1 / 25
_LAST_RATE = _FIRST_RATE / 1e4
"""Learning rates as shares of the peak. These and the momenta are `OneCycleLR`'s defaults."""
_MOMENTUM_AT_ENDS = 0.95
_MOMENTUM_AT_PEAK = 0.85


class OneCycleAdamW:
    """Takes the steps that `AdamW` takes under `OneCycleLR`."""

    def __init__(
        self, network: nn.Module, peak_rate: float, weight_decay: float, steps: int
    ) -> None:
        self._peak_rate = peak_rate
        self._weight_decay = weight_decay
        self._steps = steps
        self._taken = 0
        self._weights: list[Tensor] = list(network.parameters())
        self._means = [torch.zeros_like(weight) for weight in self._weights]
        self._squares = [torch.zeros_like(weight) for weight in self._weights]
        self._counts = [torch.zeros(()) for _ in self._weights]

    @torch.no_grad()
    def step(self) -> None:
        """Move the weights that have a gradient, and clear it."""
        gradients = {n: w.grad for n, w in enumerate(self._weights) if w.grad is not None}
        rate, momentum = self._schedule()
        adamw(
            [self._weights[n] for n in gradients],
            list(gradients.values()),
            [self._means[n] for n in gradients],
            [self._squares[n] for n in gradients],
            [],
            [self._counts[n] for n in gradients],
            amsgrad=False,
            beta1=momentum,
            beta2=0.999,
            lr=rate,
            weight_decay=self._weight_decay,
            eps=1e-8,
            maximize=False,
        )
        for weight in self._weights:
            weight.grad = None
        self._taken += 1

    def _schedule(self) -> tuple[float, float]:
        """Return this step's learning rate and momentum. Each follows half a cosine up and down."""
        peak_step = _WARM_UP_SHARE * self._steps - 1
        if self._taken < peak_step:
            end_rate = _FIRST_RATE
            distance = 1 - self._taken / peak_step
        else:
            end_rate = _LAST_RATE
            distance = (self._taken - peak_step) / (self._steps - 1 - peak_step)
        height = (1 + math.cos(math.pi * distance)) / 2
        rate = self._peak_rate * (end_rate + (1 - end_rate) * height)
        return rate, _MOMENTUM_AT_ENDS + (_MOMENTUM_AT_PEAK - _MOMENTUM_AT_ENDS) * height
