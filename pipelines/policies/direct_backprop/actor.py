"""The network as a policy: it corrects the tuned quantile's need, in units of forecast error.

Inputs are scaled by the forecast and counted back from the order's arrival, so one set of weights
serves any level of demand, lead time and review period.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.rollout import Decision, Observation
from ..lots import in_lots
from ..quantiles import critical_ratio
from ..tuned_quantile import TunedQuantile, gaps
from .network import WIDTH, Network

_BACK = 4
"""Gaps that the network sees besides the first: the arrival's, and those just before it."""


def new_network() -> Network:
    return Network(outlook_features=12, stock_features=_BACK + 3)


def forecast_error(outlook: Outlook) -> Tensor:
    """Series x periods: the standard deviation of demand between two deliveries, kept off zero."""
    arrival = outlook.terms.usual_lead_time
    variance = outlook.demand_between(arrival, arrival + outlook.terms.review_period[:, None])[1]
    return (variance[:, :, 0] + 0.5).sqrt()


def is_smooth(lot: Tensor, error: Tensor) -> Tensor:
    """Gradients cannot see a lot that is larger than the forecast error: there the rule acts."""
    return lot <= error.clamp(min=1)


@dataclass(frozen=True)
class NetworkActor:
    rule: TunedQuantile
    network: Network
    trust: float = 1.0
    """On the network's correction."""
    memory: float | Tensor = 1.0
    """On what the WaveNet saw."""
    learn_until: int | None = None
    """Set in training: from this period on, the network has no gradient."""
    rounds: bool = False
    """In training: orders are whole units, with the gradient that they had before rounding."""

    def prepare(self, outlook: Outlook) -> Tensor:
        error, planned = forecast_error(outlook), self.rule.prepare(outlook)
        learns = torch.arange(outlook.periods, device=error.device) < (self.learn_until or 0)
        # The part of the head's first layer that stock has no part in.
        encoded = self.network.head.from_outlook(self._describe(outlook, error))
        encoded = encoded + self.memory * self.network.encoder(outlook.past)
        return torch.cat(
            [encoded, error[:, :, None], learns.expand_as(error)[:, :, None], planned], 2
        )

    def act(self, observation: Observation) -> Decision:
        encoded, known = observation.prepared[:, :WIDTH], observation.prepared.detach()[:, WIDTH:]
        error, learns, lot = known[:, :3].unbind(1)
        gap = gaps(known[:, 3:], observation)
        need = gap.amin(1)
        back = observation.terms.usual_lead_time - torch.arange(_BACK, device=gap.device)
        others = torch.cat([gap[:, :1], gap.gather(1, back.clamp(min=0))], 1) - need[:, None]
        available = observation.on_hand + observation.arriving[:, 0]
        stock = torch.cat([others, need[:, None], available[:, None] / 2], 1)
        correction = self.network.head(encoded, (stock / error[:, None]).clamp(-8, 8) / 2)
        correction = torch.where(learns > 0, correction, correction.detach())
        smooth = is_smooth(lot, error)
        need = need + smooth * self.trust * error * correction
        if self.learn_until is None:
            return Decision(in_lots(need, lot))
        if self.rounds:
            need = need + ((need + 0.5).floor().clamp(min=0) - need).detach() * (need > 0)
        return Decision(torch.where(smooth, need, in_lots(need.detach(), lot)))

    def _describe(self, outlook: Outlook, error: Tensor) -> Tensor:
        terms = outlook.terms
        arrival, review = terms.usual_lead_time, terms.review_period[:, None]
        zero, stop = torch.zeros_like(arrival), arrival + review
        means, variances = outlook.demand_between(
            torch.cat([arrival, zero, zero], 1), torch.cat([stop, stop, zero + review], 1)
        )
        mean, whole, first = (means + 0.1).unbind(2)
        lead_times = torch.arange(terms.lead_time.shape[1], device=error.device)
        scatter = (terms.lead_time * (lead_times - arrival).abs()).sum(1, keepdim=True)
        ratio = critical_ratio(outlook, review).logit()
        cost = outlook.unit_cost / (outlook.unit_cost + outlook.underage.abs() + 1e-9)
        features = [
            mean.log().clamp(max=7) / 2,
            1 / error,
            (mean / error).log(),
            (whole / stop * review / mean).log() * 3,
            (first / mean).log() * 3,
            ((variances[:, :, 1] + 0.5).sqrt() / error).log(),
            ratio / 2 - 1,
            cost,
            arrival.log1p() - 1,
            review.log(),
            scatter / review,
            (terms.max_stock[:, None] / whole).clamp(max=4) / 4 - 1,
        ]
        return torch.stack(torch.broadcast_tensors(*features), 2).clamp(-4, 4)
