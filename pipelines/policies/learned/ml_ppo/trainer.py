"""First the LSTM, on random prices. Then Level II, under the rule's orders. Then Level I, with the
trained Level II agent as a part of its environment. The LSTM goes on learning throughout."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from ....core.tensors import map_tensors
from ....simulate.pricing.menu import pick
from ....simulate.rollout import roll_out
from ....simulate.scenario import Scenario
from ...base import Training
from ...pricing.priced_quantile import PricedQuantile
from .. import ppo
from ..choices import advantages, sample, stakes
from ..episodes import Episodes
from ..weights import Weights, seeded, weights_of
from . import forecaster
from .agents import Agents, Head, Menu, TwoLevelActor

_LEVELS: tuple[tuple[Head, ...], ...] = (("price", "ration"), ("order",))


@dataclass(frozen=True)
class Schedule:
    rounds: int = 100
    """For each level."""
    batch: int = 256
    """Windows in a round."""
    window: int = 24
    """Periods in a window, after the lead time."""
    forecast_length: int = 3
    pretraining: int = 300
    """Steps of the LSTM before the agents begin."""
    learning_rate: float = 0.002
    """It falls evenly to a tenth."""
    discount: float = 0.99
    trace: float = 0.7
    redraw: int = 25
    """Rounds between fresh draws of hidden demand and lead times."""
    passes: int = 10
    """A small catalog gets fewer rounds, so that a level sees it at most this many times."""
    updates: ppo.Settings = field(default_factory=ppo.Settings)


@dataclass(frozen=True)
class _Note:
    menu: Menu
    action: Tensor
    log_chance: Tensor


class _Explorer:
    """Draws the actions of the heads that `explore`, and notes every head's."""

    def __init__(
        self, explore: tuple[Head, ...], generator: np.random.Generator, blind: bool
    ) -> None:
        self.explore = explore
        self.generator = generator
        self.blind = blind
        self.notes: dict[Head, list[_Note]] = defaultdict(list)

    def __call__(self, head: Head, menu: Menu, logits: Tensor) -> Tensor:
        logits = 0 * logits if self.blind and head == "price" else logits
        action = sample(logits, self.generator) if head in self.explore else logits.argmax(1)
        self.notes[head].append(_Note(menu, action, pick(logits.log_softmax(1), action)))
        return action


class Trainer:
    def __init__(
        self, rule: PricedQuantile, scenario: Scenario, training: Training, schedule: Schedule
    ) -> None:
        self.rule = rule
        self.training = training
        self.schedule = schedule
        self.agents = seeded(lambda: Agents(schedule.forecast_length), training)
        self.episodes = Episodes(scenario, training, schedule.window)
        self.stake = stakes(self.episodes.outlook)
        self.generator = self.episodes.generator
        self.optimisers = {
            name: torch.optim.Adam(part.parameters(), lr=0.005)
            for name, part in self.agents.named_children()
        }

    def versions(self) -> list[Weights]:
        """After half of each level's rounds, and after all."""
        scenario = self.episodes.scenario
        schedule = self.schedule
        episodes = self.episodes
        level_two = scenario.has_prices_to_set or scenario.outlook.channels is not None
        needed = level_two, bool(scenario.outlook.may_order.any())
        levels = [heads for heads, applies in zip(_LEVELS, needed, strict=True) if applies]
        enough = schedule.passes * scenario.size // (schedule.batch * episodes.length)
        rounds = min(schedule.rounds, max(enough, 8)) // 2 * 2
        versions = []
        self.pretrain(min(schedule.pretraining, 5 * rounds))
        for count in self.training.count(rounds * len(levels)):
            heads = levels[count // rounds]
            done = count % rounds
            for optimiser in self.optimisers.values():
                optimiser.param_groups[0]["lr"] = schedule.learning_rate * (1 - 0.9 * done / rounds)
            if done % schedule.redraw == 0:
                episodes.redraw(self._actor(_Explorer((), self.generator, False)), relaxed=False)
            self._round(heads, first=done == 0)
            if (done + 1) % (rounds // 2) == 0:
                versions.append(weights_of(self.agents))
        return versions

    def _actor(self, explorer: _Explorer) -> TwoLevelActor:
        priced = self.episodes.scenario.has_prices_to_set
        return TwoLevelActor(self.rule, self.agents, priced, explorer, recalled=[])

    def pretrain(self, steps: int) -> None:
        if self.agents.forecaster is not None:
            self.episodes.redraw(self._actor(_Explorer((), self.generator, False)), relaxed=False)
            batch = self.episodes.sample(4 * self.schedule.batch, self.stake)
            actor = self._actor(_Explorer(("price",), self.generator, blind=True))
            with torch.no_grad():
                roll_out(actor, batch.outlook, batch.path, batch.state)
            self._forecast_better(actor, steps)

    def _forecast_better(self, actor: TwoLevelActor, steps: int) -> None:
        if (lstm := self.agents.forecaster) is not None and actor.recalled:
            data = forecaster.examples(actor.recalled, lstm.length)
            forecaster.improve(lstm, self.optimisers["forecaster"], data, steps, self.generator)

    def _round(self, heads: tuple[Head, ...], *, first: bool) -> None:
        """Level II also meets orders near the rule's, as Level I will place them."""
        schedule = self.schedule
        generator = self.generator
        batch = self.episodes.sample(schedule.batch, self.stake)
        actor = self._actor(explorer := _Explorer((*heads, "order"), generator, blind=False))
        reward = batch.gain(actor, self.rule, self.stake)
        if first:
            self._scale = 2 * reward.std() + 1e-9
        notes = {
            head: map_tensors(lambda *periods: torch.stack(periods, 1), *each)
            for head, each in explorer.notes.items()
        }
        state = notes["order"].menu.state
        with torch.no_grad():
            value = self.agents.critic(state)[..., 0]
        if self.episodes.scenario.process.terminates:
            reward, value = (torch.cat([x, 0 * x[:, :1]], 1) for x in (reward, value))
        advantage = advantages(reward / self._scale, value, schedule.discount, schedule.trace)
        periods = advantage.shape[1]
        chosen = batch.outlook.may_order[:, :periods] | ("order" not in heads)
        if chosen.sum() > 2 * schedule.updates.minibatches:
            learning = [
                self._agent(head, map_tensors(lambda x: x[:, :periods][chosen], notes[head]))
                for head in heads
                if head in notes
            ]
            ppo.update_actors(learning, advantage[chosen], schedule.updates, generator)
        state = state[:, :periods].flatten(0, 1)
        critic = ppo.Learner(
            lambda rows: self.agents.critic(state[rows])[:, 0], self.optimisers["critic"]
        )
        returns = (advantage + value[:, :periods]).flatten()
        ppo.update_critic(critic, returns, schedule.updates, generator)
        self._forecast_better(actor, 2)

    def _agent(self, head: Head, notes: _Note) -> ppo.Agent:
        def logits(rows: Tensor) -> Tensor:
            return self.agents.logits(head, map_tensors(lambda x: x[rows], notes.menu))

        return ppo.Agent(ppo.Learner(logits, self.optimisers[head]), notes.action, notes.log_chance)
