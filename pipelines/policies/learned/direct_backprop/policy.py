"""The trained network, as it is saved and used."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

from torch import Tensor

from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.scenario import Scenario
from ...base import Policy, Training
from ...pricing.priced_quantile import PricedQuantile
from ...rules.tuned_quantile import TunedQuantile
from ...tuning import can_learn
from ..validation import Validation
from ..weights import Weights, restored, weights_of
from .actor import NetworkActor, new_network
from .priced import PricedActor, PricedNetwork, train_priced
from .rationed import RationedActor, new_rationer, train_rationer
from .trainer import Schedule, train_network

_TRUST = (0.25, 0.5, 0.75, 1.0)
_HALVES = (0.0, 0.5, 1.0)


@dataclass(frozen=True)
class DirectBackprop(Policy):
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
    def fit(cls, scenario: Scenario, training: Training, schedule: Schedule | None = None) -> Self:
        rule = training.fitted(TunedQuantile, scenario)
        priced = None
        schedule = schedule or Schedule()
        if scenario.has_prices_to_set:
            priced = training.knowing(rule).fitted(PricedQuantile, scenario)
        alone = cls(rule, {}, priced_rule=priced)
        if not can_learn(scenario):
            return alone
        validation = Validation(scenario)
        if priced is None:
            weights = weights_of(train_network(rule, validation.earlier, training, schedule))
            blends = [
                cls(rule, weights, residual_weight, encoder_weight)
                for residual_weight in _TRUST
                for encoder_weight in _HALVES
            ]
        else:
            weights = weights_of(train_priced(priced, validation.earlier, training, schedule))
            blends = [cls(rule, weights, x, 0.0, priced, y) for x in _HALVES for y in _HALVES][1:]
        best = validation.best(alone, [alone, *blends], training.seed)
        base = "priced_quantile" if priced else "tuned_quantile"
        if best.weights:
            prices = f", and {best.price_residual_weight:.0%} of that to its prices" * bool(priced)
            training.report(
                f"kept {best.residual_weight:.0%} of the network's correction to {base}{prices}"
            )
        else:
            training.report(f"the network did not improve on {base}, which acts for it")
        return (
            best._with_rationer(validation, training, schedule)
            if scenario.outlook.channels
            else best
        )

    def _with_rationer(
        self, validation: Validation, training: Training, schedule: Schedule
    ) -> Self:
        ordering = self._ordering(training.device)
        rationer = weights_of(train_rationer(ordering, validation.earlier, training, schedule))
        blends = [
            replace(self, rationer=rationer, ration_residual_weight=residual_weight)
            for residual_weight in _HALVES[1:]
        ]
        best = validation.best(self, [self, *blends], training.seed)
        kept = best.ration_residual_weight * bool(best.rationer)
        training.report(f"kept {kept:.0%} of its correction to the balanced split")
        return best

    @property
    def sets_prices(self) -> bool:
        return self.priced_rule is not None

    def prepare(self, outlook: Outlook) -> Tensor:
        return self._actor.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        return self._actor.act(observation)

    @cached_property
    def _actor(self) -> Actor:
        ordering = self._ordering("cpu")
        if not self.rationer:
            return ordering
        return RationedActor(
            ordering, restored(new_rationer(), self.rationer), self.ration_residual_weight
        )

    def _ordering(self, device: str) -> Actor:
        if not self.weights:
            return self.priced_rule or self.rule
        if self.priced_rule:
            network = restored(PricedNetwork(), self.weights).to(device)
            return PricedActor(
                self.priced_rule, network, self.residual_weight, self.price_residual_weight
            )
        return NetworkActor(
            self.rule,
            restored(new_network(), self.weights).to(device),
            self.residual_weight,
            self.encoder_weight,
        )
