"""The trained agents, as they are saved and used."""

from dataclasses import dataclass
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
from .agents import Agents, DualActor
from .trainer import Schedule, train_agents


@dataclass(frozen=True)
class FastSlowDualAgent(Policy):
    is_rule: ClassVar[bool] = False
    needs_pricing: ClassVar[bool] = True

    rule: PricedQuantile
    weights: Weights
    """Empty where the agents had nothing to add: the rule then acts alone."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, schedule: Schedule | None = None) -> Self:
        """The agent that decides more often is the fast one; on a tie, the pricing agent."""
        alone = cls(training.fitted(PricedQuantile, scenario), {})
        pricing = scenario.outlook.pricing
        if pricing is None or not can_learn(scenario):
            return alone
        if schedule is None:
            seldom = pricing.review_period > scenario.outlook.terms.review_period.median()
            schedule = Schedule(fast="order" if seldom else "price")
        validation = Validation(scenario)
        versions = train_agents(alone.rule, validation.earlier, training, schedule)
        trained = (cls(alone.rule, weights) for weights in versions)
        best = validation.best(alone, [alone, *trained], training.seed)
        if not best.weights:
            training.report("the agents did not improve on priced_quantile, which acts for them")
        return best

    def prepare(self, outlook: Outlook) -> Tensor:
        return self._actor.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        return self._actor.act(observation)

    @cached_property
    def _actor(self) -> Actor:
        return DualActor(self.rule, restored(Agents(), self.weights)) if self.weights else self.rule
