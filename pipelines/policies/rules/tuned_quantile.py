"""Project stock to the order's arrival, and top it up to a tuned quantile of demand.

Lost sales do not carry over, so a shortage before the arrival must not enlarge the order. For
each period j up to the arrival, the rule sets a level for the demand from j until the next
delivery, and takes off the supply from j on. The smallest of these gaps is the need.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ...core.tensors import hstack_series
from ...simulate.decision import Decision, Observation
from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..base import Policy
from ..tuning import Range
from .lots import has_lots, in_lots, order_lot, worth_stocking
from .quantiles import critical_ratio, gamma_at_score

_NEVER = 1e30


@dataclass(frozen=True)
class TunedQuantile(Policy):
    shift: float = -0.3
    """Added to the critical ratio's log-odds."""
    early_risk: float = 0.5
    """How much of the uncertainty before the arrival is insured against, from 0 to 1."""
    offset: float = 0.0
    """Units added to every level: it decides when a slow mover is worth one more."""
    skew: float = 0.7
    """From 0, a normal distribution of demand, to 1, a gamma."""
    tilt: float = 0.0
    """Added to the log-odds of the level for j = 0, and less and less for later ones."""
    late_risk: float = 0.5
    """How much of the uncertainty that late and short deliveries add is insured against."""
    lot_factor: float = 1.0
    """On the economic order quantity, where an order has a fixed cost."""
    lot_shift: float = 0.0
    """Added to the log-odds, in so far as a lot outlasts the review period."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        ranges = {"shift": (-6.0, 6.0, 0.5), "early_risk": (0.0, 1.0, 0.4)}
        ranges |= {"skew": (0.0, 1.0, 0.4), "tilt": (-3.0, 3.0, 0.6), "offset": (-0.45, 0.45, 0.3)}
        if terms.is_unreliable:
            ranges["late_risk"] = (0.0, 2.0, 0.25)
        if terms.order_cost.any():
            ranges["lot_factor"] = (0.2, 3.0, 0.2)
        if has_lots(terms):
            ranges["lot_shift"] = (-4.0, 4.0, 0.5)
        return ranges

    def prepare(self, outlook: Outlook) -> Tensor:
        """The lot, and a level for each period j."""
        terms = outlook.terms
        arrival = terms.median_lead_time
        review = terms.review_period[:, None]
        first = torch.arange(terms.lead_time_pmf.shape[1], device=arrival.device).expand(
            len(arrival), -1
        )
        means, variances = outlook.demand_between(first, arrival + review)
        mean, variance = outlook.demand_between(arrival, arrival + review)

        # A lot that outlasts the review period is held longer, and risks a shortage less often.
        rate = mean[:, :, 0] / review
        lot = order_lot(outlook, rate, self.lot_factor)
        held = torch.maximum(review, (lot - 1) / rate)
        ratio = critical_ratio(outlook, held, self.shift + self.lot_shift * (1 - review / held))
        earliness = (1 - first / arrival.clamp(min=1)).clamp(min=0)[:, :, None]
        ratio = (ratio.logit()[:, None] + self.tilt * earliness).sigmoid().mT
        score = 2**0.5 * torch.erfinv(2 * ratio - 1)
        rounding_up = torch.minimum(terms.pack_size[:, None, None] - 1, variance.sqrt()) / 2

        whole_mean, whole_variance = outlook.demand_until_next_delivery()
        late = (whole_variance - variances[:, :, :1]).clamp(min=0)
        late = late + (terms.fill_outcomes.var(1, correction=0)[:, None, None] * whole_mean * mean)
        insured = torch.lerp(variance, variances, self.early_risk) + self.late_risk * late
        means = torch.maximum(means + whole_mean - means[:, :, :1], mean)
        normal = means + score * insured.sqrt()
        levels = torch.lerp(normal, gamma_at_score(means, insured, score), self.skew)
        levels = levels + self.offset - rounding_up
        # Whether a slow mover is worth one unit is for the longest span to say.
        levels = torch.where((first > 0)[:, None], levels.clamp(min=1), levels)
        levels = levels * worth_stocking(outlook, rate, lot)[:, :, None]
        # A backlog does carry over, so there the longest span is the only one.
        levels = torch.where((first <= arrival * (not terms.backlog))[:, None], levels, _NEVER)
        return torch.cat([lot[:, None], levels.mT], 1).mT

    def act(self, observation: Observation) -> Decision:
        need = gaps(observation.prepared[:, 1:], observation).amin(1)
        return Decision(in_lots(need, observation.prepared[:, 0]))


def gaps(levels: Tensor, observation: Observation) -> Tensor:
    """Each level, less the supply from its period on. Stock on hand is period 0's supply."""
    supply = hstack_series(observation.on_hand, observation.arriving[:, :-1])
    earlier = supply.cumsum(1)
    earlier[:, 0] = 0
    return levels - observation.position[:, None] + earlier
