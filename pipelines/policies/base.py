"""What every policy is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

from ..core.config_schema import PricingConfig
from ..simulate.decision import Actor, Decision, Observation
from ..simulate.scenario import Scenario
from ..supply.terms import Terms
from .tuning import Range, tune


@dataclass(frozen=True)
class Training:
    seed: int = 0
    device: str = "cpu"
    report: Callable[[str], None] = lambda message: None
    advance: Callable[[float], None] = lambda share_done: None
    done: tuple["Policy", ...] = ()
    """The policies that have been fitted to the same scenario already."""

    def count(self, steps: int) -> Iterator[int]:
        """From 0, telling of the progress on the way."""
        for step in range(steps):
            yield step
            if (step + 1) % 20 == 0:
                self.advance((step + 1) / steps)
            if (step + 1) % 100 == 0:
                self.report(f"step {step + 1} of {steps}")

    def knowing(self, *policies: "Policy") -> "Training":
        return replace(self, done=(*self.done, *policies))

    def fitted(self, kind: type["Rule"], scenario: Scenario) -> "Rule":
        """For a policy that builds on a rule: that rule, tuned only if it has not been yet."""
        known = (policy for policy in self.done if type(policy) is kind)
        return next(known, None) or kind.fit(scenario, self)


class Policy(Actor):
    """A frozen dataclass: its fields are all that it has learnt, and all that is saved."""

    is_rule: ClassVar[bool] = True
    """A rule has a few settings. Anything else must beat the best rule clearly to be champion."""
    needs_pricing: ClassVar[bool] = False
    needs_modules: ClassVar[tuple[str, ...]] = ()
    """Those of the `baselines` extra that training imports."""

    @property
    def sets_prices(self) -> bool:
        return self.needs_pricing

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        """The fields to tune."""
        return {}

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed)

    def configured(self, pricing: PricingConfig) -> Self:
        """The policy with any settings that the config gives it. They apply without a retrain."""
        return self


Rule = TypeVar("Rule", bound=Policy)


class BaseStock(Policy):
    """Orders up to the level that it prepared."""

    def act(self, observation: Observation) -> Decision:
        return Decision(observation.prepared[:, 0] - observation.position)
