"""Algorithm 1: the fast agent and the critic learn from every batch, the slow one ever less."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from ....core.tensors import map_tensors
from ....simulate.decision import Decision, Observation
from ....simulate.pricing.menu import pick
from ....simulate.scenario import Scenario
from ...base import Training
from ...pricing.priced_quantile import PricedQuantile
from .. import ppo
from ..choices import advantages, sample, stakes
from ..episodes import Episodes
from ..weights import Weights, seeded, weights_of
from .agents import Agents, DualActor, View

_VERSIONS = 4
"""Kept along the way, for validation to choose among."""


@dataclass(frozen=True)
class Schedule:
    rounds: int = 200
    batch: int = 256
    """Windows in a round."""
    window: int = 24
    """Periods in a window, after the lead time."""
    fast: Literal["price", "order"] = "price"
    final_ratio: int = 4
    """Rounds between the slow agent's updates grow evenly to this; 1 is a single timescale."""
    learning_rate: float = 0.001
    """It falls evenly to a tenth."""
    discount: float = 0.98
    trace: float = 0.7
    redraw: int = 25
    """Rounds between fresh draws of hidden demand and lead times."""
    passes: int = 10
    """A small catalog gets fewer rounds, so that it is seen at most this many times."""
    updates: ppo.Settings = field(default_factory=ppo.Settings)

    def slow_rounds(self, rounds: int) -> set[int]:
        chosen = set()
        done = 0
        while done < rounds:
            chosen.add(done)
            done += 1 + self.final_ratio * done // rounds
        return chosen


@dataclass(frozen=True)
class _Note:
    view: View
    price: Tensor
    order: Tensor
    price_log_chance: Tensor
    order_log_chance: Tensor


@dataclass(frozen=True)
class _Explorer(DualActor):
    generator: np.random.Generator
    notes: list[_Note] = field(default_factory=list)

    def act(self, observation: Observation) -> Decision:
        view = self.view(observation)
        offer = observation.offer
        assert offer is not None
        logits = self.agents.price_logits(view), self.agents.order_logits(view)
        price, order = (sample(each, self.generator) for each in logits)
        chances = pick(logits[0].log_softmax(1), price), pick(logits[1].log_softmax(1), order)
        self.notes.append(_Note(view, price, order, *chances))
        return Decision(pick(view.orders, order), pick(offer.price, price))


def train_agents(
    rule: PricedQuantile, scenario: Scenario, training: Training, schedule: Schedule
) -> list[Weights]:
    agents = seeded(Agents, training)
    episodes = Episodes(scenario, training, schedule.window)
    stake = stakes(episodes.outlook)
    generator = episodes.generator
    optimisers = {
        name: torch.optim.Adam(part.parameters()) for name, part in agents.named_children()
    }
    enough = schedule.passes * int(episodes.outlook.may_order.sum())
    rounds = min(schedule.rounds, max(enough // (schedule.batch * episodes.length), 2 * _VERSIONS))
    slow_rounds = schedule.slow_rounds(rounds)
    spread = None
    mean = None
    versions: list[Weights] = []

    for done in training.count(rounds):
        for optimiser in optimisers.values():
            optimiser.param_groups[0]["lr"] = schedule.learning_rate * (1 - 0.9 * done / rounds)
        if done % schedule.redraw == 0:
            episodes.redraw(_Explorer(rule, agents, generator), relaxed=False)
        batch = episodes.sample(schedule.batch, stake)
        actor = _Explorer(rule, agents, generator)
        reward = batch.gain(actor, rule, stake)
        if spread is None or mean is None:
            spread = 2 * reward.std() + 1e-9
            mean = reward.mean()
        notes = map_tensors(lambda *periods: torch.stack(periods, 1), *actor.notes)
        with torch.no_grad():
            value = agents.critic(notes.view.state.flatten(0, 1)).view(reward.shape)
        advantage = advantages((reward - mean) / spread, value, schedule.discount, schedule.trace)
        notes = map_tensors(lambda values: values[:, :-1].flatten(0, 1), notes)
        actors, critic = _learners(agents, notes, optimisers)
        fast = actors.pop(schedule.fast)
        in_turn = [*actors.values(), fast] if done in slow_rounds else [fast]
        ppo.update_actors(in_turn, advantage.flatten(), schedule.updates, generator)
        ppo.update_critic(
            critic, (advantage + value[:, :-1]).flatten(), schedule.updates, generator
        )
        if (done + 1) * _VERSIONS // rounds > len(versions):
            versions.append(weights_of(agents))
    return versions


def _learners(
    agents: Agents, notes: _Note, optimisers: dict[str, torch.optim.Adam]
) -> tuple[dict[str, ppo.Agent], ppo.Learner]:
    def learner(name: str, outputs: Callable[[View], Tensor]) -> ppo.Learner:
        return ppo.Learner(
            lambda rows: outputs(map_tensors(lambda x: x[rows], notes.view)), optimisers[name]
        )

    actors = {
        "price": ppo.Agent(
            learner("price", agents.price_logits), notes.price, notes.price_log_chance
        ),
        "order": ppo.Agent(
            learner("order", agents.order_logits), notes.order, notes.order_log_chance
        ),
    }
    return actors, learner("critic", lambda view: agents.critic(view.state)[:, 0])
