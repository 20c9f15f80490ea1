"""The prices that the guard rails allow. Training, backtest and tonight choose from one menu."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

_CENT = 0.01
_SLACK = 1e-7
_STEPS = (0.1, 0.22, 0.37, 0.55, 0.76, 1.0)
"""Shares of the way to the lowest and to the highest price; closer together near the present."""


@dataclass(frozen=True)
class GuardRails:
    max_change: float
    review_period: int
    endings: tuple[float, ...] = ()
    """They repeat at the next power of ten: 0.99 at each 1, 0.09 at each 0.10, and 9 at each 10."""

    def menu(self, price: Tensor, low: Tensor, high: Tensor) -> Tensor:
        """Series x options, in double precision. The first is the nearest to the present `price`.

        A price outside `low` to `high` goes inside at once, however large that change. Where no
        price with an allowed ending is within reach, the present one stays.
        """
        lowest = torch.maximum(low, price * (1 - self.max_change))
        highest = torch.minimum(high, price * (1 + self.max_change))
        lowest = self._snap(lowest, "up")
        highest = self._snap(highest, "down")
        floor = self._snap(low, "up")
        ceiling = self._snap(high, "down")
        highest = torch.where(price < low - _SLACK, torch.maximum(highest, floor), highest)
        lowest = torch.where(price > high + _SLACK, torch.minimum(lowest, ceiling), lowest)
        middle = price.clamp(lowest, highest)[:, None]
        steps = torch.as_tensor(_STEPS, device=price.device)
        down, up = (middle + (end[:, None] - middle) * steps for end in (lowest, highest))
        options = self._snap(torch.cat([middle, down, up], 1), "nearest")
        if not self.endings:
            inside = (price >= low - _SLACK) & (price <= high + _SLACK)
            options[:, 0] = torch.where(inside, price, options[:, 0])
        possible = (lowest <= highest + _SLACK) & (floor <= ceiling + _SLACK)
        return torch.where(possible[:, None], options, price[:, None])

    def _snap(self, price: Tensor, way: str) -> Tensor:
        largest = max(self.endings, default=0.0)
        cycle = 10.0 ** (math.floor(math.log10(largest)) + 1) if largest else 1.0
        cycle = cycle if self.endings else _CENT
        endings = torch.as_tensor(self.endings or (0.0,), dtype=price.dtype, device=price.device)
        cycles = (price[..., None] - endings) / cycle
        if way == "up":
            snapped = ((cycles - _SLACK).ceil() * cycle + endings).amin(-1)
        elif way == "down":
            snapped = ((cycles + _SLACK).floor() * cycle + endings).amax(-1)
        else:
            near = cycles.round() * cycle + endings
            snapped = near.gather(-1, (near - price[..., None]).abs().argmin(-1, True))[..., 0]
        return snapped.round(decimals=2)
