"""The limits, period after period in a rollout."""

import numpy as np
import torch
from torch import Tensor

from ....core.config import Limits
from ....core.tensors import as_array
from ...outlook import Outlook
from ...rollout import Observation
from ...step import Outcome
from .allocation import AllocationProblem
from .problem import Capacity, allocation_problem


class SharedLimits:
    """For one draw of a whole catalog. It keeps what each limit was worth in each period."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.worth: list[list[float]] = []

    def __call__(
        self,
        outlook: Outlook,
        period: int,
        seen: Observation,
        order: Tensor,
        unit_cost: Tensor,
        price: Tensor | None,
    ) -> Tensor:
        wish = as_array(order)
        cost = as_array(unit_cost)
        claims, room = allocation_problem(self.limits, outlook, period, seen, wish, cost, price)
        orders, prices = self.share_out(claims, room)
        self.worth.append(
            [room.worth(name, prices, orders @ claims.use) for name in self.limits.given]
        )
        return torch.tensor(orders).to(order)

    def share_out(self, claims: AllocationProblem, room: Capacity) -> tuple[np.ndarray, np.ndarray]:
        return room.share_out(claims)

    def record(
        self, outcome: Outcome, opening: Tensor, unit_cost: Tensor, volume: Tensor | None
    ) -> np.ndarray:
        """2 x limits x periods: how much of each was used, and what one more unit was worth."""
        peak = (outcome.left + outcome.sales).double()
        used = {
            "budget": outcome.order.double() * unit_cost,
            "units": outcome.order.double(),
            "arrivals": peak - torch.cat([opening[:, None], outcome.left[:, :-1]], 1),
            "volume": peak * (0 if volume is None else volume[:, None]),
        }
        sums = [used[name].sum(0).numpy() for name in self.limits.given]
        return np.stack([np.array(sums), np.array(self.worth).T])
