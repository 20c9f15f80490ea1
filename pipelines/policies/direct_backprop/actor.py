"""The network as a policy: it corrects the tuned quantile's need, in units of forecast error.

Inputs are scaled by the forecast and counted back from the order's arrival, so one set of weights
serves any level of demand, lead time and review period.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ...simulate.outlook import Outlook
from ...simulate.rollout import Decision, Observation
from ..quantiles import critical_ratio
from ..tuned_quantile import TunedQuantile, gaps, in_lots
from .network import WIDTH, Network

_BACK = 4
"""Gaps that the network sees besides the first: the arrival's, and those just before it."""


def new_network() -> Network:
    return Network(outlook_features=12, stock_features=_BACK + 3)


def forecast_error(rule: TunedQuantile, outlook: Outlook) -> Tensor:
    """Series x periods: the standard deviation of demand between two deliveries, kept off zero."""
    arrival = rule.arrival(outlook.terms)
    variance = outlook.demand_between(arrival, arrival + outlook.terms.review_period[:, None])[1]
    return (variance[:, :, 0] + 0.5).sqrt()


def is_smooth(rule: TunedQuantile, outlook: Outlook) -> Tensor:
    """Series x periods. Gradients cannot see a lot larger than the error; there the rule acts."""
    return rule.prepare(outlook)[:, :, 0] <= forecast_error(rule, outlook).clamp(min=1)


@dataclass(frozen=True)
class NetworkActor:
    rule: TunedQuantile
    network: Network
    offset: float = 0.0
    relaxed: bool = False

    def prepare(self, outlook: Outlook) -> Tensor:
        terms = outlook.terms
        error, planned = forecast_error(self.rule, outlook), self.rule.prepare(outlook)
        lot, arrival = planned[:, :, 0], self.rule.arrival(terms)
        scalars = [error, lot <= error.clamp(min=1), lot, arrival.expand_as(lot)]
        encoded = self.network.encode(outlook.past, self._describe(outlook, error))
        return torch.cat([encoded, torch.stack(scalars, 2), planned[:, :, 1:]], 2)

    def act(self, observation: Observation) -> Decision:
        encoded, scalars, levels = observation.prepared.tensor_split([WIDTH, WIDTH + 4], 1)
        error, smooth, lot, arrival = scalars.detach().unbind(1)
        gap = gaps(levels.detach(), observation)
        need = gap.amin(1)
        back = arrival.long()[:, None] - torch.arange(_BACK, device=gap.device)
        others = torch.cat([gap[:, :1], gap.gather(1, back.clamp(min=0))], 1) - need[:, None]
        stock = torch.cat([others, need[:, None], observation.on_hand[:, None] / 2], 1)
        correction = self.network(encoded, (stock / error[:, None]).clamp(-8, 8) / 2)
        need = need + smooth * (error * correction + self.offset)
        if self.relaxed:
            return Decision(torch.where(smooth > 0, need, in_lots(need.detach(), lot)))
        return Decision(in_lots(need, lot))

    def _describe(self, outlook: Outlook, error: Tensor) -> Tensor:
        terms = outlook.terms
        arrival, review = self.rule.arrival(terms), terms.review_period[:, None]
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
