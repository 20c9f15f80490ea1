"""Proximal policy optimisation (Schulman et al., 2017), for one agent or, in turn, for several.

With several it is HAPPO (Kuba et al., 2021): each agent's advantages are weighed by how much more
likely the agents before it have just made their own actions.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim import Optimizer

_MAX_GRADIENT_NORM = 1.0


@dataclass(frozen=True)
class PpoParams:
    """The settings of one update from a batch of experience."""

    clip_range: float = 0.2
    entropy_coefficient: float = 0.0
    epochs: int = 2
    minibatches: int = 3


@dataclass(frozen=True, kw_only=True)
class PpoAgent:
    """An actor network, and the actions that it took in each row of the experience."""

    logits: Callable[[Tensor], Tensor]
    """Returns the network's present logits for those rows."""
    optimiser: Optimizer
    action: Tensor
    log_prob: Tensor
    """The log-probability that each action had when it was taken."""

    def ratio_and_entropy(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Return pi(a | s) / pi_old(a | s) for those rows' actions, and the entropy of pi."""
        log_pmf = self.logits(rows).log_softmax(1)
        log_prob = log_pmf.gather(1, self.action[rows, None])[:, 0]
        ratio = (log_prob - self.log_prob[rows]).exp()
        return ratio, -(log_pmf.exp() * log_pmf).sum(1)


def generalised_advantages(
    reward: Tensor, value: Tensor, discount: float, gae_lambda: float
) -> Tensor:
    """Estimate the advantage of all periods but the last (Schulman et al., 2016).

    A_t = sum over k of (discount x lambda)^k delta_{t+k}, where the TD error is
    delta_t = r_t + discount x V_{t+1} - V_t. Both inputs are series x periods, and the last value
    stands for all that comes after.
    """
    td_error = reward[:, :-1] + discount * value[:, 1:] - value[:, :-1]
    periods = torch.arange(td_error.shape[1], device=value.device)
    lag = periods[:, None] - periods
    return td_error @ torch.where(lag >= 0, (discount * gae_lambda) ** lag.clamp(min=0), 0.0)


def update_actors(
    agents: Sequence[PpoAgent], advantage: Tensor, params: PpoParams, generator: np.random.Generator
) -> None:
    """Have each agent in turn maximise min(ratio x A, clip(ratio) x A) (Liu et al., eq. 14)."""
    advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-9)
    for agent in agents:
        for rows in _minibatches(advantage, params, generator):
            ratio, entropy = agent.ratio_and_entropy(rows)
            clipped = ratio.clamp(1 - params.clip_range, 1 + params.clip_range)
            surrogate = torch.minimum(ratio * advantage[rows], clipped * advantage[rows])
            loss = -(surrogate + params.entropy_coefficient * entropy).mean()
            optimiser_step(agent.optimiser, loss)
        if agent is not agents[-1]:
            with torch.no_grad():
                all_rows = torch.arange(len(advantage), device=advantage.device)
                ratio, _ = agent.ratio_and_entropy(all_rows)
                advantage = advantage * ratio


def update_critic(
    value: Callable[[Tensor], Tensor],
    optimiser: Optimizer,
    returns: Tensor,
    params: PpoParams,
    generator: np.random.Generator,
) -> None:
    """Regress the critic's `value` of rows on their `returns`, by mean squared error."""
    for rows in _minibatches(returns, params, generator):
        optimiser_step(optimiser, (value(rows) - returns[rows]).square().mean())


def optimiser_step(optimiser: Optimizer, loss: Tensor) -> None:
    """Take one step down the loss, with the gradient's norm clipped."""
    optimiser.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], _MAX_GRADIENT_NORM)
    optimiser.step()


def anneal(optimisers: Iterable[Optimizer], initial_rate: float, step: int, steps: int) -> None:
    """Set the learning rate for a step. It falls linearly to a tenth over all `steps`."""
    for optimiser in optimisers:
        optimiser.param_groups[0]["lr"] = initial_rate * (1 - 0.9 * step / steps)


def _minibatches(
    values: Tensor, params: PpoParams, generator: np.random.Generator
) -> Iterator[Tensor]:
    """Yield the indices of `values` in shuffled parts, once for each epoch."""
    for _ in range(params.epochs):
        shuffled = torch.as_tensor(generator.permutation(len(values)), device=values.device)
        yield from shuffled.chunk(params.minibatches)
