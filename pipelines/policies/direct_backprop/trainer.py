"""Gradient ascent on the reward of short windows of history.

A window starts with the stock that the network itself had at that point in its last run through
all of history. Its terminal value is the cost of the stock left. Orders near its end would look
cheaper to hold than they are, so the network does not learn from them.
"""

from dataclasses import dataclass, fields, replace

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


def train_network(
    rule: TunedQuantile, scenario: Scenario, training: Training, schedule: Schedule
) -> Network:
    device, generator = torch.device(training.device), np.random.default_rng(training.seed)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(training.seed)
        network = new_network().to(device)

    everyone = torch.arange(scenario.series, device=device)
    outlook = scenario.outlook.take(everyone, torch.zeros_like(everyone), scenario.periods)
    terms = outlook.terms
    window = max(schedule.window, 4 * int(terms.review_period.max()))
    length = min(int(terms.usual_lead_time.max()) + window, scenario.periods)
    learn_until = max(length - int(terms.usual_lead_time.median()) - window // 4, 1)
    actor = NetworkActor(rule, network, learn_until=learn_until)

    # Series are drawn by the square root of the money at stake. By the money itself, a few fast
    # movers would fill every batch, and the network would learn their history by heart.
    error = forecast_error(outlook)
    decisions = outlook.may_order & is_smooth(rule.prepare(outlook)[:, :, 0], error)
    stake = (error * decisions).mean(1) * terms.holding_cost
    if not stake.any():
        return network.cpu()
    chances = stake.sqrt().double().cpu().numpy()
    enough = schedule.passes * int(decisions.sum()) // (schedule.batch * length)
    steps = min(schedule.steps, max(enough, 20))

    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=schedule.weight_decay)
    cycle = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, schedule.learning_rate, total_steps=steps, pct_start=0.15
    )
    opening = State(*(values.to(device) for values in vars(recorded(scenario)).values()))
    for done in range(steps):
        if done % schedule.redraw == 0:
            market = market_window(
                scenario.draw(generator), everyone, torch.zeros_like(everyone), scenario.periods
            )
            with torch.no_grad():
                states = roll_out(actor, outlook, market, opening, relaxed=True).states
            visited = [torch.stack([getattr(s, f.name) for s in states], 1) for f in fields(State)]

        drawn = generator.choice(scenario.series, schedule.batch, p=chances / chances.sum())
        series = torch.as_tensor(drawn, device=device)
        start = _starts(generator, schedule.batch, scenario.periods, length).to(device)
        # Half the windows go without the WaveNet, so that the head can do with or without it.
        remembers = torch.as_tensor(generator.random((schedule.batch, 1, 1)) < 0.5, device=device)
        rollout = roll_out(
            replace(actor, memory=remembers, rounds=done >= schedule.smooth * steps),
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
        if (done + 1) % 20 == 0:
            training.advance((done + 1) / steps)
        if (done + 1) % 100 == 0:
            training.report(f"step {done + 1} of {steps}")
    return network.cpu()


def _starts(generator: np.random.Generator, count: int, periods: int, length: int) -> Tensor:
    """Extra windows at both ends, which would otherwise be seen less than the middle."""
    starts = generator.integers(-length // 3, periods - length + length // 3 + 1, count)
    return torch.as_tensor(starts.clip(0, periods - length))
