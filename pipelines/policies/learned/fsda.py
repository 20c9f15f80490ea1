"""The fast-slow dual agent, FSDA (the dual-agent paper, section 3.5 and algorithm 1).

A pricing actor and an ordering actor share a central critic, and learn by PPO on two timescales:
the fast actor and the critic from every batch, the slow actor ever more rarely. Each actor's output
is added to logits under which `priced_quantile`'s decision is the likeliest.

Below are the networks, the actors, the training loop and the stored policy.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
import torch
from torch import Tensor, nn

from ...core.tensors import map_tensors
from ...simulate.decision import Actor, Decision, Observation
from ...simulate.outlook import LOOKBACK, PAST_FEATURES, Outlook
from ...simulate.pricing.menu import pick
from ...simulate.scenario import Scenario
from ..base import Policy, Training
from ..pricing.priced_quantile import PricedQuantile
from ..tuning import can_learn
from . import ppo
from .episodes import Episodes, money_at_stake, stack_periods
from .residual import (
    OPTION_FEATURES,
    PROPOSAL_FEATURES,
    prepare_proposal,
    price_logits,
    propose,
    sample_action,
)
from .validation import Validation
from .weights import Weights, restored, seeded, weights_of

_WIDTH = 32
_PAST_PERIODS = 3
"""The periods that the GRUs run over before the present one. A hidden state carried for longer
would have to be stored from night to night."""
_ORDER_OFFSETS = (0.0, -1.0, 1.0, -2.0, 2.0, -3.0, 3.0)
"""An order is the rule's plus so many steps, or none."""
_CHECKPOINTS = 4
"""The sets of weights that are kept along the way, for validation to choose among."""


@dataclass(frozen=True, kw_only=True)
class FsdaInputs:
    """What the agents see and may do in one period, with a row per series."""

    state: Tensor
    """The rule's proposal's features, and then those of each past period."""
    option_features: Tensor
    """Series x OPTION_FEATURES x prices."""
    orders: Tensor
    """Series x actions: the units that each action orders."""
    order_prior: Tensor
    """Series x actions: the logits that the ordering actor's output is added to."""


class GruNetwork(nn.Module):
    """The paper's figure 3: an MLP, two GRUs and another MLP, initialised orthogonally."""

    def __init__(self, outputs: int) -> None:
        super().__init__()
        self.from_past = nn.Linear(PAST_FEATURES, _WIDTH)
        self.from_now = nn.Linear(PROPOSAL_FEATURES, _WIDTH)
        self.encode = nn.Sequential(nn.ELU(), nn.Linear(_WIDTH, _WIDTH), nn.ELU())
        self.first = nn.GRUCell(_WIDTH, _WIDTH)
        self.second = nn.GRUCell(_WIDTH, _WIDTH)
        self.decode = nn.Sequential(nn.Linear(_WIDTH, _WIDTH), nn.ELU())
        self.output = nn.Linear(_WIDTH, outputs)
        for name, parameter in self.named_parameters():
            if "bias" in name or "output" in name:
                nn.init.zeros_(parameter)
            else:
                nn.init.orthogonal_(parameter, gain=2**0.5)

    def forward(self, state: Tensor) -> Tensor:
        past = state[:, PROPOSAL_FEATURES:]
        now = state[:, :PROPOSAL_FEATURES]
        if not past.any():  # Without a history, one row stands for all.
            past = past[:1]
        past_signals = self.from_past(past.view(-1, _PAST_PERIODS, PAST_FEATURES)).unbind(1)
        first_hidden = past.new_zeros(len(past), _WIDTH)
        second_hidden = first_hidden
        for signal in (*past_signals, self.from_now(now)):
            first_hidden = self.first(self.encode(signal), first_hidden.expand_as(signal))
            second_hidden = self.second(first_hidden, second_hidden.expand_as(signal))
        return self.output(self.decode(second_hidden))


class FsdaNetworks(nn.Module):
    """The two actor networks and their critic."""

    def __init__(self) -> None:
        super().__init__()
        self.price = GruNetwork(OPTION_FEATURES)
        self.order = GruNetwork(len(_ORDER_OFFSETS) + 1)
        self.critic = GruNetwork(1)

    def price_logits(self, inputs: FsdaInputs) -> Tensor:
        return price_logits(inputs.option_features, self.price(inputs.state))

    def order_logits(self, inputs: FsdaInputs) -> Tensor:
        return inputs.order_prior + 3 * self.order(inputs.state)

    def value(self, inputs: FsdaInputs) -> Tensor:
        return self.critic(inputs.state)[:, 0]


@dataclass(frozen=True)
class DualActor(Actor):
    """Takes each agent's likeliest action."""

    rule: PricedQuantile
    networks: FsdaNetworks

    @property
    def sets_prices(self) -> bool:
        return True

    def prepare(self, outlook: Outlook) -> Tensor:
        past = outlook.past[:, LOOKBACK + 1 - _PAST_PERIODS :]
        recent = past.unfold(1, _PAST_PERIODS, 1).transpose(2, 3)
        return torch.cat([recent.flatten(2), prepare_proposal(self.rule, outlook)], 2)

    def act(self, observation: Observation) -> Decision:
        inputs = self.inputs(observation)
        menu = observation.offer
        if menu is None:
            return Decision(pick(inputs.orders, inputs.order_prior.argmax(1)))
        order = pick(inputs.orders, self.networks.order_logits(inputs).argmax(1))
        price = pick(menu.price, self.networks.price_logits(inputs).argmax(1))
        return Decision(order, price)

    def inputs(self, observation: Observation) -> FsdaInputs:
        """Lay out the orders around the rule's. Ordering none is likelier as the need falls."""
        past, prepared = observation.prepared.tensor_split([_PAST_PERIODS * PAST_FEATURES], 1)
        proposal = propose(self.rule, replace(observation, prepared=prepared))
        need = proposal.need[:, None]
        lot = proposal.lot[:, None]
        step = (0.3 * torch.maximum(proposal.error[:, None], lot / 2)).clamp(min=1)
        offsets = torch.as_tensor(_ORDER_OFFSETS, device=need.device)
        quantities = (torch.maximum(need, lot) + step * offsets).clamp(min=1)
        quantity_logits = (-1.5 * offsets.abs() ** 1.5).expand_as(quantities)
        no_order_logit = (3 * (0.5 - need) / step).clamp(-12, 12)
        return FsdaInputs(
            state=torch.cat([proposal.features, past], 1),
            option_features=proposal.option_features,
            orders=torch.cat([quantities, torch.zeros_like(need)], 1),
            order_prior=torch.cat([quantity_logits, no_order_logit], 1),
        )


@dataclass(frozen=True, kw_only=True)
class _JointExperience:
    """What both agents saw and drew, and the log-probability of each draw."""

    inputs: FsdaInputs
    price_action: Tensor
    order_action: Tensor
    price_log_prob: Tensor
    order_log_prob: Tensor


@dataclass(frozen=True)
class _SamplingDualActor(DualActor):
    """The actor in training: it draws both actions, and records each period in `buffer`."""

    generator: np.random.Generator
    buffer: list[_JointExperience] = field(default_factory=list)

    def act(self, observation: Observation) -> Decision:
        inputs = self.inputs(observation)
        menu = observation.offer
        assert menu is not None
        logits_of_prices = self.networks.price_logits(inputs)
        logits_of_orders = self.networks.order_logits(inputs)
        price_action = sample_action(logits_of_prices, self.generator)
        order_action = sample_action(logits_of_orders, self.generator)
        experience = _JointExperience(
            inputs=inputs,
            price_action=price_action,
            order_action=order_action,
            price_log_prob=pick(logits_of_prices.log_softmax(1), price_action),
            order_log_prob=pick(logits_of_orders.log_softmax(1), order_action),
        )
        self.buffer.append(experience)
        return Decision(pick(inputs.orders, order_action), pick(menu.price, price_action))


@dataclass(frozen=True)
class FsdaParams:
    """The hyperparameters of training. A round collects one batch, and updates from it."""

    rounds: int = 200
    batch: int = 256
    """The windows in a round."""
    window: int = 24
    """The periods in a window, after the lead time."""
    fast: Literal["price", "order"] = "price"
    """The agent that learns in every round."""
    final_ratio: int = 4
    """The paper's ratio k of the timescales, in rounds between the slow agent's updates, grows
    linearly to this. 1 is a single timescale."""
    learning_rate: float = 0.001
    """It falls linearly to a tenth."""
    discount: float = 0.98
    gae_lambda: float = 0.7
    redraw: int = 25
    """The rounds between fresh draws of hidden demand and lead times."""
    passes: int = 10
    """A small catalog gets fewer rounds, so that it is seen at most this many times."""
    update: ppo.PpoParams = field(default_factory=ppo.PpoParams)

    def slow_rounds(self, rounds: int) -> set[int]:
        """Return the rounds, out of so many, in which the slow agent learns."""
        chosen = set()
        number = 0
        while number < rounds:
            chosen.add(number)
            number += 1 + self.final_ratio * number // rounds
        return chosen


def train_fsda(
    rule: PricedQuantile, scenario: Scenario, training: Training, params: FsdaParams
) -> list[Weights]:
    """Run algorithm 1, and return the weights at evenly spaced checkpoints."""
    networks = seeded(FsdaNetworks, training)
    episodes = Episodes(scenario, training, params.window)
    reward_scale = money_at_stake(episodes.outlook)
    generator = episodes.generator
    optimisers = {
        name: torch.optim.Adam(network.parameters()) for name, network in networks.named_children()
    }
    decisions = int(episodes.outlook.may_order.sum())
    allowed = params.passes * decisions // (params.batch * episodes.length)
    rounds = min(params.rounds, max(allowed, 2 * _CHECKPOINTS))
    slow_rounds = params.slow_rounds(rounds)
    checkpoints: list[Weights] = []

    for number in training.count(rounds):
        ppo.anneal(optimisers.values(), params.learning_rate, number, rounds)
        if number % params.redraw == 0:
            episodes.redraw(_SamplingDualActor(rule, networks, generator), relaxed=False)

        # Collect a batch. The first one's rewards set the normalisation for all.
        batch = episodes.sample(params.batch, reward_scale)
        actor = _SamplingDualActor(rule, networks, generator)
        reward = batch.reward_over_rule(actor, rule)
        if number == 0:
            reward_spread = 2 * reward.std() + 1e-9
            reward_mean = reward.mean()
        reward = (reward - reward_mean) / reward_spread
        experience = stack_periods(actor.buffer)

        # Estimate advantages. The last period has none: it only gives the terminal value.
        with torch.no_grad():
            value = networks.critic(experience.inputs.state.flatten(0, 1)).view(reward.shape)
        advantage = ppo.generalised_advantages(reward, value, params.discount, params.gae_lambda)
        returns = (advantage + value[:, :-1]).flatten()
        experience = map_tensors(lambda values: values[:, :-1].flatten(0, 1), experience)

        # Update the slow agent if it is due, then the fast one, then the critic.
        pricing = ppo.PpoAgent(
            logits=_by_rows(networks.price_logits, experience.inputs),
            optimiser=optimisers["price"],
            action=experience.price_action,
            log_prob=experience.price_log_prob,
        )
        ordering = ppo.PpoAgent(
            logits=_by_rows(networks.order_logits, experience.inputs),
            optimiser=optimisers["order"],
            action=experience.order_action,
            log_prob=experience.order_log_prob,
        )
        slow_then_fast = [ordering, pricing] if params.fast == "price" else [pricing, ordering]
        agents = slow_then_fast if number in slow_rounds else slow_then_fast[1:]
        ppo.update_actors(agents, advantage.flatten(), params.update, generator)
        critic = _by_rows(networks.value, experience.inputs)
        ppo.update_critic(critic, optimisers["critic"], returns, params.update, generator)

        if (number + 1) * _CHECKPOINTS // rounds > len(checkpoints):
            checkpoints.append(weights_of(networks))
    return checkpoints


def _by_rows(
    forward: Callable[[FsdaInputs], Tensor], inputs: FsdaInputs
) -> Callable[[Tensor], Tensor]:
    """Return the function that applies `forward` to a minibatch's rows of `inputs`."""
    return lambda rows: forward(map_tensors(lambda values: values[rows], inputs))


@dataclass(frozen=True)
class FastSlowDualAgent(Policy):
    """The stored policy: a rule, and the checkpoint that validated best."""

    is_rule: ClassVar[bool] = False
    needs_pricing: ClassVar[bool] = True

    rule: PricedQuantile
    weights: Weights
    """Empty where the agents had nothing to add: the rule then acts alone."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, params: FsdaParams | None = None) -> Self:
        """By default the agent that decides more often is the fast one; on a tie, that of price."""
        rule = training.fitted(PricedQuantile, scenario)
        fallback = cls(rule, weights={})
        pricing = scenario.outlook.pricing
        if pricing is None or not can_learn(scenario):
            return fallback
        if params is None:
            prices_rarer = pricing.review_period > scenario.outlook.terms.review_period.median()
            params = FsdaParams(fast="order" if prices_rarer else "price")
        validation = Validation(scenario)
        checkpoints = train_fsda(rule, validation.train, training, params)
        trained = [cls(rule, weights) for weights in checkpoints]
        best = validation.best(fallback, [fallback, *trained], training.seed)
        if not best.weights:
            training.report("the agents did not improve on priced_quantile, which acts for them")
        return best

    def prepare(self, outlook: Outlook) -> Tensor:
        return self._actor.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        return self._actor.act(observation)

    @cached_property
    def _actor(self) -> Actor:
        if not self.weights:
            return self.rule
        return DualActor(self.rule, restored(FsdaNetworks(), self.weights))
