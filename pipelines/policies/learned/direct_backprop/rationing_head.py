"""DirectBackprop's rationing output: it corrects the balanced split, given order and price."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from ....simulate.constraints.online_reserve import rationing
from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ..features import RATIONING_FEATURES, rationing_features
from ..weights import zero_output_mlp

_WIDTH = 32
_CHANNELS = 2
_MOVING_AVERAGES = (1, 3, 8)
"""The spans, in periods, over which the network sees each channel's recent demand."""


def rationing_network() -> nn.Module:
    """Build the MLP whose output is a change of the online reserve, in `Rationing.step`s."""
    return zero_output_mlp(RATIONING_FEATURES + _CHANNELS * len(_MOVING_AVERAGES), _WIDTH, 1)


@dataclass(frozen=True)
class RationedActor(Actor):
    """Takes the order and the price from `ordering`, and adds the online share."""

    ordering: Actor
    network: nn.Module
    residual_weight: float = 1.0
    """The weight on the network's correction."""

    @property
    def sets_prices(self) -> bool:
        return self.ordering.sets_prices

    def prepare(self, outlook: Outlook) -> Tensor:
        return self.ordering.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        decision = self.ordering.act(observation)
        if observation.sharing is None:
            return decision
        split = rationing(observation, decision.order, decision.price)
        recent = observation.sharing.recent
        averages = [recent[:, -periods:, :_CHANNELS].mean(1) for periods in _MOVING_AVERAGES]
        correction = self.network(torch.cat([rationing_features(split), *averages], 1))[:, 0]
        reserved = split.balanced + self.residual_weight * split.step * correction
        return replace(decision, online_share=split.share_of(reserved))
