"""The trained agents, as they are saved and used."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

from torch import Tensor

from ....simulate.decision import Actor, Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.scenario import Scenario
from ...base import Policy, Training
from ...pricing.priced_quantile import PricedQuantile
from ...tuning import can_learn
from ..validation import Validation
from ..weights import Weights, restored
from .agents import Agents, TwoLevelActor
from .trainer import Schedule, Trainer


@dataclass(frozen=True)
class MlPpo(Policy):
    is_rule: ClassVar[bool] = False
    usual_schedule: ClassVar[Schedule] = Schedule()

    rule: PricedQuantile
    weights: Weights
    """Empty where the agents had nothing to add: the rule then acts alone."""
    priced: bool
    forecast_length: int

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, schedule: Schedule | None = None) -> Self:
        schedule = schedule or cls.usual_schedule
        rule = training.fitted(PricedQuantile, scenario)
        alone = cls(rule, {}, scenario.has_prices_to_set, schedule.forecast_length)
        if not (scenario.process.terminates or can_learn(scenario)):
            return alone
        validation = Validation(scenario)
        versions = Trainer(rule, validation.earlier, training, schedule).versions()
        trained = (replace(alone, weights=weights) for weights in versions)
        best = validation.best(alone, [alone, *trained], training.seed)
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
        agents = restored(Agents(self.forecast_length), self.weights)
        return TwoLevelActor(self.rule, agents, self.priced)


@dataclass(frozen=True)
class Ppo(MlPpo):
    """The same agents without the LSTM's forecasts."""

    usual_schedule: ClassVar[Schedule] = Schedule(forecast_length=0)
