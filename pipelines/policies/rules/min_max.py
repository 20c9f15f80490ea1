"""(s, S): when the position falls below s, order up to S."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ...simulate.decision import Decision, Observation
from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..base import Policy
from ..tuning import Range
from .lots import order_lot, worth_stocking
from .quantiles import critical_ratio, gamma_quantile


@dataclass(frozen=True)
class MinMax(Policy):
    """s is a quantile of the demand until the next delivery, lower for a lot that lasts longer."""

    shift: float = -0.5
    """Added to the critical ratio's log-odds."""
    lot_factor: float = 1.0
    """On the economic order quantity."""
    undershoot: float = 0.5
    """S - s is the lot less this many review periods of demand: the usual drop below s."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        ranges = {"shift": (-6.0, 6.0, 0.5), "undershoot": (-2.0, 4.0, 0.5)}
        if terms.order_cost.any():
            ranges["lot_factor"] = (0.2, 3.0, 0.2)
        return ranges

    def prepare(self, outlook: Outlook) -> Tensor:
        review = outlook.terms.review_period[:, None]
        mean, variance = outlook.demand_until_next_delivery()
        rate = mean[:, :, 0] / (outlook.terms.mean_lead_time[:, None] + review)
        lot = order_lot(outlook, rate, self.lot_factor)
        ratio = critical_ratio(outlook, torch.maximum(review, (lot - 1) / rate), self.shift)
        low = gamma_quantile(mean[:, :, 0], variance[:, :, 0], ratio)
        high = low + (lot - 1 - self.undershoot * rate * review).clamp(min=0)
        return torch.stack([low * worth_stocking(outlook, rate, lot), high], 2)

    def act(self, observation: Observation) -> Decision:
        low, high = observation.prepared.unbind(1)
        position = observation.position
        return Decision(torch.where(position <= low - 0.5, high - position, 0))
