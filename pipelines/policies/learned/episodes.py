"""Short windows of a scenario for a network to train on.

A window starts with the stock that the network itself had at that point in its last run through
all of history. Its terminal value is the cost of the stock left. Orders near its end would look
cheaper to hold than they are, so a network should not learn from them.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import Window, map_tensors
from ...simulate.constraints.registry import CONSTRAINTS, RELAXED
from ...simulate.decision import Actor
from ...simulate.outlook import Outlook
from ...simulate.rollout import roll_out
from ...simulate.sample_path import SamplePath
from ...simulate.scenario import DemandProcess, Scenario
from ...simulate.state import State
from ..base import Training


@dataclass(frozen=True)
class Batch:
    series: Tensor
    outlook: Outlook
    process: DemandProcess
    path: SamplePath
    state: State

    @torch.no_grad()
    def gain(self, actor: Actor, rule: Actor, stake: Tensor) -> Tensor:
        """Series x periods, over the money at `stake`. A period's profit is mostly luck, so what
        the `rule` earns from the same customers is taken off. Related products share their gain."""

        def profit(who: Actor) -> Tensor:
            rollout = roll_out(who, self.outlook, self.path, self.state)
            profit = self.process.profit(rollout)
            if self.process.terminates:
                profit[:, -1] -= rollout.states[-1].cost
            return profit

        gain = profit(actor) - profit(rule)
        stake = stake[self.series, None]
        if (pricing := self.outlook.pricing) is None:
            return gain / stake
        return pricing.groups.total(gain) / pricing.groups.total(stake)


class Episodes:
    """`window` is the periods after the lead time; it grows to at least four review periods."""

    def __init__(self, scenario: Scenario, training: Training, window: int) -> None:
        self.scenario = scenario
        self.generator = np.random.default_rng(training.seed)
        self.device = torch.device(training.device)
        everyone = torch.arange(scenario.series, device=self.device)
        self._whole = Window.of(everyone, range(scenario.periods))
        self.outlook = self._whole.select(scenario.outlook)
        terms = self.outlook.terms
        self.groups = scenario.groups()
        window = max(window, 4 * int(terms.review_period.max()))
        self.length = min(int(terms.median_lead_time.max()) + window, scenario.periods)
        self.length = scenario.periods if scenario.process.terminates else self.length
        self.learn_until = max(self.length - int(terms.median_lead_time.median()) - window // 4, 1)

    @torch.no_grad()
    def redraw(self, actor: Actor, *, relaxed: bool = True) -> None:
        """Fresh hidden demand and lead times, and the actor's run through all of them."""
        self.path = self._whole.select(self.scenario.draw(self.generator))
        opening = map_tensors(lambda values: values.to(self.device), self.scenario.recorded_state())
        states = [opening]
        if not self.scenario.process.terminates:
            constraints = RELAXED if relaxed else CONSTRAINTS
            states = roll_out(actor, self.outlook, self.path, opening, constraints).states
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
        window = Window(series, start, length)
        return Batch(
            series,
            window.select(self.outlook),
            self.scenario.process,
            window.select(self.path),
            map_tensors(lambda values: values[series, start], self.visited),
        )
