"""The network as a policy: it corrects the tuned quantile's need, in units of forecast error."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ...rules.lots import in_lots
from ...rules.tuned_quantile import TunedQuantile
from ..features import (
    OUTLOOK_FEATURES,
    STOCK_FEATURES,
    describe_outlook,
    describe_stock,
    forecast_error,
    is_smooth,
)
from .network import WIDTH, Network


def new_network() -> Network:
    return Network(OUTLOOK_FEATURES, STOCK_FEATURES)


@dataclass(frozen=True)
class NetworkActor(Actor):
    rule: TunedQuantile
    network: Network
    residual_weight: float = 1.0
    """On the network's correction."""
    encoder_weight: float = 1.0
    """On what the WaveNet saw."""
    remembering: int | None = None
    """In training: only so many series, the first, are shown to the WaveNet."""
    learn_until: int | None = None
    """Set in training: from this period on, the network has no gradient."""
    rounds: bool = False
    """In training: orders are whole units, with the gradient that they had before rounding."""

    def prepare(self, outlook: Outlook) -> Tensor:
        error = forecast_error(outlook)
        planned = self.rule.prepare(outlook)
        learns = torch.arange(outlook.periods, device=error.device) < (self.learn_until or 0)
        # The part of the head's first layer that stock has no part in.
        encoded = self.network.head.from_outlook(describe_outlook(outlook, error))
        if self.encoder_weight and len(past := outlook.past[: self.remembering]):
            encoded[: len(past)] += self.encoder_weight * self.network.encoder(past)
        return torch.cat(
            [encoded, error[:, :, None], learns.expand_as(error)[:, :, None], planned], 2
        )

    def act(self, observation: Observation) -> Decision:
        encoded = observation.prepared[:, :WIDTH]
        known = observation.prepared.detach()[:, WIDTH:]
        error, learns, lot = known[:, :3].unbind(1)
        need, stock = describe_stock(known[:, 3:], error, observation)
        correction = self.network.head(encoded, stock)
        correction = torch.where(learns > 0, correction, correction.detach())
        if self.learn_until is None:
            return Decision(
                in_lots(
                    need + is_smooth(lot, error) * self.residual_weight * error * correction, lot
                )
            )
        return Decision(corrected_order(need, correction, lot, error, self.rounds))


def corrected_order(
    need: Tensor, correction: Tensor, lot: Tensor, error: Tensor, rounds: bool
) -> Tensor:
    """In training. Where a lot is too large for a gradient to see, the rule acts alone."""
    smooth = is_smooth(lot, error)
    need = need + smooth * error * correction
    if rounds:
        need = need + ((need + 0.5).floor().clamp(min=0) - need).detach() * (need > 0)
    return torch.where(smooth, need, in_lots(need.detach(), lot))
