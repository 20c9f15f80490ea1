"""The LSTM that forecasts each channel's demand from the last periods' demand and prices."""

import numpy as np
import torch
from torch import Tensor, nn

from .. import ppo

_WIDTH = 32
_BATCH = 256


class Forecaster(nn.Module):
    """Series x periods x 3 to series x `length` x channels.

    Demand, past and coming, is counted in standard deviations from the ordinary forecast. So one
    network serves all series, and says only what that forecast has missed.
    """

    def __init__(self, length: int) -> None:
        super().__init__()
        self.length = length
        self.lstm = nn.LSTM(3, _WIDTH, batch_first=True)
        self.output = nn.Linear(_WIDTH, 2 * length)

    def forward(self, recent: Tensor) -> Tensor:
        return self.output(self.lstm(recent)[0][:, -1]).view(-1, self.length, 2)


def examples(recalled: list[Tensor], length: int) -> tuple[Tensor, Tensor]:
    """What it was shown in each period of a rollout, and the demand that the next ones showed to
    have followed: NaN past the end."""
    shown = torch.stack(recalled, 1)
    followed = nn.functional.pad(shown[:, 1:, -1, :2], (0, 0, 0, length), value=np.nan)
    return shown.flatten(0, 1), followed.unfold(1, length, 1).transpose(2, 3).flatten(0, 1)


def improve(
    forecaster: Forecaster,
    optimiser: torch.optim.Optimizer,
    data: tuple[Tensor, Tensor],
    steps: int,
    generator: np.random.Generator,
) -> None:
    shown, followed = data
    learner = ppo.Learner(lambda rows: forecaster(shown[rows]), optimiser)
    for _ in range(steps):
        rows = torch.as_tensor(generator.integers(len(shown), size=_BATCH), device=shown.device)
        misses = (learner.outputs(rows) - followed[rows].nan_to_num()) * ~followed[rows].isnan()
        learner.descend(misses.square().mean())
