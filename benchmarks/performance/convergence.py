"""Training time to within 0.25% of the optimum on `poisson-p9-L4`, on one core.

Plain backpropagation is judged every few steps, with its inputs raw and scaled by the mean demand.
Our network corrects the untuned rule. It is trained afresh for ever more steps, and its time is
that of the first training which is enough. Judging is exact, and is not timed.

python -m performance.convergence --seeds 5
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from backstock.pipelines.policies.base import Policy, Training
from backstock.pipelines.policies.learned.direct_backprop.policy import (
    BackpropParams,
    DirectBackprop,
    train_network,
)
from backstock.pipelines.policies.learned.weights import weights_of
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.decision import Decision, Observation
from backstock.pipelines.simulate.markets.lost_sales import LostSalesMarket
from backstock.pipelines.simulate.outlook import Outlook
from solvers.lost_sales import optimal_cost, policy_cost

CASE = LostSalesMarket("poisson", mean=5, holding_cost=1, stockout_cost=9, lead_time=4)
GAP = 0.0025
BATCH = 1024
PERIODS = 50
WIDTH = 32
JUDGED_EVERY = 10
MOST_STEPS = 3000
QUICK = BackpropParams(batch=1024, window=4, learning_rate=0.02, redraw=10, passes=1000)


@dataclass(frozen=True)
class PlainNetwork(Policy):
    """A network that maps the state straight to the order, with no rule beneath it."""

    network: nn.Module
    scaled: bool

    def order(self, stock: Tensor) -> Tensor:
        """Order on the stock after this period's delivery, and the open orders, oldest first."""
        if not self.scaled:
            return softplus(self.network(stock)[:, 0] + 1)
        return CASE.mean * softplus(self.network(stock / CASE.mean - 1)[:, 0] + 0.5)

    def prepare(self, outlook: Outlook) -> Tensor:
        return outlook.mean

    def act(self, observation: Observation) -> Decision:
        stock = [observation.available[:, None], observation.arriving[:, 1:-1]]
        return Decision(self.order(torch.cat(stock, 1)))


def plain_seconds(seed: int, target_cost: float, *, scaled: bool) -> float:
    """Return the time that plain backpropagation takes to reach the cost; infinite if it fails.

    It trains on whole episodes, in a loop that does nothing but this case's arithmetic.
    """
    torch.manual_seed(seed)
    hidden: list[nn.Module] = []
    for inputs in (CASE.lead_time, WIDTH, WIDTH):
        hidden += [nn.Linear(inputs, WIDTH), nn.ELU()]
    policy = PlainNetwork(nn.Sequential(*hidden, nn.Linear(WIDTH, 1)), scaled)
    seconds = 0.0
    optimiser = torch.optim.Adam(policy.network.parameters(), 0.01)
    for step in range(1, MOST_STEPS + 1):
        started = time.perf_counter()
        stock = list(2 * CASE.mean * torch.rand(CASE.lead_time, BATCH))
        cost = torch.zeros(BATCH)
        for demand in torch.poisson(torch.full((PERIODS, BATCH), float(CASE.mean))):
            order = policy.order(torch.stack(stock, 1))
            ending_stock = (stock[0] - demand).relu()
            lost = demand - stock[0] + ending_stock
            cost = cost + CASE.holding_cost * ending_stock + CASE.stockout_cost * lost
            stock = [ending_stock + stock[1], *stock[2:], order]
        optimiser.zero_grad()
        (cost.mean() / PERIODS).backward()
        optimiser.step()
        seconds += time.perf_counter() - started
        near = cost.mean() / PERIODS < 1.5 * target_cost
        if near and step % JUDGED_EVERY == 0 and policy_cost(CASE, policy) <= target_cost:
            return seconds
    return np.inf


def our_seconds(seed: int, target_cost: float) -> float:
    """Return the time of our first training that reaches the cost; infinite if none does."""
    rule = TunedQuantile()
    scenario = CASE.scenario(1024, 32)
    for steps in np.geomspace(20, 320, 13).round().astype(int).tolist():
        started = time.perf_counter()
        network = train_network(rule, scenario, Training(seed), replace(QUICK, steps=steps))
        seconds = time.perf_counter() - started
        policy = DirectBackprop(rule, weights_of(network), encoder_weight=0.0)
        if policy_cost(CASE, policy) <= target_cost:
            return seconds
    return np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    target_cost = (1 + GAP) * optimal_cost(CASE)
    torch.set_num_threads(1)
    torch.optim.Adam(nn.Linear(1, 1).parameters())  # The first optimiser imports for a second.
    methods: dict[str, Callable[[int, float], float]] = {
        "direct_backprop": our_seconds,
        "plain, raw inputs": partial(plain_seconds, scaled=False),
        "plain, scaled inputs": partial(plain_seconds, scaled=True),
    }
    for name, method in methods.items():
        seconds = [method(seed, target_cost) for seed in seeds]
        print(f"{name:22}median {np.median(seconds):5.1f} s of {np.round(seconds, 1)}", flush=True)


if __name__ == "__main__":
    main()
