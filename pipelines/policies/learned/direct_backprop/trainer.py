"""Gradient ascent on the reward of short windows of history."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from ....simulate.constraints.registry import RELAXED
from ....simulate.rollout import roll_out
from ....simulate.scenario import Scenario
from ...base import Training
from ...rules.tuned_quantile import TunedQuantile
from ..episodes import Episodes
from ..features import forecast_error, is_smooth
from ..weights import seeded
from .actor import NetworkActor, new_network
from .network import Network


@dataclass(frozen=True)
class Schedule:
    steps: int = 400
    batch: int = 256
    """Windows in a step."""
    window: int = 24
    """Periods in a window, after the lead time; at least four review periods."""
    learning_rate: float = 0.004
    """At the peak of one cycle."""
    weight_decay: float = 0.1
    smooth: float = 0.5
    """The share of the steps, at first, in which orders are not rounded."""
    redraw: int = 50
    """Steps between fresh draws of hidden demand and lead times."""
    passes: int = 30
    """A small catalog gets fewer steps, so that it is seen at most this many times."""


class Ascent:
    """The steps of one training: iterate over it, and `climb` once in each."""

    def __init__(
        self,
        network: nn.Module,
        schedule: Schedule,
        decisions: int,
        length: int,
        training: Training,
    ) -> None:
        enough = schedule.passes * decisions // (schedule.batch * length)
        self.steps = min(schedule.steps, max(enough, 20))
        self.network = network
        self.training = training
        self.optimiser = torch.optim.AdamW(network.parameters(), weight_decay=schedule.weight_decay)
        self.cycle = torch.optim.lr_scheduler.OneCycleLR(
            self.optimiser, schedule.learning_rate, total_steps=self.steps, pct_start=0.15
        )

    def __iter__(self) -> Iterator[int]:
        return self.training.count(self.steps)

    def climb(self, gain: Tensor) -> None:
        """Gradients that are there already count too."""
        (-gain).backward()
        nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self.optimiser.step()
        self.cycle.step()
        self.optimiser.zero_grad()


def train_network(
    rule: TunedQuantile, scenario: Scenario, training: Training, schedule: Schedule
) -> Network:
    network = seeded(new_network, training)
    episodes = Episodes(scenario, training, schedule.window)
    outlook = episodes.outlook
    encoder_weight = float(outlook.past.any())
    actor = NetworkActor(
        rule, network, encoder_weight=encoder_weight, learn_until=episodes.learn_until
    )
    error = forecast_error(outlook)
    decisions = outlook.may_order & is_smooth(rule.prepare(outlook)[:, :, 0], error)
    stake = (error * decisions).mean(1) * outlook.terms.holding_cost
    if not stake.any():
        return network.cpu()

    ascent = Ascent(network, schedule, int(decisions.sum()), episodes.length, training)
    for done in ascent:
        if done % schedule.redraw == 0:
            episodes.redraw(actor)
        batch = episodes.sample(schedule.batch, stake)
        # Half the windows go without the WaveNet, so that the head can do with or without it.
        rounds = done >= schedule.smooth * ascent.steps
        trained = replace(actor, remembering=len(batch.series) // 2, rounds=rounds)
        rollout = roll_out(trained, batch.outlook, batch.path, batch.state, RELAXED)
        ascent.climb((rollout.total() / stake[batch.series]).mean() / episodes.length)
    return network.cpu()
