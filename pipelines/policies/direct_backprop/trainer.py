"""Gradient ascent on the reward of short windows of history.

A window starts with the stock that the network itself had at that point in its last run through
all of history. Its terminal value is the cost of the stock left, so orders that arrive after it
have no gradient.
"""

from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from ...simulate.rollout import roll_out
from ...simulate.scenario import Scenario, market_window
from ...simulate.starts import recorded
from ...simulate.step import State
from ..policy import Training
from ..tuned_quantile import TunedQuantile
from .actor import NetworkActor, forecast_error, is_smooth, new_network
from .network import Network


@dataclass(frozen=True)
class Schedule:
    steps: int = 400
    batch: int = 256
    """Windows in a step."""
    window: int = 24
    """Periods in a window, after the lead time; at least three review periods."""
    learning_rate: float = 0.005
    """At the peak of one cycle."""
    weight_decay: float = 0.1
    redraw: int = 50
    """Steps between fresh draws of hidden demand and lead times."""
    passes: int = 30
    """A small catalog gets fewer steps, so that it is seen at most this many times."""


def train_network(
    rule: TunedQuantile, scenario: Scenario, training: Training, schedule: Schedule
) -> Network:
    device, generator = torch.device(training.device), np.random.default_rng(training.seed)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(training.seed)
        network = new_network().to(device)
    actor = NetworkActor(rule, network, relaxed=True)

    everyone = torch.arange(scenario.series, device=device)
    outlook = scenario.outlook.take(everyone, torch.zeros_like(everyone), scenario.periods)
    terms = outlook.terms
    length = int(rule.arrival(terms).max() + max(schedule.window, 3 * terms.review_period.max()))
    length = min(length, scenario.periods)

    # Series are drawn in proportion to the money at stake and weighed back, which keeps the
    # objective the catalog's total reward and the gradient's noise low.
    decisions = outlook.may_order & is_smooth(rule, outlook)
    stake = (forecast_error(rule, outlook) * decisions).mean(1) * terms.holding_cost
    if not stake.any():
        return network.cpu()
    chances = stake.double().cpu().numpy()
    enough = schedule.passes * int(decisions.sum()) // (schedule.batch * length)
    steps = min(schedule.steps, max(enough, 20))

    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=schedule.weight_decay)
    cycle = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, schedule.learning_rate, total_steps=steps, pct_start=0.15
    )
    opening = State(*(getattr(recorded(scenario), f.name).to(device) for f in fields(State)))
    for done in range(steps):
        if done % schedule.redraw == 0:
            training.report(f"step {done} of {steps}")
            market = market_window(
                scenario.draw(generator), everyone, torch.zeros_like(everyone), scenario.periods
            )
            with torch.no_grad():
                states = roll_out(actor, outlook, market, opening, relaxed=True).states
            visited = [torch.stack([getattr(s, f.name) for s in states], 1) for f in fields(State)]

        drawn = generator.choice(scenario.series, schedule.batch, p=chances / chances.sum())
        series = torch.as_tensor(drawn, device=device)
        start = _starts(generator, schedule.batch, scenario.periods, length).to(device)
        rollout = roll_out(
            actor,
            outlook.take(series, start, length),
            market_window(market, series, start, length),
            State(*(values[series, start] for values in visited)),
            relaxed=True,
        )
        optimiser.zero_grad()
        (-(rollout.total() / stake[series]).mean() / length).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        cycle.step()
    return network.cpu()


def _starts(generator: np.random.Generator, count: int, periods: int, length: int) -> Tensor:
    """Extra windows at both ends, which would otherwise be seen less than the middle."""
    starts = generator.integers(-length // 3, periods - length + length // 3 + 1, count)
    return torch.as_tensor(starts.clip(0, periods - length))
