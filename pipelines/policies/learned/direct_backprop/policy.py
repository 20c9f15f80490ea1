"""DirectBackprop (Madeka et al., section 6.1): a network trained through the simulator.

On one sample path the total reward is a differentiable function of the weights, and its gradient
is an unbiased estimate of that of the expected reward (their theorem 6.1). So training is plain
gradient ascent, with no critic. One network serves all series, and corrects the tuned quantile's
need in units of forecast error.

Below are the network, the actor, the training loop and the stored policy. With prices to set,
`price_head` takes the network's place. With two channels, `rationing_head` is trained after it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import ClassVar, Self

import torch
from torch import Tensor, nn
from torch.nn.functional import elu

from ....simulate.compiled.forms import OrderForm
from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import PAST_FEATURES, Outlook
from ....simulate.scenario import Scenario
from ...base import Policy, Training
from ...pricing.priced_quantile import PricedQuantile
from ...rules.lots import order_at_least_a_lot
from ...rules.tuned_quantile import TunedQuantile
from ...tuning import can_learn
from ..episodes import EpisodeBatch, Episodes, money_at_stake
from ..features import (
    OUTLOOK_FEATURES,
    STOCK_FEATURES,
    forecast_error,
    need_and_stock_features,
    outlook_features,
)
from ..residual import differentiable_order, is_smooth
from ..validation import Validation
from ..weights import Weights, restored, seeded, weights_of
from .optimiser import OneCycleAdamW
from .price_head import PricedActor, PricedNetwork, PriceSamplingActor, priced_objective
from .rationing_head import RationedActor, rationing_network

_DILATIONS = (1, 2, 4, 8, 16)
_FILTERS = 20
_WIDTH = 32
_MIN_STEPS = 20
_PILOT_DIVISOR = 8
_MAX_GRADIENT_NORM = 1.0
_QUARTERS = (0.25, 0.5, 0.75, 1.0)
_HALVES = (0.0, 0.5, 1.0)
"""The weights on a network's output among which validation chooses."""


class WaveNet(nn.Module):
    """Encodes series x (LOOKBACK + periods) x PAST_FEATURES as series x periods x _WIDTH."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(PAST_FEATURES, _FILTERS)
        # A causal convolution of width 2 is a linear map of a step and the one `dilation` back.
        self.convolutions = nn.ModuleList(nn.Linear(2 * _FILTERS, _FILTERS) for _ in _DILATIONS)
        self.output = nn.Linear(_FILTERS, _WIDTH, bias=False)
        nn.init.zeros_(self.output.weight)

    def forward(self, past: Tensor) -> Tensor:
        signal = self.embed(past)
        for convolution, dilation in zip(self.convolutions, _DILATIONS, strict=True):
            now = signal[:, dilation:]
            before = signal[:, :-dilation]
            signal = now + elu(convolution(torch.cat([now, before], 2)))
        return self.output(signal)


class OrderHead(nn.Module):
    """An MLP of two hidden layers that gives each series' correction, which starts at 0.

    Its first layer is in two parts, so that `from_outlook` can run for all periods at once.
    """

    def __init__(self) -> None:
        super().__init__()
        self.from_outlook = nn.Linear(OUTLOOK_FEATURES, _WIDTH)
        self.from_stock = nn.Linear(STOCK_FEATURES, _WIDTH, bias=False)
        self.hidden = nn.Linear(_WIDTH, _WIDTH)
        self.output = nn.Linear(_WIDTH, 1)
        for parameter in self.output.parameters():
            nn.init.zeros_(parameter)

    def forward(self, encoded: Tensor, stock: Tensor) -> Tensor:
        return self.output(elu(self.hidden(elu(encoded + self.from_stock(stock)))))[:, 0]


class OrderNetwork(nn.Module):
    """A WaveNet over the past, then an MLP in each period."""

    def __init__(self) -> None:
        super().__init__()
        self.encoder = WaveNet()
        self.head = OrderHead()


@dataclass(frozen=True, kw_only=True)
class OrderActor(Actor):
    """Orders the rule's need plus the network's correction."""

    rule: TunedQuantile
    network: OrderNetwork
    residual_weight: float = 1.0
    """The weight on the network's correction."""
    encoder_weight: float = 1.0
    """The weight on the WaveNet's output."""
    learn_until: int | None = None
    """Set only in training: from this period on, the network has no gradient."""
    encoded_rows: int | None = None
    """In training: only so many series, the first, are shown to the WaveNet."""
    whole_units: bool = False
    """In training: orders are rounded, and keep the gradient that they had before."""

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return the encoding, the forecast error, whether to learn, the lot and the levels."""
        error = forecast_error(outlook)
        lot_and_levels = self.rule.prepare(outlook)
        learns = torch.arange(outlook.periods, device=error.device) < (self.learn_until or 0)
        encoded = self.network.head.from_outlook(outlook_features(outlook, error))
        past = outlook.past[: self.encoded_rows]
        if self.encoder_weight and len(past):
            encoded[: len(past)] += self.encoder_weight * self.network.encoder(past)
        return torch.cat(
            [encoded, error[:, :, None], learns.expand_as(error)[:, :, None], lot_and_levels], 2
        )

    def act(self, observation: Observation) -> Decision:
        encoded = observation.prepared[:, :_WIDTH]
        constants = observation.prepared.detach()[:, _WIDTH:]
        error, learns, lot = constants[:, :3].unbind(1)
        need, stock = need_and_stock_features(constants[:, 3:], error, observation)
        correction = self.network.head(encoded, stock)
        correction = torch.where(learns > 0, correction, correction.detach())
        if self.learn_until is None:
            need = need + is_smooth(lot, error) * self.residual_weight * error * correction
            return Decision(order_at_least_a_lot(need, lot))
        order = differentiable_order(
            need=need, correction=correction, lot=lot, error=error, whole_units=self.whole_units
        )
        return Decision(order)


@dataclass(frozen=True)
class BackpropParams:
    """The hyperparameters of training."""

    steps: int = 400
    batch: int = 256
    """The windows in a step."""
    window: int = 24
    """The periods in a window, after the lead time; at least four review periods."""
    learning_rate: float = 0.004
    """The peak of the one-cycle schedule."""
    weight_decay: float = 0.1
    unrounded_share: float = 0.5
    """The share of the steps, at first, in which orders are not rounded."""
    redraw: int = 50
    """The steps between fresh draws of hidden demand and lead times."""
    passes: int = 30
    """A small catalog gets fewer steps, so that it is seen at most this many times."""

    @property
    def of_pilot(self) -> "BackpropParams":
        """Those of the short run that shows whether a full one is worth its time."""
        return replace(
            self, steps=self.steps // _PILOT_DIVISOR, passes=self.passes // _PILOT_DIVISOR
        )


def _maximise(
    objective: Callable[[EpisodeBatch, bool], Tensor],
    network: nn.Module,
    *,
    actor: Actor,
    episodes: Episodes,
    reward_scale: Tensor,
    decisions: int,
    training: Training,
    params: BackpropParams,
) -> None:
    """Train the network by gradient ascent on `objective(batch, whole_units)`.

    Windows open with the stock that `actor` leaves. One pass over the scenario holds so many
    `decisions`. Any gradient that the objective itself leaves on the weights counts too.
    """
    allowed = params.passes * decisions // (params.batch * episodes.length)
    steps = min(params.steps, max(allowed, _MIN_STEPS))
    optimiser = OneCycleAdamW(network, params.learning_rate, params.weight_decay, steps)
    for step in training.count(steps):
        if step % params.redraw == 0:
            episodes.redraw(actor)
        batch = episodes.sample(params.batch, reward_scale)
        whole_units = step >= params.unrounded_share * steps
        loss = -objective(batch, whole_units)
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), _MAX_GRADIENT_NORM)
        optimiser.step()


def _mean_reward(actor: Actor, batch: EpisodeBatch) -> Tensor:
    """Return the scaled reward per series and period, with its gradient."""
    trajectory = batch.roll_out_relaxed(actor)
    return (trajectory.total() / batch.reward_scale).mean() / batch.outlook.periods


def train_network(
    rule: TunedQuantile, scenario: Scenario, training: Training, params: BackpropParams
) -> OrderNetwork:
    """Train the network that corrects the rule's orders."""
    network = seeded(OrderNetwork, training)
    episodes = Episodes(scenario, training, params.window)
    outlook = episodes.outlook
    actor = OrderActor(
        rule=rule,
        network=network,
        encoder_weight=float(outlook.past.any()),
        learn_until=episodes.learn_until,
    )
    error = forecast_error(outlook)
    lot = rule.prepare(outlook)[:, :, 0]
    is_learnable = outlook.may_order & is_smooth(lot, error)
    reward_scale = (error * is_learnable).mean(1) * outlook.terms.holding_cost
    if not reward_scale.any():
        return network.cpu()

    def objective(batch: EpisodeBatch, whole_units: bool) -> Tensor:
        # Half the windows go without the WaveNet, so that the head can do with or without it.
        learner = replace(actor, encoded_rows=batch.rows // 2, whole_units=whole_units)
        return _mean_reward(learner, batch)

    _maximise(
        objective,
        network,
        actor=actor,
        episodes=episodes,
        reward_scale=reward_scale,
        decisions=int(is_learnable.sum()),
        training=training,
        params=params,
    )
    return network.cpu()


def train_priced(
    rule: PricedQuantile, scenario: Scenario, training: Training, params: BackpropParams
) -> PricedNetwork:
    """Train the network that corrects the rule's orders and prices."""
    network = seeded(PricedNetwork, training)
    episodes = Episodes(scenario, training, params.window)
    actor = PriceSamplingActor(rule=rule, network=network, generator=episodes.generator)

    def objective(batch: EpisodeBatch, whole_units: bool) -> Tensor:
        learner = replace(actor, learn_until=episodes.learn_until, whole_units=whole_units)
        return priced_objective(learner, batch)

    _maximise(
        objective,
        network,
        actor=actor,
        episodes=episodes,
        reward_scale=money_at_stake(episodes.outlook),
        decisions=int(episodes.outlook.may_order.sum()),
        training=training,
        params=params,
    )
    return network.cpu()


def train_rationer(
    ordering: Actor, scenario: Scenario, training: Training, params: BackpropParams
) -> nn.Module:
    """Train the network that corrects the online reserve.

    `ordering` stays as it is, but the gradient runs through its later orders.
    """
    network = seeded(rationing_network, training)
    episodes = Episodes(scenario, training, params.window)
    actor = RationedActor(ordering, network)
    _maximise(
        lambda batch, whole_units: _mean_reward(actor, batch),
        network,
        actor=actor,
        episodes=episodes,
        reward_scale=money_at_stake(episodes.outlook),
        decisions=scenario.size,
        training=training,
        params=params,
    )
    return network.cpu()


@dataclass(frozen=True)
class DirectBackprop(Policy):
    """The stored policy: a rule, the networks' weights, and how far validation trusts each."""

    is_rule: ClassVar[bool] = False

    rule: TunedQuantile
    weights: Weights
    """Empty where the network had nothing to add: the rule then acts alone."""
    residual_weight: float = 1.0
    encoder_weight: float = 1.0
    priced_rule: PricedQuantile | None = None
    """Where it was trained to set prices, it corrects this rule instead."""
    price_residual_weight: float = 1.0
    rationer: Weights = field(default_factory=dict)
    """Empty with one channel, or where it could not better the balanced split."""
    ration_residual_weight: float = 1.0

    @classmethod
    def fit(
        cls, scenario: Scenario, training: Training, params: BackpropParams | None = None
    ) -> Self:
        params = params or BackpropParams()
        rule = training.fitted(TunedQuantile, scenario)
        priced_rule = None
        if scenario.has_prices_to_set:
            priced_rule = training.knowing(rule).fitted(PricedQuantile, scenario)
        policy = cls(rule, weights={}, priced_rule=priced_rule)
        if not can_learn(scenario):
            return policy
        validation = Validation(scenario)
        policy = policy._with_network(validation, training, params)
        if scenario.outlook.channels is not None:
            policy = policy._with_rationer(validation, training, params)
        return policy

    def _with_network(
        self, validation: Validation, training: Training, params: BackpropParams
    ) -> Self:
        """Train the network, and keep the share of its correction that validates best, if any."""
        best = self._best_blend(self._network_blends, validation, training, params)
        rule_name = "priced_quantile" if self.sets_prices else "tuned_quantile"
        if not best.weights:
            training.report(f"the network did not improve on {rule_name}, which acts for it")
            return best
        message = f"kept {best.residual_weight:.0%} of the network's correction to {rule_name}"
        if self.sets_prices:
            message += f", and {best.price_residual_weight:.0%} of that to its prices"
        training.report(message)
        return best

    def _with_rationer(
        self, validation: Validation, training: Training, params: BackpropParams
    ) -> Self:
        """Do the same for the rationing network, under this policy's orders and prices."""
        best = self._best_blend(self._rationer_blends, validation, training, params)
        kept = best.ration_residual_weight if best.rationer else 0.0
        training.report(f"kept {kept:.0%} of its correction to the balanced split")
        return best

    def _best_blend(
        self,
        train: Callable[[Scenario, Training, BackpropParams], list[Self]],
        validation: Validation,
        training: Training,
        params: BackpropParams,
    ) -> Self:
        """Return the best of this policy and the blends that `train` gives, after any pilot."""
        if training.pilot:
            piloted = train(validation.train, training, params.of_pilot)
            if not validation.any_clearly_beats(self, piloted, training.seed):
                training.report("a short pilot showed no clear gain, so training stops there")
                return self
        blends = train(validation.train, training, params)
        return validation.best(self, [self, *blends], training.seed)

    def _network_blends(
        self, scenario: Scenario, training: Training, params: BackpropParams
    ) -> list[Self]:
        """Train the network, and return the policy with each share of its outputs."""
        if self.priced_rule is None:
            weights = weights_of(train_network(self.rule, scenario, training, params))
            return [
                replace(self, weights=weights, residual_weight=on_order, encoder_weight=on_encoder)
                for on_order, on_encoder in product(_QUARTERS, _HALVES)
            ]
        network = train_priced(self.priced_rule, scenario, training, params)
        trained = replace(self, weights=weights_of(network), encoder_weight=0.0)
        return [
            replace(trained, residual_weight=on_order, price_residual_weight=on_price)
            for on_order, on_price in product(_HALVES, _HALVES)
            if on_order or on_price
        ]

    def _rationer_blends(
        self, scenario: Scenario, training: Training, params: BackpropParams
    ) -> list[Self]:
        ordering = self._ordering(training.device)
        rationer = weights_of(train_rationer(ordering, scenario, training, params))
        return [
            replace(self, rationer=rationer, ration_residual_weight=weight)
            for weight in _HALVES
            if weight
        ]

    @property
    def sets_prices(self) -> bool:
        return self.priced_rule is not None

    @property
    def order_form(self) -> OrderForm | None:
        """Its rule's, where that acts alone."""
        return self._actor.order_form if type(self) is DirectBackprop else None

    def prepare(self, outlook: Outlook) -> Tensor:
        return self._actor.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        return self._actor.act(observation)

    @cached_property
    def _actor(self) -> Actor:
        ordering = self._ordering("cpu")
        if not self.rationer:
            return ordering
        network = restored(rationing_network(), self.rationer)
        return RationedActor(ordering, network, self.ration_residual_weight)

    def _ordering(self, device: str) -> Actor:
        """Return the actor that sets orders and prices, with its network on `device`."""
        if not self.weights:
            return self.priced_rule or self.rule
        if self.priced_rule is not None:
            return PricedActor(
                rule=self.priced_rule,
                network=restored(PricedNetwork(), self.weights).to(device),
                residual_weight=self.residual_weight,
                price_residual_weight=self.price_residual_weight,
            )
        return OrderActor(
            rule=self.rule,
            network=restored(OrderNetwork(), self.weights).to(device),
            residual_weight=self.residual_weight,
            encoder_weight=self.encoder_weight,
        )
