"""DirectBackprop's rationing output: it corrects the balanced split, given order and price."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from ....simulate.constraints.online_reserve import rationing
from ....simulate.constraints.registry import RELAXED
from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.rollout import roll_out
from ....simulate.scenario import Scenario
from ...base import Training
from ..choices import stakes
from ..episodes import Episodes
from ..features import SPLIT_FEATURES, describe_split
from ..weights import seeded, silent_mlp
from .network import WIDTH
from .trainer import Ascent, Schedule


def new_rationer() -> nn.Module:
    return silent_mlp(SPLIT_FEATURES + 6, WIDTH, 1)


@dataclass(frozen=True)
class RationedActor(Actor):
    ordering: Actor
    network: nn.Module
    residual_weight: float = 1.0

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
        lately = [recent[:, -periods:, :2].mean(1) for periods in (1, 3, 8)]
        correction = self.network(torch.cat([describe_split(split), *lately], 1))[:, 0]
        reserved = split.balanced + self.residual_weight * split.step * correction
        return replace(decision, online_share=split.share_of(reserved))


def train_rationer(
    ordering: Actor, scenario: Scenario, training: Training, schedule: Schedule
) -> nn.Module:
    """`ordering` stays as it is, but the gradient runs through its later orders."""
    network = seeded(new_rationer, training)
    episodes = Episodes(scenario, training, schedule.window)
    actor = RationedActor(ordering, network)
    stake = stakes(episodes.outlook)
    ascent = Ascent(network, schedule, scenario.size, episodes.length, training)
    for done in ascent:
        if done % schedule.redraw == 0:
            episodes.redraw(actor)
        batch = episodes.sample(schedule.batch, stake)
        rollout = roll_out(actor, batch.outlook, batch.path, batch.state, RELAXED)
        ascent.climb((rollout.total() / stake[batch.series]).mean() / episodes.length)
    return network.cpu()
