"""Order up to a level, but never more than a cap at once, which suits lost sales."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ...simulate.decision import Decision, Observation
from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..base import Policy
from ..tuning import Range
from .quantiles import critical_ratio, gamma_quantile


@dataclass(frozen=True)
class CappedBaseStock(Policy):
    shift: float = 0.0
    """Added to the critical ratio's log-odds."""
    cap: float = 1.0
    """Standard deviations above the mean demand between two deliveries."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"shift": (-6.0, 6.0, 0.5), "cap": (-1.0, 8.0, 0.5)}

    def prepare(self, outlook: Outlook) -> Tensor:
        review = outlook.terms.review_period[:, None]
        ratio = critical_ratio(outlook, review, self.shift)[:, :, None]
        arrival = outlook.terms.median_lead_time
        mean, variance = outlook.demand_between(arrival, arrival + review)
        cap = (mean + self.cap * variance.sqrt()).clamp(min=1)
        return torch.cat([gamma_quantile(*outlook.demand_until_next_delivery(), ratio), cap], 2)

    def act(self, observation: Observation) -> Decision:
        level, cap = observation.prepared.unbind(1)
        return Decision(torch.minimum(level - observation.position, cap))
