"""Short windows of a scenario for a network to train on.

A window starts with the stock that the network itself had at that point in its last run through
all of history. Its terminal value is the cost of the stock left. Orders near its end would look
cheaper to hold than they are, so a network should not learn from them.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import map_tensors
from ...simulate.outlook import Outlook
from ...simulate.rollout import Actor, roll_out
from ...simulate.scenario import Scenario
from ...simulate.starts import recorded
from ...simulate.step import SamplePath, State
from ..base import Training


@dataclass(frozen=True)
class Batch:
    series: Tensor
    outlook: Outlook
    market: SamplePath
    state: State

    @torch.no_grad()
    def gain(self, actor: Actor, rule: Actor, stake: Tensor, *, ends: bool = False) -> Tensor:
        """Series x periods, over the money at `stake`. A period's profit is mostly luck, so what
        the `rule` earns from the same customers is taken off. Related products share their gain."""

        def profit(who: Actor) -> Tensor:
            rollout = roll_out(who, self.outlook, self.market, self.state)
            rollout.outcome.profit[:, -1] -= ends * rollout.states[-1].cost
            return rollout.outcome.profit

        gain = profit(actor) - profit(rule)
        stake = stake[self.series, None]
        if (pricing := self.outlook.pricing) is None:
            return gain / stake
        return pricing.related.total(gain) / pricing.related.total(stake)


class Episodes:
    """`window` is the periods after the lead time; it grows to at least four review periods."""

    def __init__(self, scenario: Scenario, training: Training, window: int) -> None:
        self.scenario = scenario
        self.generator = np.random.default_rng(training.seed)
        self.device = torch.device(training.device)
        everyone = torch.arange(scenario.series, device=self.device)
        self._whole = (everyone, torch.zeros_like(everyone), scenario.periods)
        self.outlook = scenario.outlook.take(*self._whole)
        terms = self.outlook.terms
        self.groups = scenario.groups()
        window = max(window, 4 * int(terms.review_period.max()))
        self.length = min(int(terms.usual_lead_time.max()) + window, scenario.periods)
        self.length = scenario.periods if scenario.ends else self.length
        self.learn_until = max(self.length - int(terms.usual_lead_time.median()) - window // 4, 1)

    @torch.no_grad()
    def redraw(self, actor: Actor, *, relaxed: bool = True) -> None:
        """Fresh hidden demand and lead times, and the actor's run through all of them."""
        self.market = self.scenario.draw(self.generator).take(*self._whole)
        opening = map_tensors(lambda values: values.to(self.device), recorded(self.scenario))
        states = [opening]
        if not self.scenario.ends:
            states = roll_out(actor, self.outlook, self.market, opening, relaxed=relaxed).states
        self.visited = map_tensors(lambda *periods: torch.stack(periods, 1), *states)

    def sample(self, rows: int, stake: Tensor) -> Batch:
        """Whole groups, drawn by the square root of the money at `stake` in each series. By the
        money itself, a few fast movers would fill every batch, and be learnt by heart."""
        sizes = np.array([len(group) for group in self.groups])
        roots = stake.sqrt().double()
        by_group = roots.cpu().numpy()[np.concatenate(self.groups)]
        chances = np.add.reduceat(by_group, sizes.cumsum() - sizes) / sizes
        chances = chances / chances.sum()
        drawn = self.generator.choice(
            len(sizes), max(round(rows / (chances @ sizes)), 1), p=chances
        )
        # Extra windows at both ends, which would otherwise be seen less than the middle.
        length = self.length
        last = self.scenario.periods - self.length
        starts = self.generator.integers(-length // 3, last + length // 3 + 1, len(drawn))
        members = np.concatenate([self.groups[number] for number in drawn])
        series = torch.as_tensor(members, device=self.device)
        start = torch.as_tensor(starts.clip(0, last).repeat(sizes[drawn]), device=self.device)
        return Batch(
            series,
            self.outlook.take(series, start, length),
            self.market.take(series, start, length),
            map_tensors(lambda values: values[series, start], self.visited),
        )
