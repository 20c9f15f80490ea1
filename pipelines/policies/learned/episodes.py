"""Short windows of a scenario for a network to train on.

A window starts with the stock that the network itself had at that point in its last run through
all of history. Its terminal value is the cost of the ending stock. Orders near its end would look
cheaper to hold than they are, so a network should not learn from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ...core.tensors import Tree, Window, map_tensors
from ...simulate.constraints.registry import CONSTRAINTS, RELAXED
from ...simulate.decision import Actor
from ...simulate.outlook import Outlook
from ...simulate.rollout import Trajectory, roll_out
from ...simulate.sample_path import SamplePath
from ...simulate.scenario import DemandProcess, Scenario
from ...simulate.state import State
from ..base import Training
from .features import forecast_error

_REVENUE_AT_STAKE = 0.05
"""The share of a period's revenue that its decisions are taken to gain or lose."""


def money_at_stake(outlook: Outlook) -> Tensor:
    """Per series: about what a period's decisions can gain or lose, as a scale for rewards."""
    holding = forecast_error(outlook) * outlook.terms.holding_cost[:, None]
    return (holding + _REVENUE_AT_STAKE * outlook.price * outlook.mean[:, :, 0]).mean(1)


def stack_periods(periods: Sequence[Tree]) -> Tree:
    """Join one dataclass for each period into one whose tensors are series x periods."""
    return map_tensors(lambda *tensors: torch.stack(tensors, 1), *periods)


@dataclass(frozen=True, kw_only=True)
class EpisodeBatch:
    """Windows of one length, with a row for each."""

    outlook: Outlook
    process: DemandProcess
    path: SamplePath
    opening: State
    reward_scale: Tensor
    """Per row: the money that counts as a reward of 1."""

    @property
    def rows(self) -> int:
        return len(self.reward_scale)

    def roll_out_relaxed(self, actor: Actor) -> Trajectory:
        """Simulate under the relaxed constraints, through which a gradient can pass."""
        return roll_out(actor, self.outlook, self.path, self.opening, RELAXED)

    @torch.no_grad()
    def reward_over_rule(self, actor: Actor, rule: Actor) -> Tensor:
        """Rows x periods: the actor's profit less the rule's on the same path, scaled.

        A period's profit is mostly noise, which this baseline takes out. Related products share
        their reward.
        """
        gain = self._profit(actor) - self._profit(rule)
        scale = self.reward_scale[:, None]
        pricing = self.outlook.pricing
        if pricing is None:
            return gain / scale
        return pricing.groups.total(gain) / pricing.groups.total(scale)

    def _profit(self, actor: Actor) -> Tensor:
        trajectory = roll_out(actor, self.outlook, self.path, self.opening)
        profit = self.process.profit(trajectory)
        if self.process.terminates:
            profit[:, -1] -= trajectory.states[-1].cost
        return profit


class Episodes:
    """Draws batches of windows from a scenario. Call `redraw` before the first `sample`.

    `window` is the periods after the lead time; it grows to at least four review periods.
    """

    length: int
    """The periods in a window, with the lead time."""
    learn_until: int
    """The first period of a window that is too near its end to learn from."""

    def __init__(self, scenario: Scenario, training: Training, window: int) -> None:
        self.scenario = scenario
        self.generator = np.random.default_rng(training.seed)
        self._device = torch.device(training.device)
        all_series = torch.arange(scenario.series, device=self._device)
        self._whole = Window.of(all_series, range(scenario.periods))
        self._groups = scenario.groups()
        self.outlook = self._whole.select(scenario.outlook)

        lead_time = self.outlook.terms.median_lead_time
        window = max(window, 4 * int(self.outlook.terms.review_period.max()))
        if scenario.process.terminates:
            self.length = scenario.periods
        else:
            self.length = min(int(lead_time.max()) + window, scenario.periods)
        self.learn_until = max(self.length - int(lead_time.median()) - window // 4, 1)

    @torch.no_grad()
    def redraw(self, actor: Actor, *, relaxed: bool = True) -> None:
        """Draw a new sample path, and run the actor through it for the windows' opening states."""
        self._path = self._whole.select(self.scenario.draw(self.generator))
        recorded = self.scenario.recorded_state()
        opening = map_tensors(lambda values: values.to(self._device), recorded)
        states = [opening]
        if not self.scenario.process.terminates:
            constraints = RELAXED if relaxed else CONSTRAINTS
            states = roll_out(actor, self.outlook, self._path, opening, constraints).states
        self._visited = stack_periods(states)

    def sample(self, rows: int, reward_scale: Tensor) -> EpisodeBatch:
        """Draw about `rows` windows, in whole groups, by the root of each series' reward scale.

        By the scale itself, a few fast movers would fill every batch, and be learnt by heart.
        """
        sizes = np.array([len(group) for group in self._groups])
        roots = reward_scale.sqrt().double().cpu().numpy()[np.concatenate(self._groups)]
        mean_root = np.add.reduceat(roots, sizes.cumsum() - sizes) / sizes
        pmf = mean_root / mean_root.sum()
        drawn = self.generator.choice(len(sizes), max(round(rows / (pmf @ sizes)), 1), p=pmf)

        # Extra windows at both ends, which would otherwise be seen less than the middle.
        length = self.length
        last = self.scenario.periods - length
        starts = self.generator.integers(-length // 3, last + length // 3 + 1, len(drawn))

        members = np.concatenate([self._groups[group] for group in drawn])
        series = torch.as_tensor(members, device=self._device)
        start = torch.as_tensor(starts.clip(0, last).repeat(sizes[drawn]), device=self._device)
        window = Window(series, start, length)
        return EpisodeBatch(
            outlook=window.select(self.outlook),
            process=self.scenario.process,
            path=window.select(self._path),
            opening=map_tensors(lambda values: values[series, start], self._visited),
            reward_scale=reward_scale[series],
        )
