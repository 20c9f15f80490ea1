"""The prices that a retailer's guard rails allow."""

import math
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

_CENT = 0.01
_TOLERANCE = 1e-7
_STEPS = (0.1, 0.22, 0.37, 0.55, 0.76, 1.0)
"""Shares of the way to the lowest and to the highest price; closer together near the present."""


@dataclass(frozen=True)
class GuardRails:
    """The constraints on a change of price that all series share."""

    max_change: float
    """As a share of the present price."""
    review_period: int
    """The fewest periods between two changes."""
    endings: tuple[float, ...] = ()
    """They repeat at the next power of ten: 0.99 at each 1, 0.09 at each 0.10, and 9 at each 10."""

    def options(self, price: Tensor, low: Tensor, high: Tensor) -> Tensor:
        """Series x options, in double precision. The first is the nearest to the present `price`.

        A price outside `low` to `high` goes inside at once, however large that change. Where no
        price with an allowed ending is within reach, the present one stays.
        """
        floor = self._snap(low, "up")
        ceiling = self._snap(high, "down")
        lowest = self._snap(torch.maximum(low, price * (1 - self.max_change)), "up")
        highest = self._snap(torch.minimum(high, price * (1 + self.max_change)), "down")
        highest = torch.where(price < low - _TOLERANCE, torch.maximum(highest, floor), highest)
        lowest = torch.where(price > high + _TOLERANCE, torch.minimum(lowest, ceiling), lowest)
        middle = price.clamp(lowest, highest)[:, None]
        steps = torch.as_tensor(_STEPS, device=price.device)
        cuts = middle + (lowest[:, None] - middle) * steps
        rises = middle + (highest[:, None] - middle) * steps
        options = self._snap(torch.cat([middle, cuts, rises], 1), "nearest")
        if not self.endings:
            inside = (price >= low - _TOLERANCE) & (price <= high + _TOLERANCE)
            options[:, 0] = torch.where(inside, price, options[:, 0])
        possible = (lowest <= highest + _TOLERANCE) & (floor <= ceiling + _TOLERANCE)
        return torch.where(possible[:, None], options, price[:, None])

    def _snap(self, price: Tensor, direction: Literal["up", "down", "nearest"]) -> Tensor:
        """Round to an allowed ending, or to a cent if there are none."""
        largest = max(self.endings, default=0.0)
        cycle = 10.0 ** (math.floor(math.log10(largest)) + 1) if largest else 1.0
        cycle = cycle if self.endings else _CENT
        endings = torch.as_tensor(self.endings or (0.0,), dtype=price.dtype, device=price.device)
        cycles = (price[..., None] - endings) / cycle
        if direction == "up":
            snapped = ((cycles - _TOLERANCE).ceil() * cycle + endings).amin(-1)
        elif direction == "down":
            snapped = ((cycles + _TOLERANCE).floor() * cycle + endings).amax(-1)
        else:
            near = cycles.round() * cycle + endings
            snapped = near.gather(-1, (near - price[..., None]).abs().argmin(-1, True))[..., 0]
        return snapped.round(decimals=2)
