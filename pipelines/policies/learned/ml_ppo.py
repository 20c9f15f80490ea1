"""ML-PPO (Liu et al., section 4 and algorithm 1): PPO with action masks and an LSTM's forecasts.

The Level I agent orders, and the Level II agent prices and rations. Each chooses among a few
actions around a rule's, and those that cannot be taken are masked.

Below are the networks, the actor, the training loop and the stored policy.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np
import torch
from torch import Tensor, nn

from ...core.tensors import map_tensors
from ...simulate.channels import CHANNEL_LOOKBACK, Rationing
from ...simulate.constraints.online_reserve import rationing
from ...simulate.decision import Actor, Decision, Observation
from ...simulate.outlook import LOOKBACK, Outlook
from ...simulate.pricing.menu import pick
from ...simulate.rollout import roll_out
from ...simulate.scenario import Scenario
from ..base import Policy, Training
from ..pricing.priced_quantile import PricedQuantile
from ..tuning import can_learn
from . import ppo
from .episodes import Episodes, money_at_stake, stack_periods
from .features import RATIONING_FEATURES, rationing_features
from .residual import PROPOSAL_FEATURES, RuleProposal, prepare_proposal, propose, sample_action
from .validation import Validation
from .weights import Weights, restored, seeded, weights_of, zero_output_mlp

HeadName = Literal["order", "price", "ration"]
_LEVEL_ONE: tuple[HeadName, ...] = ("order",)
_LEVEL_TWO: tuple[HeadName, ...] = ("price", "ration")

_WIDTH = 64
_LSTM_WIDTH = 32
_LSTM_BATCH = 256
_LSTM_STEPS_PER_ROUND = 2
_PRETRAINING_RATE = 0.005
_MIN_ROUNDS = 8
_MAX_OFFSET = 6
"""The steps that an action can lie to either side of the rule's."""
_MASKED_LOGIT = -1e9
_CHANNELS = 2
_HISTORY_FEATURES = _CHANNELS + 1
"""Each channel's demand, and the price (eq. 15)."""
_DEMAND_AND_PRICE = slice(0, 5, 4)
"""Their places among the features of `Outlook.past`."""
_REVIEW_FEATURES = 2
_POSITION_FEATURES = 3


@dataclass(frozen=True, kw_only=True)
class ActionSet:
    """What one head sees and may do in one period, with a row per series."""

    state: Tensor
    actions: Tensor
    """Series x actions: units, or prices."""
    valid: Tensor
    """Series x actions: the mask."""
    prior: Tensor
    """For prices, how far each is from the rule's; for orders, the logit of ordering none."""


class DemandLstm(nn.Module):
    """Forecasts series x `length` x channels from series x periods x _HISTORY_FEATURES.

    Demand, past and coming, is counted in standard deviations from the ordinary forecast. So one
    network serves all series, and says only what that forecast has missed.
    """

    def __init__(self, length: int) -> None:
        super().__init__()
        self.length = length
        self.lstm = nn.LSTM(_HISTORY_FEATURES, _LSTM_WIDTH, batch_first=True)
        self.output = nn.Linear(_LSTM_WIDTH, _CHANNELS * length)

    def forward(self, history: Tensor) -> Tensor:
        hidden, _ = self.lstm(history)
        return self.output(hidden[:, -1]).view(-1, self.length, _CHANNELS)


class MlPpoNetworks(nn.Module):
    """Three heads, a critic and the LSTM. A `forecast_length` of 0 has no LSTM: plain PPO."""

    def __init__(self, forecast_length: int) -> None:
        super().__init__()
        inputs = PROPOSAL_FEATURES + _HISTORY_FEATURES + _CHANNELS * forecast_length
        inputs += _REVIEW_FEATURES + _POSITION_FEATURES
        self.order = zero_output_mlp(inputs, _WIDTH, 3)
        self.price = zero_output_mlp(inputs, _WIDTH, 2)
        self.ration = zero_output_mlp(inputs + RATIONING_FEATURES, _WIDTH, 2)
        self.critic = zero_output_mlp(inputs, _WIDTH, 1)
        self.forecaster = DemandLstm(forecast_length) if forecast_length else None

    def logits(self, head: HeadName, options: ActionSet) -> Tensor:
        """Series x actions: a discretised Gaussian, whose mean and precision the head outputs.

        The order head's third output corrects the logit of ordering none.
        """
        output = getattr(self, head)(options.state)
        offsets = 2 * options.prior if head == "price" else _offsets(output.device)
        logits = -0.4 * output[:, 1:2].tanh().exp() * (offsets - 3 * output[:, :1]) ** 2
        if head == "order":
            logits = torch.cat([logits, options.prior + 3 * output[:, 2:]], 1)
        return logits.masked_fill(~options.valid, _MASKED_LOGIT)


def _offsets(device: torch.device) -> Tensor:
    return torch.arange(-_MAX_OFFSET, _MAX_OFFSET + 1, device=device)


def _grid(centre: Tensor, step: Tensor) -> Tensor:
    """Series x actions: quantities around each series' `centre`, at least a unit apart."""
    return centre[:, None] + step.clamp(min=1)[:, None] * _offsets(centre.device)


def _order_actions(state: Tensor, proposal: RuleProposal, observation: Observation) -> ActionSet:
    """Equation 10: nothing between reviews, and never above the maximum stock. The last is none."""
    capacity = (observation.terms.max_stock - observation.position) * observation.may_order
    capacity = capacity.nan_to_num(0.0, posinf=torch.inf)
    step = (0.25 * torch.maximum(proposal.error, proposal.lot / 2)).clamp(min=1)
    quantities = _grid(torch.minimum(torch.maximum(proposal.need, proposal.lot), capacity), step)
    valid = (quantities >= 0.5) & (quantities <= capacity[:, None])
    no_order_logit = (6 * (0.5 - proposal.need) / step).clamp(-16, 16)[:, None]
    return ActionSet(
        state=state,
        actions=torch.cat([quantities, torch.zeros_like(no_order_logit)], 1),
        valid=torch.cat([valid, torch.ones_like(valid[:, :1])], 1),
        prior=no_order_logit,
    )


def _ration_actions(state: Tensor, split: Rationing) -> ActionSet:
    """Equation 11: the online reserve runs from nothing to all of the stock."""
    available = split.available.clamp(min=0)
    units = _grid(split.balanced.round(), 0.5 * split.step).round()
    units[:, _MAX_OFFSET] = torch.minimum(units[:, _MAX_OFFSET], available)
    return ActionSet(
        state=torch.cat([state, rationing_features(split)], 1),
        actions=units,
        valid=(units >= 0) & (units <= available[:, None]),
        prior=units[:, :0],
    )


def _greedy(head: HeadName, options: ActionSet, logits: Tensor) -> Tensor:
    return logits.argmax(1)


@dataclass(frozen=True)
class TwoLevelActor(Actor):
    """Orders, then prices given the order, then rations given both."""

    rule: PricedQuantile
    networks: MlPpoNetworks
    priced: bool
    choose: Callable[[HeadName, ActionSet, Tensor], Tensor] = _greedy
    """Returns each series' index of an action, given the logits."""
    histories: list[Tensor] | None = field(default=None, kw_only=True)
    """If given, it collects the LSTM's input in each period."""

    @property
    def sets_prices(self) -> bool:
        return self.priced

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return the mean and deviation of demand until the next review's order can come, the time
        to that review, past demand and prices, and what the rule prepared."""
        review = outlook.terms.review_period[:, None].expand_as(outlook.price)
        wait = review if outlook.until_review is None else outlook.until_review
        last = (wait + outlook.terms.median_lead_time - 1).long()
        last = last.clamp(max=outlook.mean.shape[2] - 1)[..., None]
        mean = outlook.mean.cumsum(2).gather(2, last)[..., 0]
        variance = outlook.variance.cumsum(2).gather(2, last)[..., 0]
        timing = torch.stack([mean, (variance + 0.5).sqrt(), wait / review, 1 / wait], 2)
        past = outlook.past[:, LOOKBACK + 1 - CHANNEL_LOOKBACK :, _DEMAND_AND_PRICE]
        recent = past.unfold(1, CHANNEL_LOOKBACK, 1).flatten(2)
        return torch.cat([timing, recent, prepare_proposal(self.rule, outlook)], 2)

    def act(self, observation: Observation) -> Decision:
        timing, rest = observation.prepared.tensor_split([2 + _REVIEW_FEATURES], 1)
        past, prepared = rest.tensor_split([2 * CHANNEL_LOOKBACK], 1)
        demand, deviation = timing[:, :2].unbind(1)
        proposal = propose(self.rule, replace(observation, prepared=prepared))
        forecasts = self._history_features(observation, past)
        features = torch.cat([proposal.features, forecasts, timing[:, 2:]], 1)

        def state_at(position: Tensor) -> Tensor:
            safety_factor = ((position - demand) / deviation).clamp(-9, 9)
            cover = (position / (demand + 1)).clamp(max=3)
            of_position = torch.stack([safety_factor / 3, safety_factor.tanh(), cover - 1], 1)
            return torch.cat([features, of_position], 1)

        state = state_at(observation.position)
        order = self._take("order", _order_actions(state, proposal, observation))
        state = state_at(observation.position + order)
        price = None
        menu = observation.offer
        if menu is not None:
            prices = ActionSet(
                state=state, actions=menu.price, valid=menu.price > 0, prior=proposal.price_offsets
            )
            price = self._take("price", prices)
        if observation.sharing is None:
            return Decision(order, price)
        split = rationing(observation, order, price)
        reserved = self._take("ration", _ration_actions(state, split))
        return Decision(order, price, split.share_of(reserved))

    def _take(self, head: HeadName, options: ActionSet) -> Tensor:
        logits = self.networks.logits(head, options)
        return pick(options.actions, self.choose(head, options, logits))

    def _history_features(self, observation: Observation, past: Tensor) -> Tensor:
        """Return the last period's demand and price, and the LSTM's forecasts."""
        if observation.sharing is None:  # A lone channel is the store.
            demand, price = past.tensor_split(2, 1)
            history = torch.stack([torch.zeros_like(demand), 2 * demand, price], 2)
        else:
            history = observation.sharing.recent
        if self.histories is not None:
            self.histories.append(history)
        if self.networks.forecaster is None:
            return history[:, -1]
        return torch.cat([history[:, -1], 2 * self.networks.forecaster(history).flatten(1)], 1)


@dataclass(frozen=True)
class _HeadExperience:
    """What one head saw and chose, and the log-probability of its choice."""

    options: ActionSet
    action: Tensor
    log_prob: Tensor


@dataclass(frozen=True)
class _ActionSampler:
    """The actor's `choose` in training. It records every head's periods in `buffers`."""

    generator: np.random.Generator
    exploring: tuple[HeadName, ...] = ()
    """The heads that draw their actions. The others take the likeliest."""
    uniform_prices: bool = False
    buffers: dict[HeadName, list[_HeadExperience]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def __call__(self, head: HeadName, options: ActionSet, logits: Tensor) -> Tensor:
        if self.uniform_prices and head == "price":
            logits = torch.zeros_like(logits)
        explores = head in self.exploring
        action = sample_action(logits, self.generator) if explores else logits.argmax(1)
        log_prob = pick(logits.log_softmax(1), action)
        self.buffers[head].append(_HeadExperience(options, action, log_prob))
        return action


@dataclass(frozen=True)
class MlPpoParams:
    """The hyperparameters of training. A round collects one batch, and updates from it."""

    rounds: int = 100
    """The rounds for each level."""
    batch: int = 256
    """The windows in a round."""
    window: int = 24
    """The periods in a window, after the lead time."""
    forecast_length: int = 3
    """The periods that the LSTM forecasts."""
    pretraining: int = 300
    """The LSTM's steps before the agents begin."""
    learning_rate: float = 0.002
    """It falls linearly to a tenth."""
    discount: float = 0.99
    gae_lambda: float = 0.7
    redraw: int = 25
    """The rounds between fresh draws of hidden demand and lead times."""
    passes: int = 10
    """A small catalog gets fewer rounds, so that a level sees it at most this many times."""
    update: ppo.PpoParams = field(default_factory=ppo.PpoParams)


class MlPpoTrainer:
    """Trains the LSTM on random prices; then Level II, under the rule's orders; then Level I, with
    Level II as a part of its environment. The LSTM goes on learning throughout."""

    def __init__(
        self, rule: PricedQuantile, scenario: Scenario, training: Training, params: MlPpoParams
    ) -> None:
        self.rule = rule
        self.scenario = scenario
        self.training = training
        self.params = params
        self.networks = seeded(lambda: MlPpoNetworks(params.forecast_length), training)
        self.episodes = Episodes(scenario, training, params.window)
        self.reward_scale = money_at_stake(self.episodes.outlook)
        self.generator = self.episodes.generator
        self.optimisers = {
            name: torch.optim.Adam(network.parameters(), lr=_PRETRAINING_RATE)
            for name, network in self.networks.named_children()
        }

    def train(self) -> list[Weights]:
        """Run algorithm 1, and return the weights after half and all of each level's rounds."""
        params = self.params
        levels = []
        if self.scenario.has_prices_to_set or self.scenario.outlook.channels is not None:
            levels.append(_LEVEL_TWO)
        if self.scenario.outlook.may_order.any():
            levels.append(_LEVEL_ONE)
        allowed = params.passes * self.scenario.size // (params.batch * self.episodes.length)
        half = min(params.rounds, max(allowed, _MIN_ROUNDS)) // 2
        rounds = 2 * half

        self.pretrain(min(params.pretraining, 5 * rounds))
        checkpoints = []
        for count in self.training.count(rounds * len(levels)):
            level, number = divmod(count, rounds)
            ppo.anneal(self.optimisers.values(), params.learning_rate, number, rounds)
            if number % params.redraw == 0:
                self._redraw()
            self._train_round(levels[level], first=number == 0)
            if (number + 1) % half == 0:
                checkpoints.append(weights_of(self.networks))
        return checkpoints

    def pretrain(self, steps: int) -> None:
        """Train the LSTM, if there is one, on a large batch at random prices."""
        if self.networks.forecaster is None:
            return
        self._redraw()
        batch = self.episodes.sample(4 * self.params.batch, self.reward_scale)
        actor = self._actor(_ActionSampler(self.generator, ("price",), uniform_prices=True))
        with torch.no_grad():
            roll_out(actor, batch.outlook, batch.path, batch.opening)
        self._update_lstm(actor, steps)

    def _train_round(self, heads: tuple[HeadName, ...], *, first: bool) -> None:
        """Collect a batch, and update `heads`, the critic and the LSTM from it."""
        params = self.params
        batch = self.episodes.sample(params.batch, self.reward_scale)
        # Level II also meets orders near the rule's, as Level I will place them.
        sampler = _ActionSampler(self.generator, exploring=(*heads, "order"))
        actor = self._actor(sampler)
        reward = batch.reward_over_rule(actor, self.rule)
        if first:
            self._reward_spread = 2 * reward.std() + 1e-9
        experience = {head: stack_periods(buffer) for head, buffer in sampler.buffers.items()}

        state = experience["order"].options.state
        with torch.no_grad():
            value = self.networks.critic(state)[..., 0]
        if self.scenario.process.terminates:  # The terminal value is 0.
            reward = nn.functional.pad(reward, (0, 1))
            value = nn.functional.pad(value, (0, 1))
        reward = reward / self._reward_spread
        advantage = ppo.generalised_advantages(reward, value, params.discount, params.gae_lambda)
        periods = advantage.shape[1]

        decided = batch.outlook.may_order[:, :periods]
        if heads == _LEVEL_TWO:
            decided = torch.ones_like(decided)
        if decided.sum() > 2 * params.update.minibatches:
            agents = [
                self._agent(head, experience[head], decided) for head in heads if head in experience
            ]
            ppo.update_actors(agents, advantage[decided], params.update, self.generator)

        state = state[:, :periods].flatten(0, 1)
        ppo.update_critic(
            value=lambda rows: self.networks.critic(state[rows])[:, 0],
            optimiser=self.optimisers["critic"],
            returns=(advantage + value[:, :periods]).flatten(),
            params=params.update,
            generator=self.generator,
        )
        self._update_lstm(actor, _LSTM_STEPS_PER_ROUND)

    def _agent(self, head: HeadName, experience: _HeadExperience, decided: Tensor) -> ppo.PpoAgent:
        """Pair a head with its experience where `decided`, a mask of series x periods, is true."""
        kept = map_tensors(lambda values: values[:, : decided.shape[1]][decided], experience)

        def logits(rows: Tensor) -> Tensor:
            options = map_tensors(lambda values: values[rows], kept.options)
            return self.networks.logits(head, options)

        optimiser = self.optimisers[head]
        return ppo.PpoAgent(
            logits=logits, optimiser=optimiser, action=kept.action, log_prob=kept.log_prob
        )

    def _update_lstm(self, actor: TwoLevelActor, steps: int) -> None:
        """Regress the LSTM on the demand that followed each of its inputs in the actor's run."""
        lstm = self.networks.forecaster
        if lstm is None or not actor.histories:
            return
        histories = torch.stack(actor.histories, 1)
        demand = histories[:, 1:, -1, :_CHANNELS]
        demand = nn.functional.pad(demand, (0, 0, 0, lstm.length), value=np.nan)  # Past the end.
        inputs = histories.flatten(0, 1)
        targets = demand.unfold(1, lstm.length, 1).transpose(2, 3).flatten(0, 1)
        for _ in range(steps):
            drawn = self.generator.integers(len(inputs), size=_LSTM_BATCH)
            rows = torch.as_tensor(drawn, device=inputs.device)
            errors = (lstm(inputs[rows]) - targets[rows].nan_to_num()) * ~targets[rows].isnan()
            ppo.optimiser_step(self.optimisers["forecaster"], errors.square().mean())

    def _redraw(self) -> None:
        self.episodes.redraw(self._actor(_ActionSampler(self.generator)), relaxed=False)

    def _actor(self, sampler: _ActionSampler) -> TwoLevelActor:
        priced = self.scenario.has_prices_to_set
        return TwoLevelActor(self.rule, self.networks, priced, choose=sampler, histories=[])


@dataclass(frozen=True)
class MlPpo(Policy):
    """The stored policy: a rule, and the checkpoint that validated best."""

    is_rule: ClassVar[bool] = False
    default_params: ClassVar[MlPpoParams] = MlPpoParams()

    rule: PricedQuantile
    weights: Weights
    """Empty where the agents had nothing to add: the rule then acts alone."""
    priced: bool
    """Whether it was trained to set prices."""
    forecast_length: int

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, params: MlPpoParams | None = None) -> Self:
        params = params or cls.default_params
        fallback = cls(
            rule=training.fitted(PricedQuantile, scenario),
            weights={},
            priced=scenario.has_prices_to_set,
            forecast_length=params.forecast_length,
        )
        if not (scenario.process.terminates or can_learn(scenario)):
            return fallback
        validation = Validation(scenario)
        checkpoints = MlPpoTrainer(fallback.rule, validation.train, training, params).train()
        trained = [replace(fallback, weights=weights) for weights in checkpoints]
        best = validation.best(fallback, [fallback, *trained], training.seed)
        if not best.weights:
            training.report("the agents did not improve on their rule, which acts for them")
        return best

    @property
    def sets_prices(self) -> bool:
        return self.priced

    def prepare(self, outlook: Outlook) -> Tensor:
        return self._actor.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        return self._actor.act(observation)

    @cached_property
    def _actor(self) -> Actor:
        if not self.weights:
            return self.rule
        networks = restored(MlPpoNetworks(self.forecast_length), self.weights)
        return TwoLevelActor(self.rule, networks, self.priced)


@dataclass(frozen=True)
class Ppo(MlPpo):
    """The same agents without the LSTM's forecasts."""

    default_params: ClassVar[MlPpoParams] = MlPpoParams(forecast_length=0)
